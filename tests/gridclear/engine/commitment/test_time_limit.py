"""The time limit, progress and cancelling. The clock moves only when a test moves it."""

import numpy as np
import pytest

import gridclear
from gridclear.engine import deadline
from gridclear.engine.clearing.commitment import search
from gridclear.studies.clearing import STUDY
from tests.committed_days import fleet_day
from tests.markets import run
from tests.schedule_checks import assert_gap_is_true, with_gap
from tests.schedule_oracle import Committed, assert_accounts, near

MARKET = with_gap(fleet_day(2, units=6, count=5), 0)


class Watcher(deadline.Monitor):
    """At one of its checks, an hour passes or the study is cancelled."""

    def __init__(self, late_at=np.inf, cancels_at=np.inf):
        self.late_at, self.cancels_at, self.checks, self.reports = late_at, cancels_at, 0, []

    def now(self):
        return 3600.0 * (self.checks >= self.late_at)

    def report(self, progress):
        self.reports.append(dict(progress))

    def check(self):
        self.checks += 1
        if self.checks >= self.cancels_at:
            raise deadline.Cancelled


@pytest.fixture(scope="module")
def best():
    return Committed(MARKET).least()


@pytest.fixture(scope="module", params=[search.FEW_CHOICES, 0], ids=["at once", "in cores"])
def whole(request):
    """A run to the end, on the path that the tests which use it then take too."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "FEW_CHOICES", request.param)
        patch.setattr(deadline, "monotonic", lambda: 0.0)
        yield (watcher := Watcher()), run(STUDY, watcher, market=MARKET)


def test_progress_has_the_cost_and_a_gap_that_closes(whole):
    watcher, result = whole
    found = [report for report in watcher.reports if "gap" in report]
    assert not result["timed_out"]
    assert found[-1]["cost"] == near(result["totals"]["cost"])
    assert found[-1]["gap"] < 1e-7 and all(0 <= report["gap"] < np.inf for report in found)
    assert watcher.reports[-1]["stage"] == "fixed prices"


@pytest.mark.parametrize("share", [0, 0.15, 0.4, 0.8])
def test_whenever_time_runs_out_there_is_a_schedule_and_a_true_gap(whole, best, share, monkeypatch):
    watcher = Watcher(late_at=1 + share * whole[0].checks)
    monkeypatch.setattr(deadline, "monotonic", watcher.now)
    result = run(STUDY, watcher, market=MARKET, time_limit=600)
    assert_accounts(MARKET, result)
    assert_gap_is_true(MARKET, result, best)
    assert result["timed_out"] == any("time limit" in warning for warning in result["warnings"])
    assert result["timed_out"] or (share and result["totals"] == whole[1]["totals"])


@pytest.mark.parametrize("share", [0, 0.3, 0.6, 1])
def test_cancelling_ends_it_at_once(whole, share):
    watcher = Watcher(cancels_at=max(int(share * whole[0].checks), 1))
    with pytest.raises(deadline.Cancelled):
        run(STUDY, watcher, market=MARKET)
    assert watcher.checks <= watcher.cancels_at + 2


def test_the_library_gives_a_schedule_in_no_time_at_all(best, monkeypatch):
    readings = iter(range(10**6))
    monkeypatch.setattr(deadline, "monotonic", lambda: next(readings) / 1000)
    result = gridclear.run({"model": "clear", "market": MARKET, "time_limit": 1e-6}).to_dict()
    assert result["timed_out"]
    assert_gap_is_true(MARKET, result, best)
