"""Starting, stopping and losing the parts of the service."""

import signal
import socket
import sys

import pytest

from tests.running import Daemon, Service, eventually, gridclear, living_processes
from tests.service.samples import chain, pool, prices, problem


def test_jobs_and_the_cache_survive_a_restart(tmp_path):
    folder = tmp_path / ("a long name, with 'quotes' " * 5)
    for module in ("celery", "orjson", "gridclear_service", "gridclear_workers", "celeryconfig"):
        (tmp_path / f"{module}.py").write_text("raise SystemExit('imported from the working folder')")
    request = pool()
    with Service("--workers", 1, "--data-dir", folder.name, cwd=tmp_path) as first:
        assert first.http.get("/readyz").status_code == 200
        job = first.submit("/clear/jobs", request, wait=60)
        refused = gridclear("serve", "--port", 0, "--data-dir", folder)
        assert refused.returncode == 1
        assert "in use by another `gridclear serve`" in refused.stderr
        family = first.family()
        assert first.stop(signal.SIGINT) == 0
        assert {line["level"] for line in first.log_lines()} == {"info"}
        eventually(lambda: not family & living_processes().keys())
    with Service(GRIDCLEAR_DATA_DIR=str(folder), GRIDCLEAR_WORKERS="0") as second:
        assert second.job(job) == job
        assert second.submit("/clear/jobs", request)["cached"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells a child of its parent's death")
def test_a_killed_supervisor_leaves_no_orphan(tmp_path):
    with Service("--workers", 1, "--data-dir", tmp_path) as service:
        family = service.family()
        assert len(family) == 5  # Redis, the API, the worker, and a process of each of those two
        service.stop(signal.SIGKILL)
        eventually(lambda: not family & living_processes().keys())


def test_a_busy_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        done = gridclear("serve", "--port", port, "--data-dir", tmp_path)
    assert (done.returncode, done.stderr) == (1, f"gridclear: port {port} is in use. Give another with --port\n")


@pytest.mark.parametrize("command", ["serve", "worker"])
def test_an_unreachable_redis_is_named_without_its_password(command):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        done = gridclear(command, "--redis-url", f"redis://:secret@{address}/0")
    assert done.returncode == 1
    assert f"cannot use the Redis at redis://{address}/0" in done.stderr
    assert "secret" not in done.stderr


def test_a_separate_worker_and_an_outage_of_redis(outside_redis):
    url = outside_redis.url + "?db=2"
    with Service("--workers", 0, "--redis-url", url) as service:
        assert "No worker" in problem(service.http.get("/readyz"), 503)["detail"]
        reply = service.http.post("/clear/jobs", json=pool(), headers={"Prefer": "wait=0.1"})
        assert (reply.json()["status"], reply.headers["retry-after"]) == ("queued", "1")
        with Daemon("worker", "--workers", 1, "--redis-url", url):
            assert prices(service.finished(reply.json())["result"]) == [30]

            outside_redis.stop()
            assert prices(service.http.post("/clear", json=pool()).json()) == [30]
            assert service.http.get("/healthz").status_code == 200
            for method, path in [("POST", "/clear/jobs"), ("GET", "/jobs"), ("DELETE", "/jobs/1"), ("GET", "/readyz")]:
                assert "Redis" in problem(service.http.request(method, path, json=pool()), 503)["detail"]

            outside_redis.start()
            assert prices(service.solve("/clear/jobs", pool())) == [30]

            request, once = pool(), {"Idempotency-Key": "once"}
            outside_redis.process.send_signal(signal.SIGSTOP)
            try:
                assert problem(service.http.post("/clear/jobs", json=request, headers=once), 503)
                assert "Timeout" in problem(service.http.get("/readyz"), 503)["detail"]
                assert "gridclear_redis_up 0.0" in service.http.get("/metrics").text
                assert set(prices(service.http.post("/clear", json=chain(1500)).json())) == {10}
            finally:
                outside_redis.process.send_signal(signal.SIGCONT)
            # Redis may still carry out the submission that timed out. Its key makes that the only one.
            job = service.http.post("/clear/jobs", json=request, headers=once).json()
            assert prices(service.finished(job)["result"]) == [30]
            assert len(service.http.get("/jobs").json()["jobs"]) == 3
