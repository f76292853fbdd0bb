"""The rules of a sweep's chunks, against a real server. The queue is a list here, and nothing is computed."""

import orjson
import pytest

from gridclear.parsing import parse
from gridclear.studies.registry import study_named
from gridclear.studies.sweep import Sweep
from gridclear_workers import chunks
from gridclear_workers.store import Chunk, ChunkRows, JobStore, RunEnding
from tests.running import eventually
from tests.service.samples import load_sweep

QUEUE = "queue"


class Crew:
    """Stands for the workers of one sweep. The row of a point is its number."""

    def __init__(self, server, points, request=b"{}", retention_seconds=600, cache_mb=1):
        self.server, self.store = server, JobStore(server.url, retention_seconds, cache_mb)
        job, first = self.store.submit("sweep", "digest", request, points)
        self.id, self.messages = job["id"], [first]

    def claim(self):
        run = self.messages.pop(0)
        chunk, successor = self.store.claim_chunk(run, "w/1", QUEUE)
        self.messages += filter(None, [successor])
        return run, chunk

    def finish(self, run, chunk, count=None, next_size=4, cacheable=True):
        if not chunk.points:  # the last, which writes the finding
            self.store.finish(run, "w/1", RunEnding("succeeded", b"{}", cacheable=True), b"")
            return
        answer = ChunkRows([b"%d" % point for point in chunk.points[:count]], next_size, cacheable)
        self.messages += filter(None, [self.store.finish_chunk(run, "w/1", answer)])

    def die(self, run):
        self.server.client.zadd("gridclear:due", {run: 0}, xx=True)
        self.messages += self.store.sweep(QUEUE)

    def finish_all(self, **options):
        while self.messages:
            self.finish(*self.claim(), **options)

    def rows(self, point=0, limit=1000):
        rows, following = self.store.rows(self.id, point, limit)
        return list(map(int, rows)), following

    def job(self):
        return self.store.get(self.id)


def test_one_message_waits_however_long_the_sweep(outside_redis):
    crew = Crew(outside_redis, 1000)
    assert (crew.job()["status"], crew.job()["progress"]) == ("queued", {"done": 0, "total": 1000})
    for _ in range(5):
        crew.claim()
        assert len(crew.messages) == 1
    assert crew.job()["status"] == "running"


def test_a_chunk_gives_way_to_a_waiting_job_once(outside_redis):
    crew = Crew(outside_redis, 10)
    outside_redis.client.lpush(QUEUE, "another job")
    (run, nothing), (again, chunk) = crew.claim(), crew.claim()
    assert (nothing, again, chunk.points) == (None, run, range(1))


@pytest.mark.parametrize("limit", [1, 3, 4, 30, 31])
def test_pages_hold_each_row_once(outside_redis, limit):
    crew = Crew(outside_redis, 30)
    crew.finish_all(count=3)
    assert (crew.job()["status"], crew.job()["progress"]) == ("succeeded", {"done": 30, "total": 30})
    seen, point = [], 0
    while point is not None:
        rows, point = crew.rows(point, limit)
        assert len(rows) == min(limit, 30 - len(seen)) > 0
        seen += rows
    assert seen == list(range(30))
    assert crew.rows(99) == ([], None)


def test_pages_wait_at_a_gap_until_a_cancel_makes_it_final(outside_redis):
    crew = Crew(outside_redis, 100)
    crew.finish(*crew.claim())
    slow = crew.claim()
    crew.finish(*crew.claim())
    assert (crew.rows(), crew.rows(1)) == (([0], 1), ([], 1))
    assert crew.store.cancel(crew.id)["progress"] == {"done": 5, "total": 100}
    assert crew.store.beat("w", {"w/1": slow[0]}) == ["w/1"]
    crew.finish(*slow)
    assert crew.claim()[1] is None
    assert (crew.rows(), crew.rows(1, 2)) == (([0, 5, 6, 7, 8], None), ([5, 6], 7))


def test_only_the_chunk_of_a_dead_worker_is_done_again(outside_redis):
    crew = Crew(outside_redis, 20)
    crew.finish(*crew.claim())
    run, lost = crew.claim()
    crew.finish_all()
    crew.die(run)
    crew.finish(run, lost)  # too late: its lease has lapsed
    assert crew.job()["progress"]["done"] == 20 - len(lost.points)
    assert crew.claim() == (run, lost)
    crew.finish(run, lost)
    crew.finish_all()
    assert (crew.job()["status"], crew.job()["attempts"], crew.rows()) == ("succeeded", 2, (list(range(20)), None))


def test_points_that_a_slow_chunk_gives_back_are_shared_out(outside_redis):
    crew = Crew(outside_redis, 400)
    crew.finish(*crew.claim(), next_size=100)
    crew.finish(*crew.claim(), count=1, next_size=2)
    assert [len(crew.claim()[1].points) for _ in range(6)] == [2] * 6


@pytest.mark.parametrize(("deadly", "status"), [([7], "succeeded"), (range(3, 40), "failed")])
def test_a_point_that_kills_its_process_is_singled_out(outside_redis, deadly, status):
    crew, lost = Crew(outside_redis, 40), []
    while crew.messages:
        run, chunk = crew.claim()
        if chunk and not chunk.is_lost and set(deadly) & set(chunk.points):
            crew.die(run)
        elif chunk:
            lost += chunk.points if chunk.is_lost else []
            crew.finish(run, chunk, next_size=8)
    assert crew.job()["status"] == status
    if status == "succeeded":
        assert (lost, crew.rows()[0]) == ([7], list(range(40)))
    else:
        assert crew.job()["error"]["type"].endswith(":worker-lost")
        assert crew.rows()[0][0] == 0


@pytest.mark.parametrize("cacheable", [True, False])
def test_cached_rows_outlive_their_job_and_others_leave_nothing(outside_redis, cacheable):
    crew = Crew(outside_redis, 9, retention_seconds=0.05)
    crew.finish(*crew.claim(), cacheable=cacheable)
    crew.finish_all()
    eventually(lambda: crew.store.sweep(QUEUE) == [] and not crew.store.page(None, 1)["jobs"])
    if cacheable:
        again = Crew(outside_redis, 9)
        assert (again.job()["cached"], again.rows()[0]) == (True, list(range(9)))
    else:
        eventually(lambda: outside_redis.client.keys() == [b"gridclear:counters"])


def test_a_request_that_a_worker_cannot_read_fails_the_sweep(outside_redis):
    crew = Crew(outside_redis, 9, request=b'{"from": "a later version"}')
    chunks.ChunkRunner(crew.store, crew.messages.append).attempt(crew.messages[0], "w/1")
    assert (crew.job()["status"], crew.job()["error"]["status"]) == ("failed", 422)


def test_a_chunk_stops_when_its_time_is_up_and_a_lost_point_is_not_tried(monkeypatch):
    sweep = Sweep(parse(study_named("sweep").request, orjson.dumps(load_sweep(5))))
    monkeypatch.setattr(chunks, "CHUNK_SECONDS", 1e-9)
    answer = chunks.compute_chunk(sweep, Chunk("run", range(5), is_lost=False))
    assert (len(answer.rows), answer.next_size) == (1, 1)
    (row,) = chunks.compute_chunk(sweep, Chunk("run", range(3, 4), is_lost=True)).rows
    assert orjson.loads(row) == {"mw": 4, "cost": None, "error": chunks.LOST_POINT}
