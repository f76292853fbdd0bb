"""The rules of the job records, against a real server. A lease is made to lapse by moving its deadline."""

import orjson
import pytest

import gridclear
from gridclear.results.encoding import to_json
from gridclear_workers.problems import NotFound, Unavailable
from gridclear_workers.store import Answer, JobStore
from tests.running import eventually

QUEUE = "queue"
RESULT = Answer("succeeded", b'{"price":30}', cacheable=True)


@pytest.fixture
def store(outside_redis):
    return JobStore(outside_redis.url, retention_seconds=600, cache_mb=1)


@pytest.fixture
def lapse(outside_redis):
    return lambda run: outside_redis.client.zadd("gridclear:due", {run: 0}, xx=True)


def submit(store, digest="digest"):
    job, run = store.submit("clear", digest, b"{}")
    return job["id"], run


def complete(store, digest="digest", answer=RESULT):
    job, run = submit(store, digest)
    assert store.claim(run, "w/1")
    store.finish(run, "w/1", answer, b"")
    return job


def result_of(store, job):
    return orjson.loads(to_json(store.get(job)))["result"]


def test_a_run_is_claimed_once(store):
    job, run = submit(store)
    assert store.claim(run, "w/1") == ("clear", b"{}")
    assert store.claim(run, "w/2") is None
    assert store.report(run, "w/1", b'{"round":2}')
    seen = store.get(job)
    assert (seen["status"], seen["attempts"], seen["progress"]) == ("running", 1, {"round": 2})


def test_equal_requests_share_a_run_that_outlasts_one_cancel(store):
    (first, run), (second, no_run) = submit(store), submit(store)
    assert no_run is None
    store.claim(run, "w/1")
    assert store.cancel(first)["status"] == "cancelled"
    assert store.report(run, "w/1", b"")
    store.finish(run, "w/1", RESULT, b"")
    assert (store.get(first)["status"], result_of(store, first)) == ("cancelled", None)
    assert (store.get(second)["status"], result_of(store, second)) == ("succeeded", {"price": 30})


def test_the_last_cancel_stops_the_run_and_a_new_request_starts_afresh(store):
    job, run = submit(store)
    store.claim(run, "w/1")
    store.cancel(job)
    assert not store.report(run, "w/1", b"")
    assert store.beat("w", {"w/1": run}) == ["w/1"]
    assert submit(store)[1] not in (None, run)


def test_a_cancelled_run_is_never_started(store):
    job, run = submit(store)
    store.cancel(job)
    assert store.claim(run, "w/1") is None


def test_a_finished_job_is_not_cancelled(store):
    assert store.cancel(complete(store))["status"] == "succeeded"


def test_a_holder_that_lost_its_lease_cannot_write(store, lapse):
    job, run = submit(store)
    store.claim(run, "w/1")
    lapse(run)
    assert store.sweep(QUEUE) == [run]
    store.claim(run, "w/2")
    store.finish(run, "w/1", Answer("failed", b"{}"), b"")
    store.finish(run, "w/2", RESULT, b"")
    assert (store.get(job)["attempts"], result_of(store, job)) == (2, {"price": 30})


def test_a_beat_renews_the_lease(store, lapse):
    _, run = submit(store)
    store.claim(run, "w/1")
    lapse(run)
    store.beat("w", {"w/1": run})
    assert store.sweep(QUEUE) == []


def test_a_run_that_keeps_dying_fails(store, lapse):
    job, run = submit(store)
    for attempt in range(5):
        assert store.claim(run, f"w/{attempt}")
        lapse(run)
        store.sweep(QUEUE)
    assert store.get(job)["status"] == "failed"
    assert store.get(job)["error"]["type"].endswith(":worker-lost")


def test_a_planned_stop_costs_no_attempt(store):
    (job, run), (other, other_run) = submit(store), submit(store, "other")
    store.claim(run, "w/1")
    store.claim(other_run, "w2/1")
    store.release("w")
    assert store.sweep(QUEUE) == [run]
    assert (store.get(job)["status"], store.get(job)["attempts"]) == ("queued", 0)
    assert store.get(other)["status"] == "running"


def test_a_message_is_sent_again_only_if_it_is_missing(store, lapse, outside_redis):
    _, run = submit(store)
    lapse(run)
    assert store.sweep(QUEUE) == [run]
    outside_redis.client.lpush(QUEUE, "a message")
    lapse(run)
    assert store.sweep(QUEUE) == []
    outside_redis.client.hincrby(f"gridclear:run:{run}", "queued_at", -1)
    complete(store, "later")
    lapse(run)
    assert store.sweep(QUEUE) == [run]


@pytest.mark.parametrize("answer", [RESULT._replace(cacheable=False), Answer("failed", b"{}")])
def test_some_answers_are_not_cached(store, answer):
    complete(store, answer=answer)
    assert submit(store)[1] is not None


def test_another_engines_answer_is_not_cached(store, monkeypatch):
    _, run = submit(store)
    monkeypatch.setattr(gridclear, "__version__", "0.0.0")
    store.claim(run, "w/1")
    store.finish(run, "w/1", RESULT, b"")
    assert submit(store)[1] is not None


def test_the_cache_drops_the_least_used_and_no_job(store):
    large = RESULT._replace(document=orjson.dumps("x" * 400_000))
    complete(store, "a", large)
    dropped = complete(store, "b", large)
    posted = store.get(dropped)["finished_at"]
    eventually(lambda: store.get(submit(store, "a")[0])["created_at"] > posted)
    complete(store, "c", large)
    assert [store.get(submit(store, digest)[0])["cached"] for digest in "abc"] == [True, False, True]
    assert len(result_of(store, dropped)) == 400_000


def test_expired_jobs_leave_nothing_behind(outside_redis):
    store = JobStore(outside_redis.url, retention_seconds=0.05, cache_mb=0)
    job = complete(store)
    store.cancel(submit(store)[0])
    eventually(lambda: store.sweep(QUEUE) == [] and outside_redis.client.keys() == [b"gridclear:counters"])
    with pytest.raises(NotFound):
        store.get(job)


def test_the_cache_outlives_the_job(outside_redis):
    brief = JobStore(outside_redis.url, retention_seconds=0.05, cache_mb=1)
    complete(brief)
    eventually(lambda: not brief.page(None, 1)["jobs"])
    assert submit(brief)[1] is None


def test_pages_skip_expired_jobs_and_are_not_moved_by_new_ones(store, outside_redis):
    jobs = [submit(store)[0] for _ in range(7)]
    outside_redis.client.delete(*(f"gridclear:job:{jobs[index]}" for index in (0, 3, 4)))
    first = store.page(None, 2)
    submit(store)
    second = store.page(first["next_cursor"], 2)
    assert [job["id"] for job in first["jobs"] + second["jobs"]] == [jobs[index] for index in (6, 5, 2, 1)]
    assert second["next_cursor"] is None


def test_a_stopped_server_is_unavailable(store, outside_redis):
    outside_redis.stop()
    with pytest.raises(Unavailable):
        submit(store)
