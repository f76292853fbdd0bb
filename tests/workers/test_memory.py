"""The store on a server whose maxmemory is far below the cache's budget."""

import orjson
import pytest

from gridclear_workers.problems import Refused
from gridclear_workers.store import Answer, JobStore

LARGE = Answer("succeeded", orjson.dumps("x" * 100_000), cacheable=True)
MAXMEMORY = 8_000_000


@pytest.fixture
def server(outside_redis):
    outside_redis.client.config_set("maxmemory", MAXMEMORY)
    return outside_redis


def complete(store, digest):
    job, run = store.submit("clear", str(digest), b"{}")
    assert store.claim(run, "w/1")
    store.finish(run, "w/1", LARGE, b"")
    return job["id"]


def test_the_cache_gives_way_and_keeps_the_newest(server):
    store = JobStore(server.url, retention_seconds=0.001, cache_mb=256)
    for digest in range(200):
        complete(store, digest)
        server.client.lpush("queue", "a message")
    store.check_accepting()
    assert MAXMEMORY / 4 < store.figures().counters["cache_bytes"] < MAXMEMORY
    assert [store.submit("clear", digest, b"{}").job["cached"] for digest in ("0", "199")] == [False, True]


@pytest.mark.parametrize("rights", ["+@all", "-info"])
def test_the_sweeper_frees_a_server_that_is_already_full(outside_redis, rights):
    store = JobStore(outside_redis.url, retention_seconds=0.001, cache_mb=256)
    for digest in range(100):
        complete(store, digest)
    outside_redis.client.config_set("maxmemory", MAXMEMORY)
    outside_redis.client.execute_command("ACL SETUSER", "default", rights)
    store.sweep("queue")
    assert outside_redis.client.lpush("queue", "a message")
    assert store.figures().counters["cache_bytes"] > 0


def test_kept_jobs_that_fill_the_server_refuse_new_ones_and_lose_nothing(server):
    store, jobs = JobStore(server.url, retention_seconds=600, cache_mb=256), []
    waiting, run = store.submit("clear", "waiting", b"{}")
    with pytest.raises(Refused, match="maxmemory"):
        for digest in range(200):
            jobs.append(complete(store, digest))
    assert len(jobs) > 30
    assert store.figures().counters["cache_bytes"] == 0
    assert all(len(orjson.dumps(store.get(job)["result"])) == len(LARGE.document) for job in jobs)

    server.client.lpush("queue", "a message")  # there is still room for the jobs that were accepted
    assert store.claim(run, "w/1")
    store.finish(run, "w/1", LARGE, b"")
    assert store.get(waiting["id"])["status"] == "succeeded"
    with pytest.raises(Refused, match="maxmemory"):
        store.check_accepting()


def test_readiness_fails_before_a_job_is_refused(server):
    store = JobStore(server.url, retention_seconds=600, cache_mb=256)
    with pytest.raises(Refused):
        for digest in range(200):
            store.submit("clear", str(digest), b" " * 150_000)
    with pytest.raises(Refused, match="maxmemory"):
        store.check_accepting()


def test_a_full_server_keeps_an_answer_and_takes_a_cancel(server):
    store = JobStore(server.url, retention_seconds=600, cache_mb=256)
    (job, run), (other, _) = store.submit("clear", "a", b"{}"), store.submit("clear", "b", b"{}")
    store.claim(run, "w/1")
    server.client.config_set("maxmemory", 1)
    store.finish(run, "w/1", LARGE, b'{"round":1}')
    assert (store.get(job["id"])["status"], store.cancel(other["id"])["status"]) == ("succeeded", "cancelled")


def test_the_check_stores_nothing(server):
    JobStore(server.url, retention_seconds=600, cache_mb=256).check_accepting()
    assert server.client.keys() == []
