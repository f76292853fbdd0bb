"""The commands and health checks of docker-compose.yml, as separate processes on loopback. Needs redis-server."""

import json
import re
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import yaml

from tests.running import ROOT, Daemon, Service, environment, eventually, free_port
from tests.service.samples import load_sweep, pool, prices, problem

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
DOCKERFILE = (ROOT / "Dockerfile").read_text()
PATH = f"{Path(sys.executable).parent}:{environment()['PATH']}"


def passes(check, **variables):
    return subprocess.run(check, env=environment(PATH=PATH, **variables), capture_output=True).returncode == 0


@contextmanager
def redis_server(folder, port):
    command = [*SERVICES["redis"]["command"], "--bind", "127.0.0.1", "--port", port, "--dir", folder]
    _, client, *check = SERVICES["redis"]["healthcheck"]["test"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            eventually(lambda: passes([client, "-p", port, *check]))
            yield
        finally:
            server.kill()


def test_the_three_commands_make_a_service_that_outlasts_its_redis(tmp_path):
    port = str(free_port())
    shared = {"GRIDCLEAR_REDIS_URL": f"redis://127.0.0.1:{port}/0"}
    api, worker = SERVICES["api"]["command"], SERVICES["worker"]["command"]
    api_check = json.loads(re.search(r"HEALTHCHECK.*?CMD (\[.*?\])\n", DOCKERFILE, re.DOTALL)[1])
    worker_check = SERVICES["worker"]["healthcheck"]["test"][1:]
    assert api[1] == "serve"

    with ExitStack() as stack:
        with redis_server(tmp_path, port):
            service = stack.enter_context(
                Service(*api[2:], command=api[:1], PATH=PATH, GRIDCLEAR_API_KEYS="k", **shared)
            )
            service.http.headers["Authorization"] = "Bearer k"
            assert passes(api_check, GRIDCLEAR_PORT=service.url.rpartition(":")[2])
            assert not passes(worker_check, **shared)
            jobs = service.submit("/clear/jobs", pool()), service.submit("/sweep", load_sweep(50))
        assert problem(service.http.get("/readyz"), 503)
        with redis_server(tmp_path, port), Daemon(command=worker, PATH=PATH, **shared):
            assert passes(worker_check, **shared)
            cleared, swept = (service.finished(job)["result"] for job in jobs)
            assert prices(cleared) == [30]
            assert [row["cost"] for row in swept["rows"]] == [10 * mw for mw in range(1, 51)]
            assert "gridclear_job_duration_seconds_count" in service.http.get("/metrics").text
            assert "On this Redis" not in service.log()
