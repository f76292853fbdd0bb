"""Periods through real processes, and on the command line."""

import csv
import io
import json
import os
import signal

import numpy as np
import pytest

import gridclear as library
from gridclear.examples import load_example
from tests.days import day
from tests.markets import blocks
from tests.running import Daemon, Service, eventually, gridclear
from tests.service.samples import problem

LADDER = [blocks(f"G{index}", (10, index), owner=f"firm {index % 3}") for index in range(1, 41)]


def long_request(count, shift=0.5, **more):
    """Its price in each period is the demand over ten, rounded up."""
    market = day(LADDER, *[shift + index % 390 for index in range(count)], **more)
    market["loads"][0]["id"] = '=L,"1"'
    return {"market": market}


def right_prices(request):
    return np.ceil(np.array(request["market"]["loads"][0]["series"]["mw"]) / 10).tolist()


def read_csv(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


@pytest.mark.parametrize("count", [3, 1500])
@pytest.mark.parametrize("storage", [[], [{"id": "S", "max_mw": 0, "max_mwh": 0}]])
def test_a_job_gives_what_the_library_does_and_its_long_tables(service, count, storage):
    request = long_request(count, storage=storage)
    job, here = service.submit("/clear/jobs", request, wait=80), library.run(request)
    assert (job["status"], job["attempts"]) == ("succeeded", 1)
    assert count < 100 or job["progress"] == {"done": count, "total": count}
    assert job["result"] == here.to_dict()
    assert job["result"]["buses"][0]["series"]["price"] == right_prices(request)

    tables = f"/jobs/{job['id']}/tables"
    assert service.http.get(tables).json()["tables"] == here.tables
    rows = read_csv(service.http.get(f"{tables}/offers/series.csv").text)
    assert [(row["id"], row["period"], float(row["mw"])) for row in rows] == list(
        here.table("offers/series")[["period", "mw"]].itertuples(name=None)
    )
    assert read_csv(service.http.get(f"{tables}/loads/series").text)[0]["id"] == '\'=L,"1"'
    assert len(read_csv(service.http.get(f"{tables}/totals/series").text)) == count
    assert len(read_csv(service.http.get(f"{tables}/offers").text)) == len(LADDER)

    again = service.submit("/clear/jobs", request)
    assert (again["cached"], again["result"]) == (True, job["result"])
    there = library.Client(service.url).run(request)
    assert there.to_dict() == here.to_dict()
    assert there.table("offers/series").equals(here.table("offers/series"))


def test_a_screen_is_spread_over_the_workers_too(service):
    request = long_request(1000, 0.25) | {"model": "market_power", "parts": ["structure"]}
    there = library.Client(service.url).run(request)
    assert there.to_dict() == library.run(request).to_dict()
    assert there.table("structure/owners")["pivotal_hours"].tolist() == [2 * 130, 2 * 120, 2 * 120]


def test_the_first_period_that_fails_is_named(service):
    request = long_request(3000)
    for period in (700, 701, 900, 2500):
        request["market"]["loads"][0]["series"]["mw"][period] = 400 + period
    job = service.submit("/clear/jobs", request, wait=80)
    assert (job["status"], job["error"]["period"], job["error"]["short_mw"]) == ("failed", "701", 700)
    assert problem(service.http.post("/clear", json=request), 422) | {"instance": ""} == job["error"] | {"instance": ""}


def test_another_worker_finishes_the_periods_that_a_dead_one_left(outside_redis):
    redis, worker = outside_redis.client, ("worker", "--workers", 1, "--redis-url", outside_redis.url)
    request = long_request(12_000)
    with Service("--workers", 0, "--redis-url", outside_redis.url) as service, Daemon(*worker) as first:
        (main,), (process,) = first.generations()
        job = service.submit("/clear/jobs", request)
        eventually(lambda: service.job(job)["progress"]["done"] > 0)
        first.process.send_signal(signal.SIGSTOP)  # or it would start another worker
        os.kill(process, signal.SIGKILL)
        os.kill(main, signal.SIGKILL)
        first.stop(signal.SIGKILL)
        assert service.job(job)["progress"]["done"] < 12_000
        redis.zunionstore("gridclear:due", {"gridclear:due": 0})  # the leases lapse now, to save their 10 s
        with Daemon(*worker):
            ended = service.finished(job)
    assert ended["result"]["buses"][0]["series"]["price"] == right_prices(request)
    assert [key.rpartition(b":")[2] for key in redis.keys("gridclear:run:*:*")] == [b"pieces"]


def test_a_cancelled_job_leaves_no_periods_behind(outside_redis):
    with Service("--workers", 1, "--redis-url", outside_redis.url) as service:
        job = service.submit("/clear/jobs", long_request(100_000))
        eventually(lambda: service.job(job)["progress"]["done"] > 0)
        assert service.http.delete(f"/jobs/{job['id']}").json()["status"] == "cancelled"
        assert outside_redis.client.keys("gridclear:run:*:*") == []


def test_one_command_says_the_prices_and_who_is_pivotal_when():
    market = json.dumps(load_example("day-pivotal")["request"]["market"])
    ended = gridclear("run", "-", "--study", "market-power", "--parts", "structure", stdin=market)
    (peak,) = [line.split() for line in ended.stdout.splitlines() if line.startswith("  18:00")]
    assert peak == ["18:00", "1,050.0", "52.00", "Alder,", "Birch,", "Cedar"]


def test_the_command_line_writes_long_results_whole():
    request = long_request(1500)
    printed = gridclear("clear", "-", "--json", stdin=json.dumps(request)).stdout
    assert json.loads(printed) == library.run(request).to_dict()
    rows = read_csv(gridclear("run", "-", "--csv", "-", "--table", "buses/series", stdin=json.dumps(request)).stdout)
    assert [float(row["price"]) for row in rows] == right_prices(request)
