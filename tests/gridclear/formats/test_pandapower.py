"""pandapower's fields, one at a time, on a triangle whose transformer is full. The costs are rundcopp's, in 3.5.6."""

import json
from pathlib import Path

import pytest

from gridclear.errors import InvalidInput
from gridclear.formats import read_market
from tests.markets import clear

TRIANGLE = (Path(__file__).parent / "grids" / "pandapower-taps.json").read_text()


def network(**changes):
    """A dict changes a table's first row, a list adds rows to it, and anything else replaces the entry."""
    document = json.loads(TRIANGLE)
    net = document["_object"]
    for name, change in changes.items():
        if not isinstance(change, dict | list):
            net[name] = change
            continue
        old = json.loads(net[name]["_object"]) if name in net else {"columns": [], "data": []}
        rows = [dict(zip(old["columns"], values, strict=True)) for values in old["data"]]
        if isinstance(change, dict):
            rows[0] |= change
        else:
            rows += [(rows[0] if rows else {}) | row for row in change]
        columns = list({column: 0 for row in rows for column in row})
        frame = {"columns": columns, "index": list(range(len(rows))), "data": [[*map(r.get, columns)] for r in rows]}
        empty = {"_module": "pandas.core.frame", "_class": "DataFrame", "orient": "split"}
        net[name] = net.get(name, empty) | {"_object": json.dumps(frame)}
    return document


def read(document):
    return read_market(json.dumps(document).encode())


def cost(imported):
    result = clear(imported["market"])
    return result["totals"]["cost"] - sum(bid["benefit"] for bid in result["bids"])


ON = {"in_service": True}
TABLED = {"tap_dependency_table": True, "id_characteristic_table": 0}
STEP = {"id_characteristic": 0, "step": 3, "voltage_ratio": 1.04, "angle_deg": 0.5, "vk_percent": 7, "vkr_percent": 0.2}
ISLAND = {"bus": [{}], "load": [{"bus": 3, "p_mw": 20}], "poly_cost": [{"et": "gen", "element": 1}]}
SGEN = ON | {"bus": 2, "p_mw": 9.0, "q_mvar": 0.0, "scaling": 0.5, "controllable": False}
MOTOR = ON | {"bus": 2, "pn_mech_mw": 9.0, "loading_percent": 50.0, "efficiency_percent": 90.0, "cos_phi": 0.8}
SHUNT = ON | {"bus": 2, "p_mw": 1.0, "q_mvar": 0.0, "vn_kv": 110.0, "step": 2, "id_characteristic_table": 0}
WINDINGS = ON | {"hv_bus": 0, "mv_bus": 2, "lv_bus": 1, "pfe_kw": 40.0, "i0_percent": 3.0, "max_loading_percent": 100.0}
WINDINGS |= {"shift_mv_degree": 0.0, "shift_lv_degree": 0.0, "tap_side": "mv", "tap_neutral": 0, "tap_pos": 3}
WINDINGS |= {"tap_step_percent": 1.5, "tap_step_degree": 30.0, "tap_changer_type": "Ratio", "tap_at_star_point": False}
for side, size in (("hv", 12.0), ("mv", 9.0), ("lv", 14.0)):
    WINDINGS |= {f"sn_{side}_mva": 30.0, f"vn_{side}_kv": 110.0, f"vk_{side}_percent": size, f"vkr_{side}_percent": 0.3}
SOLVED = {
    "a second tap": ({}, 2460.602),
    "a second tap on the low side": ({"trafo": {"tap2_side": "lv", "tap2_pos": 1}}, 3507.799),
    "a second ratio tap": ({"trafo": {"tap2_changer_type": "Ratio", "tap2_step_percent": 1.0}}, 3209.759),
    "an ideal tap in percent": ({"trafo": {"tap_changer_type": "Ideal", "tap_pos": -1}}, 2814.607),
    "a quadrature tap": (
        {"trafo": {"tap_changer_type": "Symmetrical", "tap_step_degree": 90, "tap_pos": -1}},
        2814.382,
    ),
    "a tap of no type": ({"trafo": {"tap_changer_type": None}}, 2514.602),
    "a tap table": (
        {"trafo": TABLED, "trafo_characteristic_table": [STEP | {"step": 2, "vk_percent": 9}, STEP]},
        2192.148,
    ),
    "uneven leakage": ({"trafo": {"i0_percent": 5.0, "leakage_reactance_ratio_hv": 0.1}}, 2460.344),
    "three windings": ({"trafo3w": [WINDINGS], "load": {"p_mw": 250}}, 7555.332),
    "a tap at the star": ({"trafo3w": [WINDINGS | {"tap_at_star_point": True}], "load": {"p_mw": 250}}, 7721.29),
    "a switch's impedance": (
        {"switch": [{"bus": 0, "element": 1, "et": "b", "closed": True, "z_ohm": 300.0}]},
        2422.248,
    ),
    "an island with no slack": (ISLAND | {"gen": [{"bus": 3}], "poly_cost": []}, 2460.602),
    "an island with a slack": (ISLAND | {"gen": [{"bus": 3, "slack": True}]}, 2660.602),
    "an sgen above its limit": ({"sgen": [SGEN | {"max_p_mw": 4.0}]}, 2380.602),
    "a motor": ({"motor": [MOTOR | {"scaling": 1.0}]}, 2660.602),
    "a shunt table": (
        {
            "shunt": [SHUNT | {"step_dependency_table": True}],
            "shunt_characteristic_table": [{"id_characteristic": 0, "step": 2, "p_mw": 3.0, "q_mvar": 1.0}],
        },
        2580.602,
    ),
    "a gen that consumes": (
        {
            "gen": [{"min_p_mw": -10, "max_p_mw": 0}],
            "poly_cost": [{"et": "gen", "element": 1, "cp1_eur_per_mw": 70}],
        },
        2160.602,
    ),
}


