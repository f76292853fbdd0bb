"""Every table and attribute of PyPSA 1.2: read, harmless, or left out with a warning."""

import math
import re
from typing import NamedTuple


class Table(NamedTuple):
    read: frozenset[str]
    harmless: frozenset[str]
    series: frozenset[str]  # those of its other attributes that may vary by snapshot


def _table(read: str, harmless: str, series: str = "") -> Table:
    return Table(frozenset(f"name {read}".split()), frozenset(harmless.split()), frozenset(series.split()))


# Harmless, by reason.
_LABELS = "type carrier"
_RESULTS = "p q p0 q0 p1 q1 status start_up shut_down mu_upper mu_lower mu_p_set mu_ramp_limit_up mu_ramp_limit_down"
_DERIVED = "sub_network v_nom r_pu g_pu b_pu x_pu_eff r_pu_eff"  # worked out again before each solve
_INVESTMENT = (
    "capital_cost overnight_cost discount_rate fom_cost p_nom_mod s_nom_mod length terrain_factor"  # all fixed
)
_POWER_FLOW = "control q_set g model tap_side v_mag_pu_set"  # optimize does not use them
_EMISSIONS = "efficiency"  # of a generator; it counts only in global constraints, which are named
_CLUSTERING = "weight"
_YEARS = "years"  # of an investment period; they count only in global constraints
_LEVELS = "p_dispatch p_store state_of_charge spill e mu_state_of_charge_set mu_energy_balance"  # results

_WEIGHTINGS = "objective stores generators weightings"
_LIFE = "active build_year lifetime"
_OUTPUT = "p_min_pu p_max_pu p_set marginal_cost marginal_cost_quadratic"
_RAMPS = "ramp_limit_up ramp_limit_down stand_by_cost"
_SIZE = "p_nom p_nom_extendable p_nom_min p_nom_max p_nom_set p_nom_opt"
_UNIT = f"{_LIFE} {_OUTPUT} {_SIZE}"
_BRANCH = f"{_LIFE} bus0 bus1 type num_parallel x r b x_pu s_max_pu"
_RATING = "s_nom s_nom_extendable s_nom_min s_nom_max s_nom_set s_nom_opt"
_STORAGE = "p_set marginal_cost standing_loss"
_STORAGE_COSTS = "marginal_cost_quadratic marginal_cost_storage"
_STORAGE_UNIT = f"{_STORAGE} p_min_pu p_max_pu efficiency_store efficiency_dispatch inflow state_of_charge_set"
_STORE = f"{_STORAGE} e_min_pu e_max_pu e_set"
_PASSIVE = f"carrier {_RESULTS} {_DERIVED} {_INVESTMENT} {_POWER_FLOW}"
_ACTIVE = f"{_LABELS} {_RESULTS} {_INVESTMENT}"

