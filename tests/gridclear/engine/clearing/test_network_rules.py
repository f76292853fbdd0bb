"""Each network rule on a market small enough to work out by hand."""

import subprocess
import sys

import numpy as np
import pytest

from gridclear.engine import deadline
from gridclear.engine.clearing.nonlinear import ipopt
from gridclear.engine.deadline import Cancelled, Monitor
from gridclear.engine.model import outages
from gridclear.engine.solvers.program import Unsolved
from gridclear.errors import Infeasible, InvalidInput, SolverFailure
from gridclear.studies.clearing import STUDY
from tests.markets import blocks, clear, column, interface, line, linear, link, load, network, run
from tests.oracle import assert_optimal


def two_buses(*lines, demand=100, **rules):
    """Power at 10 at bus 1, and at 30 beside the load at bus 2."""
    return {
        "network": network(2, *(each | {"id": name} for name, each in zip("abc", lines, strict=False))),
        "offers": [blocks("cheap", (500, 10), bus="1"), blocks("dear", (500, 30), bus="2")],
        "loads": [load("city", demand, bus="2")],
        "rules": rules,
    }


def zones(*links, **fields):
    return two_buses() | {"network": network(2, links=list(links))} | fields


def values(rows, *fields):
    return [row[field] for row in rows for field in fields]


def says(result, words):
    return any(words in warning for warning in result["warnings"])


def test_an_outage_binds_at_the_emergency_limit_and_is_named():
    lines = line(1, 2, limit=60, emergency_limit=70), line(1, 2, limit=90)
    result = clear(two_buses(*lines, contingencies="all"))
    assert values(result["offers"], "mw", "price") == pytest.approx([70, 10, 30, 30])
    row = {"id": "a after b", "contingency": "b", "line": "a", "flow_mw": 70, "shadow_price": 20, "violation_mw": 0}
    assert result["contingencies"] == [pytest.approx(row)]
    assert result["totals"]["redispatch_cost"] == pytest.approx(600)


def test_two_lines_fail_together_and_all_three_would_split_the_grid():
    listed = [{"id": "tower", "lines": ["a", "b"]}, {"id": "storm", "lines": ["a", "b", "c"]}]
    result = clear(two_buses(*[line(1, 2, limit=40)] * 3, contingencies=listed))
    assert column(result["contingencies"], "flow_mw") == pytest.approx({"c after tower": 40})
    assert result["skipped_contingencies"] == ["storm"] and says(result, "'storm'")


def test_a_line_of_no_reactance_can_fail():
    result = clear(two_buses(line(1, 2, 0), line(1, 2, limit=25), contingencies="all"))
    assert values(result["lines"], "flow_mw") == pytest.approx([25, 0])


def test_an_insecure_market_is_refused_with_its_cause_and_clears_at_a_penalty():
    market = two_buses(line(1, 2, limit=60), line(1, 2, limit=100), contingencies="all")
    del market["offers"][1]
    with pytest.raises(Infeasible, match=r"40 MW short.*line 'a' after outage 'b'.*contingency_penalty") as raised:
        clear(market)
    assert raised.value.extensions["islands"][0]["blocking_limits"] == ["a after b"]
    market["rules"]["contingency_penalty"] = 100
    result = clear(market)
    assert values(result["contingencies"][:1], "violation_mw") == pytest.approx([0])
    assert values(result["contingencies"][1:], "violation_mw", "shadow_price") == pytest.approx([40, 100])
    assert result["buses"][1]["price"] == pytest.approx(110) and says(result, "not secure")


def test_outages_in_many_blocks_give_the_answer_of_one(monkeypatch):
    ring = [line(bus, bus % 6 + 1, 0.1 * bus, limit=45) for bus in range(1, 7)] + [line(1, 4, limit=30)]
    listed = [{"id": each["id"], "lines": [each["id"]]} for each in ring] + [{"id": "two", "lines": ["1-4", "2-3"]}]
    market = two_buses(contingencies=listed, contingency_penalty=15) | {"network": network(6, *ring)}
    monkeypatch.setattr(outages, "_BLOCK_ENTRIES", 14)
    result = clear(market)
    assert result["contingencies"]
    assert_optimal(market, result)


