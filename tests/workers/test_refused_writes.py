"""The whole service on a Redis that is short of memory, or that answers but takes no writes."""

import socket
from contextlib import contextmanager

import pytest

from tests.running import OutsideRedis, Service, eventually, gridclear
from tests.service.samples import chain, load_sweep, pool, prices, problem


@contextmanager
def setting(server, name, value):
    before = server.client.config_get(name)[name]
    server.client.config_set(name, value)
    yield
    server.client.config_set(name, before)


def full(server):
    return setting(server, "maxmemory", 1)


def without_replicas(server):
    return setting(server, "min-replicas-to-write", 1)


@contextmanager
def replica(server):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        server.client.replicaof(*deaf.getsockname())
        yield
        server.client.replicaof("NO", "ONE")


@contextmanager
def failing_disk(server):
    blocked = server.folder / "dump.rdb"
    blocked.mkdir()  # so that no snapshot can take its name
    with setting(server, "save", "3600 1"):
        server.client.bgsave()
        eventually(lambda: server.client.info()["rdb_last_bgsave_status"] == "err")
        yield
    blocked.rmdir()


@pytest.fixture(scope="module")
def server():
    with OutsideRedis("--save", "") as running:
        yield running


@pytest.fixture(scope="module")
def service(server):
    with Service("--workers", 1, "--redis-url", server.url) as running:
        yield running


@pytest.mark.parametrize(
    ("fault", "words"),
    [(full, "maxmemory"), (replica, "read only"), (failing_disk, "MISCONF"), (without_replicas, "replicas")],
)
def test_readiness_names_a_refusal_and_jobs_go_on_after_it(server, service, fault, words):
    ended, worker = service.submit("/clear/jobs", pool(), wait=90), service.part("worker")
    under_way = service.submit("/sweep", load_sweep(100, repeats=5))
    with fault(server):
        assert words in problem(service.http.get("/readyz"), 503)["detail"]
        assert words in problem(service.http.post("/clear/jobs", json=pool()), 503)["detail"]
        assert service.job(ended) == ended
        service.job(under_way, wait=2)  # for the worker to meet the refusal
    assert len(service.finished(under_way)["result"]["rows"]) == 500
    assert prices(service.solve("/clear/jobs", pool())) == [30]
    assert service.http.get("/readyz").status_code == 200
    assert service.part("worker") == worker


def test_a_start_while_writes_are_refused(outside_redis):
    with replica(outside_redis):
        done = gridclear("worker", "--redis-url", outside_redis.url)
        assert (done.returncode, "read only" in done.stderr) == (1, True)
        service = Service("--workers", 1, "--redis-url", outside_redis.url)
    with service:
        assert "read only" in service.log()
        assert prices(service.solve("/clear/jobs", pool())) == [30]


def test_jobs_keep_moving_when_their_results_pass_maxmemory(outside_redis):
    maxmemory, written = outside_redis.client.info()["used_memory"] + 4_000_000, 0
    outside_redis.client.config_set("maxmemory", maxmemory)
    with Service("--workers", 1, "--redis-url", outside_redis.url, "--job-retention-seconds", 1) as service:
        while written < 2 * maxmemory:
            reply = service.http.post("/clear/jobs", json=chain(1000), headers={"Prefer": "wait=60"})
            assert set(prices(reply.json()["result"])) == {10}
            assert service.http.get("/readyz").status_code == 200
            written += len(reply.content)
            eventually(lambda: len(service.http.get("/jobs").json()["jobs"]) < 3)
        assert {line["level"] for line in service.log_lines()} == {"info"}
