"""What a search has when its time is up."""

import numpy as np
import pytest

from gridclear.engine import deadline
from gridclear.engine.clearing.commitment import infeasibility, search
from gridclear.errors import Infeasible
from gridclear.studies.clearing import STUDY
from tests.markets import run


def unit(name, bus, price, start_cost=100):
    curve = {"type": "blocks", "blocks": [{"mw": 200, "price": price}]}
    return {"id": name, "bus": bus, "min_mw": 10, "curve": curve, "commitment": {"start_cost": start_cost}}


# The town needs its own dear unit, which prices that ignore the line leave off.
POCKET = {
    "periods": [{"id": "1"}, {"id": "2"}],
    "network": {
        "buses": [{"id": "far"}, {"id": "town"}],
        "lines": [{"id": "line", "from_bus": "far", "to_bus": "town", "reactance": 0.1, "limit": 60}],
    },
    "offers": [unit("cheap", "far", 10), unit("dear", "town", 50)],
    "loads": [{"id": "load", "bus": "town", "mw": 100}],
    "rules": {"price_cap": 3000},
}
BEST = 2 * (60 * 10 + 40 * 50) + 200


def test_the_first_schedule_serves_the_load_behind_a_full_line(monkeypatch):
    monkeypatch.setattr(search, "FEW_CHOICES", 0)
    monkeypatch.setattr(search.Search, "_in_cores", lambda *_: deadline.expire())
    result = run(STUDY, market=POCKET)
    assert result["timed_out"]
    assert np.isclose(result["totals"]["cost"], BEST)


def test_the_schedule_that_the_solver_has_at_the_limit_is_kept(monkeypatch):
    now, solve, calls = [0.0], search.branch_and_bound, []

    def until_the_limit(*arguments, **options):
        calls.append(found := solve(*arguments, **options))
        now[0] = 3600.0
        return found

    monkeypatch.setattr(deadline, "monotonic", lambda: now[0])
    monkeypatch.setattr(search, "branch_and_bound", until_the_limit)
    assert np.isclose(run(STUDY, market=POCKET)["totals"]["cost"], BEST)
    assert len(calls) == 1


def test_a_shortage_that_is_not_proven_the_least_says_so(monkeypatch):
    short = POCKET | {"loads": [{"id": "load", "bus": "town", "series": {"mw": [100, 300]}}], "rules": {}}
    with pytest.raises(Infeasible, match="period '2': The market is 40 MW short") as proven:
        run(STUDY, market=short)
    assert "fewer MW" not in proven.value.detail

    solve = search.branch_and_bound
    monkeypatch.setattr(infeasibility, "_SECONDS_FOR_AMOUNT", 0.0)
    monkeypatch.setattr(search, "branch_and_bound", lambda *each, **named: solve(*each, **named)._replace(bound=0.0))
    with pytest.raises(Infeasible, match=r"period '2': .* fewer MW"):
        run(STUDY, market=short)