def test_an_interface_limits_a_sum():
    market = two_buses(line(1, 2), line(2, 1))
    market["network"]["interfaces"] = [interface("border", {"a": 1, "b": -1}, limit=80, reverse_limit=5)]
    (row,) = clear(market)["interfaces"]
    assert row == pytest.approx({"id": "border", "flow_mw": 80, "shadow_price": 20, "congested": True})
    del market["offers"][1]
    with pytest.raises(Infeasible, match=r"20 MW short at bus '2', blocked by interface 'border'"):
        clear(market)


@pytest.mark.parametrize("power_flow", ["dc", "ac"])
@pytest.mark.parametrize(("ends", "sign"), [((1, 2), 1), ((2, 1), -1)])
def test_a_link_loses_a_share_either_way(ends, sign, power_flow):
    rules = {"power_flow": power_flow}
    result = clear(zones(link(*ends, loss_factor=0.2), rules=rules))
    assert values(result["links"], "flow_mw", "loss_mw", "shadow_price") == pytest.approx([sign * 125, 25, 0])
    assert values(result["buses"], "price") == pytest.approx([10, 12.5])
    result = clear(zones(link(*ends, loss_factor=0.2, limit=50), rules=rules))
    assert values(result["links"], "flow_mw", "shadow_price") == pytest.approx([sign * 50, 14])
    assert values([result["totals"]], "congestion_rent", "efficiency_loss") == pytest.approx([700, 1050])


def test_zones_share_ties_across_a_border_and_nothing_circulates():
    market = zones(link(1, 2, limit=300), link(2, 1, limit=100))
    market["offers"] = [blocks("west", (300, 10), bus="1"), blocks("east", (100, 10), bus="2")]
    result = clear(market)
    assert values(result["offers"], "mw") == pytest.approx([75, 25])
    assert values(result["links"], "flow_mw") == pytest.approx([56.25, -18.75])
    assert result["warnings"] == []


def test_a_zone_that_a_full_link_just_serves_gets_the_lowest_price():
    result = clear(zones(link(1, 2, limit=100)))
    assert values(result["buses"], "price") == [10, 10] and says(result, "not unique")
    with pytest.raises(Infeasible, match=r"10 MW short at bus '2', blocked by link '1=2'"):
        clear(zones(link(1, 2, limit=90), offers=[blocks("cheap", (500, 10), bus="1")]))


def test_a_link_does_not_run_both_ways_to_burn_power():
    result = clear(zones(link(1, 2, limit=400, loss_factor=0.2), offers=[blocks("wind", (500, -20), bus="1")]))
    assert values(result["links"], "flow_mw", "loss_mw") == pytest.approx([125, 25])
    assert values(result["buses"], "price") == pytest.approx([-20, -25]) and says(result, "both ways")


def test_marginal_losses_in_closed_form():
    result = clear(two_buses(line(1, 2, resistance=0.05), power_flow="dc_losses"))
    flow = (1 - np.sqrt(1 - 0.001 * 100)) / 0.0005  # flow - loss / 2 = 100
    price, loss = 10 * (1 + 0.0005 * flow) / (1 - 0.0005 * flow), 0.0005 * flow**2
    assert values(result["lines"], "flow_mw", "loss_mw") == pytest.approx([flow, loss])
    assert values(result["buses"][1:], "price", "loss", "congestion") == pytest.approx([price, price - 10, 0])
    rent = 100 * price - 10 * (100 + loss)
    assert values([result["totals"]], "congestion_rent", "loss_rent", "loss_mw") == pytest.approx([rent, rent, loss])


@pytest.mark.parametrize("power_flow", ["dc_losses", "ac"])
def test_ties_and_open_prices_follow_the_rules_of_dc(power_flow):
    market = {
        "network": network(3, line(1, 2), line(2, 3, resistance=0.01)),
        "offers": [blocks("a", (100, 10), bus="1"), blocks("b", (300, 10), bus="2"), blocks("c", (50, 40), bus="2")],
        "loads": [load("city", 100, bus="2")],
        "rules": {"power_flow": power_flow},
    }
    result = clear(market)
    assert values(result["offers"], "mw") == pytest.approx([25, 75, 0], abs=1e-4) and not says(result, "not unique")
    market["loads"][0]["mw"] = 400
    result = clear(market)
    assert values(result["buses"], "price") == pytest.approx([10] * 3) and says(result, "not unique")


def held_at_one(market):
    for bus in market["network"]["buses"]:
        bus |= {"min_voltage": 1, "max_voltage": 1}
    return market


