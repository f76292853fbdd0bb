"""Sweeps and tables through real processes."""

import csv
import io
import json
import os
import pty
import signal
import subprocess

import pytest

from gridclear.progress import describe
from tests.running import GRIDCLEAR, Daemon, Service, environment, eventually, gridclear
from tests.service.samples import load_sweep, pool, prices, problem


def read_csv(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def all_rows(service, job, limit=1000):
    rows, cursor = [], "0"
    while cursor is not None:
        page = service.http.get(f"/jobs/{job['id']}/rows", params={"cursor": cursor, "limit": limit}).json()
        rows, cursor = rows + page["rows"], page["next_cursor"]
    return rows


def done(service, job):
    return service.job(job)["progress"]["done"]


def is_right(row):
    return row["cost"] == pytest.approx(10 * row["mw"] + row.get("fixed", 0)) and row["error"] is None


def test_a_sweep_gives_its_rows_as_a_result_in_pages_and_as_csv(service):
    request = load_sweep(205)
    job = service.submit("/sweep", request, wait=60)
    rows = job["result"]["rows"]
    assert (job["status"], job["progress"], job["attempts"]) == ("succeeded", {"done": 205, "total": 205}, 1)
    assert [row["mw"] for row in rows] == list(range(1, 206))
    assert all(map(is_right, rows[:100]))
    assert [bool(row["error"]) for row in rows[199:]] == [False] + [True] * 5
    assert all_rows(service, job, limit=64) == rows
    assert service.http.delete(f"/jobs/{job['id']}").json() == job

    assert service.http.get(f"/jobs/{job['id']}/tables").json() == {"tables": ["rows", "axes", "finding"]}
    reply = service.http.get(f"/jobs/{job['id']}/tables/rows.csv")
    assert reply.headers["content-type"] == "text/csv; charset=utf-8"
    assert read_csv(reply.text) == [{k: "" if v is None else str(v) for k, v in row.items()} for row in rows]

    again = service.submit("/sweep", request)
    assert (again["cached"], again["result"]) == (True, job["result"])


def test_a_wrong_pointer_makes_no_job(service):
    newest = service.http.get("/jobs?limit=1").json()["jobs"]
    document = problem(service.http.post("/sweep", json=load_sweep(3) | {"report": {"x": "/totals/cots"}}), 422)
    assert "did you mean '/totals/cost'" in document["detail"]
    assert [job["id"] for job in service.http.get("/jobs?limit=1").json()["jobs"]] == [job["id"] for job in newest]


def test_a_long_sweep_lets_other_jobs_by_and_keeps_its_rows_after_a_cancel(service):
    job = service.submit("/sweep", load_sweep(100, repeats=10_000))
    try:
        page = eventually(lambda: (page := service.http.get(f"/jobs/{job['id']}/rows").json())["rows"] and page)
        assert page["next_cursor"] == str(len(page["rows"]))
        assert prices(service.solve("/clear/jobs", pool())) == [30]
        assert len(service.solve("/sweep", load_sweep(3))["rows"]) == 3
        assert service.job(job)["status"] == "running"
    finally:
        cancelled = service.http.delete(f"/jobs/{job['id']}").json()
    rows = all_rows(service, job)
    assert (cancelled["status"], cancelled["result"], cancelled["progress"]["done"]) == ("cancelled", None, len(rows))
    assert rows[: len(page["rows"])] == page["rows"]
    assert all(map(is_right, rows))
    assert len(read_csv(service.http.get(f"/jobs/{job['id']}/tables/rows").text)) == len(rows)


def test_another_worker_finishes_what_a_dead_one_left_and_no_more(outside_redis):
    redis, worker = outside_redis.client, ("worker", "--workers", 1, "--redis-url", outside_redis.url)

    def running_chunks():
        runs = [f"gridclear:run:{run.decode()}" for run in redis.zrange("gridclear:due", 0, -1)]
        return [run.rpartition(":")[2] for run in runs if redis.hget(run, "status") == b"running"]

    def freeze_within_a_chunk(process):
        os.kill(process, signal.SIGSTOP)
        return running_chunks() or os.kill(process, signal.SIGCONT)

    with Service("--workers", 0, "--redis-url", outside_redis.url) as service, Daemon(*worker) as first:
        (main,), (process,) = first.generations()
        job = service.submit("/sweep", load_sweep(100, repeats=30))
        eventually(lambda: done(service, job) > 0)
        eventually(lambda: freeze_within_a_chunk(process))
        first.process.send_signal(signal.SIGSTOP)  # or it would start another worker
        os.kill(main, signal.SIGKILL)
        os.kill(process, signal.SIGKILL)
        first.stop(signal.SIGKILL)
        # A row that was computed again would lose its mark.
        (key,) = redis.keys("gridclear:run:*:rows")
        kept = done(service, job)
        for chunk, point in redis.zrange(key, 0, -1, withscores=True):
            redis.zrem(key, chunk)
            redis.zadd(key, {chunk.replace(b"{", b'{"old":true,'): point})
        redis.zadd("gridclear:due", dict.fromkeys(running_chunks(), 0))  # the lease lapses now, to save its 10 s
        with Daemon(*worker):
            ended = service.finished(job)
    rows = ended["result"]["rows"]
    assert (ended["attempts"], ended["progress"]) == (2, {"done": 3000, "total": 3000})
    assert [(row["fixed"], row["mw"]) for row in rows] == [(fixed, mw) for fixed in range(30) for mw in range(1, 101)]
    assert all(map(is_right, rows))
    assert 0 < sum("old" in row for row in rows) == kept < 3000


def test_any_jobs_tables_download(service):
    request = pool()
    request["market"]["offers"][0] |= {"id": '=SUM(1,"2")', "owner": "-5"}
    job = service.submit("/clear/jobs", request, wait=60)
    tables = f"/jobs/{job['id']}/tables"
    assert {"buses", "offers", "totals", "warnings"} <= set(service.http.get(tables).json()["tables"])
    reply = service.http.get(f"{tables}/offers")
    assert reply.headers["content-disposition"] == 'attachment; filename="offers.csv"'
    assert [read_csv(reply.text)[0][name] for name in ("id", "owner")] == ['\'=SUM(1,"2")', "'-5"]
    assert read_csv(service.http.get(f"{tables}/totals").text)[0]["welfare"] == "-2500.0"
    assert "Did you mean 'offers'" in problem(service.http.get(f"{tables}/ofers"), 404)["detail"]
    assert "not a sweep" in problem(service.http.get(f"/jobs/{job['id']}/rows"), 404)["detail"]
    failed = service.submit("/clear/jobs", pool(999), wait=60)
    assert "failed" in problem(service.http.get(f"/jobs/{failed['id']}/tables/offers"), 404)["detail"]


def test_run_writes_the_same_csv_here_and_on_a_service(service, tmp_path):
    request = json.dumps(load_sweep(201))
    here = gridclear("run", "-", "--csv", "-", stdin=request)
    there = gridclear("run", "-", "--csv", tmp_path / "rows.csv", "--url", service.url, stdin=request)
    assert (there.returncode, there.stdout) == (0, "")
    assert here.stdout == (tmp_path / "rows.csv").read_text()
    assert read_csv(here.stdout)[4] == {"mw": "5", "cost": "50.0", "error": ""}
    assert here.stderr == there.stderr == "gridclear: warning: 1 of 201 points failed; see `error`\n"


def test_a_wrong_table_does_not_lose_the_result(tmp_path):
    ended = gridclear("run", "-", "--csv", tmp_path / "out", "--table", "ofers", "--json", stdin=json.dumps(pool()))
    assert (ended.returncode, prices(json.loads(ended.stdout))) == (1, [30])
    assert "Did you mean 'offers'" in ended.stderr


def test_a_terminal_shows_a_bar():
    assert describe({"done": 1, "total": 3}) == f"[{'#' * 10}{'-' * 20}] 33% 1/3"
    screen, terminal = pty.openpty()
    request = json.dumps(load_sweep(3)).encode()
    options = {"stdout": subprocess.DEVNULL, "stderr": terminal, "env": environment(), "check": True}
    subprocess.run([*GRIDCLEAR, "run", "-"], input=request, **options)
    assert b"-] 0% 0/3" in os.read(screen, 1000)
    os.close(screen)
    os.close(terminal)
