"""What must hold of any clearing with on/off choices, or of its refusal."""

import numpy as np

from gridclear.engine.deadline import Monitor
from gridclear.errors import Infeasible
from gridclear.studies.clearing import STUDY
from tests.committed_days import first_periods, scaled
from tests.markets import run
from tests.schedule_oracle import Committed, assert_accounts, near, value_of


class LastProgress(Monitor):
    def report(self, progress):
        self.cost = progress.get("cost", getattr(self, "cost", None))


def with_gap(market, gap):
    return market | {"rules": market.get("rules", {}) | {"gap": gap}}


def assert_clears_as_the_oracle(market, gap=0, currency=1, size=1):
    """Returns the result, or None for a refusal that is right."""
    best, progress = Committed(market).least(), LastProgress()
    try:
        result = run(STUDY, progress, market=scaled(with_gap(market, gap), currency, size))
    except Infeasible as refused:
        assert best is None, f"it has a schedule, yet was refused: {refused.detail}"
        assert_names_the_first_period(market, refused)
        return None
    assert best is not None
    assert progress.cost == near(result["totals"]["cost"])
    result = scaled(result, 1 / currency, 1 / size)
    assert not result["timed_out"] and result["totals"]["gap"] <= gap + 1e-6
    value = assert_gap_is_true(market, result, best, unit=1 / (currency * size))
    assert value >= best - 5e-3 - 1e-7 * abs(best)
    assert_accounts(market, result)
    if not any("held." in warning for warning in result["warnings"]):
        assert Committed(market).deciding_as(result).trading_at(result).value(convex=True) == near(value)
    return result


def assert_gap_is_true(market, result, best, unit=1):
    """`best` is the value of any schedule. Returns the result's own."""
    value, totals = value_of(market, result), result["totals"]
    assert value - totals["gap"] * max(abs(totals["cost"]), unit) <= best + 5e-3 + 1e-7 * abs(best)
    return value


def assert_names_the_first_period(market, refused):
    count = int(refused.extensions["period"])
    assert refused.detail.startswith(f"In period '{count}': ") and refused.faults
    if any(store.get("cyclic") for store in market.get("storage", [])) or any(map(_can_earn_energy, market["offers"])):
        return  # what later periods do counts in the first ones
    assert count == 1 or _is_feasible(first_periods(market, count - 1))
    assert count == len(market["periods"]) or not _is_feasible(first_periods(market, count))


def _can_earn_energy(offer):
    return "max_mwh" in offer and offer.get("min_mw", 0) < 0


def _is_feasible(market):
    plain = Committed(market)
    plain.cost = plain.curvature = np.zeros(len(plain.cost))
    return plain.solve() is not None