def test_an_mva_limit_in_closed_form():
    result = clear(held_at_one(two_buses(line(1, 2, 0.5, limit=80), power_flow="ac")))
    angle = 2 * np.arcsin(0.8 * 0.5 / 2)
    mw, mvar = 200 * np.sin(angle), 200 * (1 - np.cos(angle))
    shadow_price = 20 * np.cos(angle) / np.cos(angle / 2)
    assert values(result["lines"], "flow_mw", "flow_mvar", "flow_mva") == pytest.approx([mw, mvar, 80])
    assert values(result["lines"], "shadow_price") == pytest.approx([shadow_price])
    assert values(result["buses"][1:], "angle", "congestion") == pytest.approx([-np.degrees(angle), 20])
    assert values(result["offers"], "mvar") == pytest.approx([mvar, mvar]) and says(result, "local")


def test_an_angle_limit_binds_under_ac():
    result = clear(held_at_one(two_buses(line(1, 2, 0.5, max_angle=10), power_flow="ac")))
    assert result["lines"][0]["flow_mw"] == pytest.approx(200 * np.sin(np.radians(10))) and says(result, "angle limit")


def test_a_power_factor_makes_reactive_power_scarce():
    offers, bids = [blocks("G", (500, 10), max_mvar=30)], [linear("B", 50, -0.1, power_factor=0.8)]
    result = clear({"offers": offers, "bids": bids, "rules": {"power_flow": "ac"}})
    assert values(result["bids"], "mw", "mvar", "price") == pytest.approx([40, 30, 10])
    assert result["buses"][0]["reactive_price"] == pytest.approx((46 - 10) / 0.75)


@pytest.mark.parametrize("power_flow", ["dc_losses", "ac"])
def test_losses_that_cannot_be_supplied_are_infeasible_and_a_cap_sheds_them(power_flow):
    market = two_buses(line(1, 2, resistance=0.05), power_flow=power_flow)
    market["offers"] = [blocks("G", (100, 10), bus="1")]
    with pytest.raises(Infeasible, match=r"MW short at bus '2'.*local search") as raised:
        clear(market)
    market["rules"]["price_cap"] = 1000
    assert clear(market)["loads"][0]["shed_mw"] == pytest.approx(raised.value.extensions["short_mw"], abs=1e-4)


def test_a_want_of_reactive_power_is_named():
    market = {"offers": [blocks("G", (500, 10), max_mvar=30)], "loads": [load("L", 100, mvar=50)]}
    with pytest.raises(Infeasible, match="20 MVAr short at bus 'system'"):
        clear(market | {"rules": {"power_flow": "ac"}})


def test_a_solver_that_fails_is_not_an_infeasible_market(monkeypatch):
    def give_up(start, strategy):
        raise Unsolved("IPOPT stopped with Restoration_Failed")

    monkeypatch.setattr(ipopt, "interior_point", give_up)
    with pytest.raises(SolverFailure, match="Restoration_Failed"):
        clear(two_buses(line(1, 2), power_flow="ac"))


def test_without_casadi_the_error_says_what_to_install(monkeypatch):
    monkeypatch.delitem(sys.modules, ipopt.__name__)
    monkeypatch.setitem(sys.modules, "casadi", None)
    with pytest.raises(InvalidInput, match=r"gridclear\[ac\]"):
        clear(two_buses(line(1, 2), power_flow="ac"))
    assert clear(two_buses(line(1, 2, resistance=0.01), power_flow="dc_losses"))["totals"]["loss_mw"] > 0


def test_casadi_is_not_loaded_until_it_is_needed():
    code = "import sys, workers.studies, service.cli; sys.exit('casadi' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("power_flow", ["dc", "dc_losses", "ac"])
def test_a_deadline_or_a_cancel_stops_a_clearing(power_flow):
    market = two_buses(line(1, 2, resistance=0.01, limit=50), power_flow=power_flow)
    expected = clear(market)
    for seconds in (0, 600):
        result = None
        with deadline.time_limit(seconds):
            with deadline.attempt():
                result = clear(market)
            assert (result, deadline.timed_out()) == ((expected, False) if seconds else (None, True))
            assert clear(market) == expected  # what is not an attempt runs to its end

    class Impatient(Monitor):
        checks = 0

        def check(self):
            self.checks += 1
            if self.checks > 1:  # under AC, the second is made from inside IPOPT
                raise Cancelled

    with pytest.raises(Cancelled):
        run(STUDY, Impatient(), market=market)
