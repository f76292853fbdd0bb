"""kill -9 of each part, under a running job and queued ones. Every job that got a 202 must end right."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache

import httpx
import orjson
import pytest

from gridclear.parsing import parse
from gridclear.studies.auction import STUDY
from tests.running import Service, eventually, living_processes
from tests.service.samples import chain, load_sweep, pool, prices, problem, slow_auction


@pytest.fixture(scope="module")
def single(tmp_path_factory):
    with Service("--workers", 1, "--data-dir", tmp_path_factory.mktemp("faults")) as running:
        yield running


def bids(result):
    return [bidder["bid"] for bidder in result["bidders"]]


@cache
def right_bids():
    return bids(STUDY.run(parse(STUDY.request, orjson.dumps(slow_auction()))))


def load_up(service):
    running, process = service.start_and_freeze(slow_auction())
    return running, [service.submit("/clear/jobs", pool(mw)) for mw in (10, 20, 30)], process


def check_ends(service, running, queued):
    """Returns the attempts of the job that was running."""
    assert [service.finished(job)["result"]["totals"]["cost"] for job in queued] == [100, 200, 300]
    ended = service.finished(running)
    assert bids(ended["result"]) == pytest.approx(right_bids())
    return ended["attempts"]


def is_ready(service):
    with suppress(httpx.TransportError):
        return service.http.get("/readyz").status_code == 200
    return False


def kill(*processes):
    for process in processes:
        with suppress(ProcessLookupError):
            os.kill(process, signal.SIGKILL)


def test_a_killed_task_process(single):
    running, queued, process = load_up(single)
    kill(process)
    assert check_ends(single, running, queued) == 2


def test_a_killed_worker(single):
    running, queued, process = load_up(single)
    kill(single.part("worker"))
    assert check_ends(single, running, queued) == 2
    assert process not in living_processes()


@pytest.mark.parametrize("part", ["api", "redis"])
def test_a_killed_api_or_redis(single, part):
    running, queued, process = load_up(single)
    old = single.part(part)
    kill(old)
    eventually(lambda: single.part(part) not in (None, old) and is_ready(single))
    os.kill(process, signal.SIGCONT)
    assert check_ends(single, running, queued) == 1


def test_everything_killed_at_once(tmp_path):
    with Service("--workers", 1, "--data-dir", tmp_path) as first:
        running, queued, _ = load_up(first)
        kill(first.process.pid, *first.family())
    with Service("--workers", 1, "--data-dir", tmp_path) as second:
        assert check_ends(second, running, queued) == 2


def test_a_job_that_keeps_killing_its_process_fails_and_frees_the_queue(single):
    job = single.submit("/equilibrium", slow_auction())
    for attempt in range(1, 6):
        eventually(lambda attempt=attempt: single.job(job)["attempts"] == attempt)
        kill(*single.generations()[1])
    ended = single.finished(job)
    assert (ended["status"], ended["attempts"]) == ("failed", 5)
    assert ended["error"]["type"].endswith(":worker-lost")
    assert prices(single.solve("/clear/jobs", pool())) == [30]
    assert "error" in {line["level"] for line in single.log_lines()}


def test_a_killed_request_process_is_replaced(single):
    assert set(prices(single.http.post("/clear", json=chain(1500)).json())) == {10}
    old = single.request_processes()
    kill(*old)
    eventually(lambda: not old & living_processes().keys())
    assert set(prices(single.http.post("/clear", json=chain(1500)).json())) == {10}


def test_work_past_its_time_is_stopped_and_holds_up_nothing(tmp_path):
    with Service("--workers", 1, "--data-dir", tmp_path, "--job-seconds", 0.3, "--clear-seconds", 3) as service:
        (process,) = service.generations()[1]
        job = service.submit("/equilibrium", slow_auction(), wait=60)
        assert (job["status"], job["attempts"]) == ("failed", 1)
        assert job["error"]["type"].endswith(":time-limit")
        eventually(lambda: process not in living_processes())

        sweep = service.submit("/sweep", load_sweep(100, repeats=10_000), wait=60)
        assert sweep["error"]["type"].endswith(":time-limit")

        # A frozen process stands for a solver that hears nothing.
        assert service.http.post("/clear", json=chain(1500)).status_code == 200
        frozen = service.request_processes()
        for process in frozen:
            os.kill(process, signal.SIGSTOP)
        with ThreadPoolExecutor(1) as thread:
            slow = thread.submit(service.http.post, "/clear", json=chain(1500))
            assert prices(service.http.post("/clear", json=pool()).json()) == [30]
            assert not slow.done()
        document = problem(slow.result(), 422)
        assert document["type"].endswith(":time-limit")
        assert "/clear/jobs" in document["detail"]
        eventually(lambda: frozen - living_processes().keys())


def test_work_past_its_memory_is_stopped(tmp_path):
    # No process that has loaded the solvers is this small.
    with Service("--workers", 1, "--data-dir", tmp_path, "--memory-mb", 20) as service:
        job = service.submit("/sweep", load_sweep(100, repeats=1000), wait=60)
        assert job["error"]["type"].endswith(":memory-limit")
        assert problem(service.http.post("/clear", json=chain(30_000)), 422)["type"].endswith(":memory-limit")