@pytest.mark.parametrize("name", SOLVED)
def test_the_cost_is_pandapowers(name):
    changes, expected = SOLVED[name]
    assert cost(read(network(**changes))) == pytest.approx(expected, abs=0.002)


def test_the_layouts_of_version_2_give_the_same_market():
    document = network()
    as_text = document | {"_object": json.dumps(document["_object"])}
    assert read(as_text) == read(document["_object"]) == read(document)


def test_taps_of_version_2_need_no_changer_type():
    old = {"tap_changer_type": None, "tap2_changer_type": None, "tap_phase_shifter": False, "tap2_phase_shifter": True}
    assert read(network(trafo=old, format_version="2.14.0")) == read(network())


def test_a_gen_that_only_consumes_is_a_bid():
    [bid] = read(network(**SOLVED["a gen that consumes"][0]))["market"]["bids"]
    assert (bid["id"], bid["max_mw"], bid["curve"]["intercept"]) == ("gen1", 10, 70)


@pytest.mark.parametrize(("p_mw", "start"), [(5, "0"), (0, "2"), (-5, "2")])
def test_a_dc_line_runs_the_way_of_its_p_mw(p_mw, start):
    dcline = ON | {"from_bus": 0, "to_bus": 2, "p_mw": p_mw, "max_p_mw": 8}
    [link] = read(network(dcline=[dcline]))["market"]["network"]["links"]
    assert (link["from_bus"], link["limit"], link["reverse_limit"]) == (start, 8, 0)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (SOLVED["an island with no slack"][0], "20 MW of load is not served: '3'"),
        ({"ext_grid": {"in_service": False}}, "no ext_grid or slack gen"),
        ({"trafo": {"tap_changer_type": None}}, "no tap_changer_type"),
        ({"gen": {"ramp_mw": 0}}, "columns of gen are left out: 'ramp_mw'"),
        ({"gen": {"reactive_capability_curve": True}}, "'reactive_capability_curve'"),
        ({"poly_cost": {"redispatch_up_eur_per_mw": 3}}, "'redispatch_up_eur_per_mw'"),
        ({"dcline": [{"from_bus": 0, "to_bus": 2, "p_mw": 5, "min_p_mw": 2}]}, "'min_p_mw'"),
        ({"tcsc": [ON], "reserves": [{"mw": 5}], "carbon_price": 80}, "'carbon_price', 'tcsc', 'reserves'"),
    ],
)
def test_what_is_left_out_is_named(changes, words):
    assert words in " ".join(read(network(**changes))["warnings"])


def test_what_is_harmless_gets_no_warning():
    harmless = {
        "line": {"r0_ohm_per_km": 1, "name": "A"},
        "measurement": [{"value": 1}],
        "svc": [{"in_service": False}],
    }
    assert read(network(**harmless)) == read(network())
    assert len(read(network())["warnings"]) == 1  # the lines have no limit


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"trafo": TABLED, "trafo_characteristic_table": [STEP | {"step": 2}]}, "'trafo0'.*no row for its tap_pos"),
        ({"trafo": {"tap2_step_percent": 1}}, "both tap2_step_percent and tap2_step_degree"),
        ({"trafo": {"tap_dependent_impedance": True}}, "spline"),
        ({"f_hz": None}, "f_hz must be a positive number"),
        ({"format_version": "1.6.1"}, "pandapower 1"),
    ],
)
def test_what_cannot_be_read_is_refused(changes, words):
    with pytest.raises(InvalidInput, match=words):
        read(network(**changes))
