from dataclasses import replace

import orjson
import pytest

from gridclear.engine.deadline import Cancelled, Monitor
from gridclear.studies.clearing import STUDY
from gridclear_workers import runner
from gridclear_workers.store import Claim, JobStore
from tests.running import eventually
from tests.service.samples import pool


def compute_with(monkeypatch, compute):
    monkeypatch.setattr(runner, "study_named", lambda _: replace(STUDY, compute=compute))
    return runner.compute(Claim("clear", orjson.dumps(pool())), Monitor(), put_piece=None)


@pytest.mark.filterwarnings("ignore:The finding of")  # the result is only a stand-in
@pytest.mark.parametrize("timed_out", [True, False])
def test_a_result_that_depends_on_the_clock_is_not_cacheable(monkeypatch, timed_out):
    answer = compute_with(monkeypatch, lambda *_: {"timed_out": timed_out})
    assert (answer.status, answer.cacheable) == ("succeeded", not timed_out)


def test_a_fault_in_a_study_fails_the_job_with_a_problem(monkeypatch):
    answer = compute_with(monkeypatch, lambda *_: 1 / 0)
    assert answer.status == "failed"
    assert orjson.loads(answer.document)["type"].endswith(":internal-error")


def test_a_refused_allocation_is_the_memory_limit(monkeypatch):
    answer = compute_with(monkeypatch, lambda *_: bytes(2**60))
    assert orjson.loads(answer.document)["type"].endswith(":memory-limit")


def test_the_monitor_sends_progress_and_hears_a_cancel(outside_redis):
    store = JobStore(outside_redis.url, retention_seconds=600, cache_mb=1)
    job, run = store.submit("clear", "digest", b"{}")
    store.claim(run, "w/1")
    with runner.JobMonitor(store, run, "w/1") as monitor:
        monitor.report({"round": 3})
        assert eventually(lambda: store.get(job["id"])["progress"]) == {"round": 3}
        monitor.check()
        store.cancel(job["id"])
        with pytest.raises(Cancelled):
            eventually(monitor.check)
    assert store.get(job["id"])["progress"] == {"round": 3}