TABLES = {
    "network": _table(
        "pypsa_version",
        # About the last solve, or the map.
        "now srid objective objective_constant _objective _objective_constant _multi_invest multi_invest "
        "_linearized_uc _committable_big_m",
    ),
    "snapshots": _table(f"snapshot period timestep {_WEIGHTINGS}", _YEARS),
    "investment_periods": _table(f"period {_WEIGHTINGS}", _YEARS),
    "buses": _table(
        "v_nom carrier control v_mag_pu_min v_mag_pu_max",
        f"type x y unit location generator sub_network v_mag_pu v_ang marginal_price {_RESULTS} {_POWER_FLOW}",
    ),
    "generators": _table(
        f"bus sign {_UNIT}", f"{_ACTIVE} {_POWER_FLOW} {_EMISSIONS} {_CLUSTERING}", f"{_OUTPUT} {_RAMPS}"
    ),
    "loads": _table("bus sign active p_set q_set", f"{_LABELS} {_RESULTS}", "p_set q_set"),
    "lines": _table(f"{_BRANCH} {_RATING} length", _PASSIVE, "s_max_pu"),
    "transformers": _table(f"{_BRANCH} {_RATING} tap_ratio tap_position phase_shift", _PASSIVE, "s_max_pu phase_shift"),
    "links": _table(f"bus efficiency delay cyclic_delay {_UNIT}", _ACTIVE, f"efficiency {_OUTPUT} {_RAMPS}"),
    "processes": _table(f"bus rate delay cyclic_delay {_UNIT}", _ACTIVE, f"rate {_OUTPUT} {_RAMPS}"),
    "storage_units": _table(
        f"bus sign {_LIFE} {_SIZE} {_STORAGE_UNIT} max_hours state_of_charge_initial cyclic_state_of_charge "
        "state_of_charge_initial_per_period cyclic_state_of_charge_per_period",
        f"{_ACTIVE} {_POWER_FLOW} {_LEVELS}",
        f"{_STORAGE_UNIT} {_STORAGE_COSTS} spill_cost p_dispatch_set p_store_set",
    ),
    "stores": _table(
        f"bus sign {_LIFE} {_SIZE.replace('p_nom', 'e_nom')} {_STORE} e_initial e_cyclic e_initial_per_period "
        "e_cyclic_per_period",
        f"{_ACTIVE} {_POWER_FLOW} {_LEVELS} e_nom_mod",
        f"{_STORE} {_STORAGE_COSTS}",
    ),
    # A type's ratings and voltages are for information: the branch and its buses have their own.
    "line_types": _table("f_nom r_per_length x_per_length c_per_length", "i_nom mounting cross_section references"),
    "transformer_types": _table(
        "s_nom vsc vscr pfe i0 phase_shift tap_neutral tap_step",
        "f_nom v_nom_0 v_nom_1 tap_side tap_min tap_max references",
    ),
}
STORAGE_TABLES = ("storage_units", "stores")  # left out unless all snapshots are read
LEFT_OUT_TABLES = ("global_constraints", "shunt_impedances")
# Maps and results. Carriers count only in global constraints and in investment.
HARMLESS_TABLES = ("carriers", "sub_networks", "shapes", "meta", "crs")

# Attributes that are left out unless `honoured`, with the default at which that changes nothing.
LEFT_OUT = {
    "e_sum_min": -math.inf,
    "e_sum_max": math.inf,
    "ramp_limit_up": math.inf,
    "ramp_limit_down": math.inf,
    "p_init": math.inf,
    "v_ang_min": -math.inf,
    "v_ang_max": math.inf,
}
LEFT_OUT_OF_STORAGE = {
    "marginal_cost_quadratic": 0,
    "marginal_cost_storage": 0,
    "spill_cost": 0,
    "p_dispatch_set": math.inf,
    "p_store_set": math.inf,
}
# These count only on a committable unit.
COMMITMENT = {
    "start_up_cost": 0,
    "shut_down_cost": 0,
    "stand_by_cost": 0,
    "min_up_time": 0,
    "min_down_time": 0,
    "up_time_before": 1,
    "down_time_before": 0,
    "ramp_limit_start_up": 1,
    "ramp_limit_shut_down": 1,
}

_PORT = re.compile(r"(bus|efficiency|rate|delay|cyclic_delay|p)[0-9]{1,4}")
_NO_PORTS = {("links", f"{name}{port}") for name in ("efficiency", "delay", "cyclic_delay") for port in (0, 1)}


def _without_port(table: str, attribute: str) -> str:
    """`efficiency3` is a link's `efficiency`, at its bus3."""
    port = _PORT.fullmatch(attribute) if table in ("links", "processes") else None
    return port[1] if port and (table, attribute) not in _NO_PORTS else attribute


def is_read(table: str, attribute: str) -> bool:
    return _without_port(table, attribute) in TABLES[table].read


def is_harmless(table: str, attribute: str) -> bool:
    return _without_port(table, attribute) in TABLES[table].harmless and not is_read(table, attribute)


def is_series(table: str, attribute: str) -> bool:
    return _without_port(table, attribute) in TABLES[table].series


def may_have_gaps(table: str, attribute: str) -> bool:
    """Whether an empty cell in this series means no limit."""
    return attribute.startswith("ramp_limit") or (attribute.endswith("_set") and table != "loads")
