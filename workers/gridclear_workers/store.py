"""Job records and the result cache in Redis. The Lua files in `records/` hold the layout and the rules."""

import hashlib
import re
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.resources import files
from typing import Any, Literal, NamedTuple

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

import gridclear
from gridclear.errors import NotFound
from gridclear.results.encoding import to_json
from gridclear_workers.jobs import Job, JobPage, is_finished, read_job, read_summary
from gridclear_workers.problems import (
    KeyReused,
    QueueFull,
    Refused,
    TimeLimit,
    Unavailable,
    WorkerLost,
    problem_of,
)
from gridclear_workers.redis_url import connection_options

SCRIPT_PARTS = ("layout", "retention", "memory", "runs", "chunks", "jobs", "tasks", "leases")
ANONYMOUS = "anonymous"
PROBE_KEY = "gridclear:probe"
PAGE_BYTES = 500_000
LOST = WorkerLost("The process that ran this job died on every attempt. It may have run out of memory.")
NO_ROOM = (
    "Redis is too near its maxmemory for new jobs, even with the cache dropped. "
    "Wait for finished jobs to expire, or raise maxmemory."
)


class Caller(NamedTuple):
    owner: str = ANONYMOUS  # stands for an API key
    request_id: str = ""
    idempotency_key: str = ""


NOBODY = Caller()


class Figures(NamedTuple):
    counters: dict[str, float]  # as in records/layout.lua
    unfinished_runs: int
    workers: int


class Submission(NamedTuple):
    job: Job
    new_run: str | None  # needs a message, unless the job shares a run or a cached result


class Claim(NamedTuple):
    model: str
    request: bytes


class RunEnding(NamedTuple):
    status: Literal["succeeded", "failed"]
    document: bytes  # the result or the problem
    cacheable: bool = False
    piece_bytes: int = 0  # of a result that was stored in pieces, whose index is then the document


class Chunk(NamedTuple):
    sweep: str  # the run that it is part of
    points: range  # empty in the last, which joins periods or writes a sweep's finding
    is_lost: bool  # its one point killed every process that tried it


class ChunkRows(NamedTuple):
    rows: list[bytes]  # of its first points; the rest go back to the queue
    next_size: int
    cacheable: bool
    points: int | None = None  # that the rows cover, unless each covers one
    is_last: bool = False  # no later point is wanted


class RowPage(NamedTuple):
    rows: list[bytes]  # each a JSON object
    next_point: int | None  # None once no more rows can come


class JobStore:
    """Thread-safe and fork-safe. It connects on first use, and raises `Unavailable` rather than wait for Redis."""

    def __init__(
        self, url: str, retention_seconds: float, cache_mb: float, job_seconds: float = 1e9, max_runs: int = 10**9
    ) -> None:
        self._client = redis.Redis.from_pool(
            redis.ConnectionPool(**connection_options(url), retry=Retry(NoBackoff(), 0))
        )
        self._script = self._client.register_script(_script())
        self._retention = round(retention_seconds * 1000)
        self._budget = round(cache_mb * 1e6)
        self._job_seconds, self._max_runs = job_seconds, max_runs

    def submit(self, model: str, digest: str, request: bytes, points: int = 0, caller: Caller = NOBODY) -> Submission:
        """A study with `points`, or separate periods, is run in chunks. A known idempotency key gets its job."""
        job, run, key = uuid.uuid4().hex, uuid.uuid4().hex, caller.idempotency_key
        hashes = [hashlib.sha256(data).hexdigest() if key else "" for data in (key.encode(), request)]
        study = model, digest, gridclear.__version__, request, points
        limits = self._retention, self._max_runs
        reply = self._call("submit", caller.owner, job, run, *study, *limits, caller.request_id, *hashes)
        if reply == b"reused":
            raise KeyReused("That Idempotency-Key was sent with a different request. Use a new key for each request.")
        if reply == b"full":
            raise QueueFull(f"{self._max_runs:,} jobs are unfinished, which is the limit (--max-queue). Try later.")
        if reply == b"no room":
            raise Refused(NO_ROOM)
        return Submission(read_job(_record(reply[0])), _text(reply[1]))

    def get(self, job: str, owner: str = ANONYMOUS) -> Job:
        return _found(job, self._call("get", owner, job))

    def cancel(self, job: str, owner: str = ANONYMOUS) -> Job:
        """A finished job stays as it is. The run stops once no job waits for it."""
        return _found(job, self._call("cancel", owner, job, self._retention))

    def rows(self, job: str, point: int, limit: int, owner: str = ANONYMOUS) -> RowPage:
        """A sweep's rows from a point on. Until the job ends, they stop before the first that is unfinished."""
        record, chunks, *reached_end = self._call("rows", owner, job, point, limit, PAGE_BYTES)
        has_ended = is_finished(_found(job, record))
        rows: list[bytes] = []
        for chunk in chunks:
            head, *lines = chunk.split(b"\n")
            first = int(head)
            if first > point and not has_ended:
                break
            point = max(point, first)
            taken = lines[point - first :][: limit - len(rows)]
            rows += taken
            point += len(taken)
            if point < first + len(lines):
                return RowPage(rows, point)
        return RowPage(rows, None if has_ended and reached_end[0] else point)

    def piece(self, job: str, index: int, owner: str = ANONYMOUS) -> bytes:
        if not (text := self._call("piece", owner, job, index)):
            raise NotFound(f"Job {job!r} expired while its result was being read.")
        return bytes(text)

    def page(self, cursor: str | None, limit: int, owner: str = ANONYMOUS) -> JobPage:
        jobs, last = self._call("page", owner, cursor or "+inf", limit)
        return JobPage(jobs=[read_summary(_record(job)) for job in jobs], next_cursor=last.decode() if last else None)

    def workers(self) -> list[str]:
        return [name.decode() for name in self._call("workers")]

    def figures(self) -> Figures:
        counters, unfinished_runs, workers = self._call("figures")
        return Figures({name: float(value) for name, value in _record(counters).items()}, unfinished_runs, workers)

    def check_writable(self) -> bool:
        """Raise `Refused` unless Redis takes writes once the cache has given way. Returns whether it has room too."""
        has_room = bool(self._call("make_room"))
        with _as_unavailable("Redis refuses writes"):
            self._client.set(PROBE_KEY, "", xx=True)  # judged as any write is, but with nothing to store
        return has_room

    def check_accepting(self) -> None:
        """Raise if Redis refuses new jobs, or is about to for lack of memory."""
        if not self.check_writable():
            raise Refused(NO_ROOM)

    def check_version(self) -> None:
        """Raise `Refused` if the server is older than Redis 6.2. One that hides its version is tried instead."""
        version = str(self._info().get("redis_version", ""))
        is_old = bool(version) and [int(part) for part in re.findall("[0-9]+", version)] < [6, 2]
        with _as_unavailable():
            try:
                self._client.zrange(PROBE_KEY, 0, 0, byscore=True)
            except redis.ResponseError as error:
                is_old |= bool(re.search("syntax|unknown command .HELLO", str(error)))
        if is_old:
            raise Refused(
                f"it is {f'version {version}' if version else 'too old'}, and gridclear needs Redis 6.2 or later, "
                "since Celery's queue uses ZRANGE with BYSCORE"
            )

    def risks(self) -> list[str]:
        """The server's settings that can lose a job, if it tells them."""
        info = self._info()
        risks = {
            "appendonly is off, so a restart loses jobs": not info.get("aof_enabled", True),
            "maxmemory-policy is not noeviction, so a full server drops jobs": (
                info.get("maxmemory_policy", "noeviction") != "noeviction"
            ),
        }
        return [risk for risk, is_there in risks.items() if is_there]

    def origin(self, run: str) -> dict[str, str | None]:
        """The ids that tie a run's lines in the log to the request that began it."""
        job, request = self._call("origin", run)
        return {"run_id": run, "job_id": _text(job), "request_id": _text(request)}

    def claim(self, run: str, holder: str) -> Claim | None:
        """Take the lease, unless the run is finished or taken."""
        claimed = self._call("claim", run, holder)
        return Claim(claimed[0].decode(), claimed[1]) if claimed else None

    def claim_chunk(self, chunk: str, holder: str, queue_key: str) -> tuple[Chunk | None, str | None]:
        """The chunk, unless it is finished, taken or gives way to others; and a chunk that now needs a message."""
        unpublished, *claimed = self._call("claim_chunk", chunk, holder, queue_key)
        if not claimed:
            return None, _text(unpublished)
        sweep, first, count, is_lost = claimed
        return Chunk(sweep.decode(), range(first, first + count), bool(is_lost)), _text(unpublished)

    def request(self, run: str) -> Claim | None:
        """None once the run has ended."""
        model, request = self._call("request", run)
        return Claim(model.decode(), request) if request else None

    def stored_chunks(self, run: str) -> Iterator[bytes]:
        """What each finished chunk stored, in order of points."""
        rank = 0
        while stored := self._call("stored_chunk", run, rank):
            yield stored.partition(b"\n")[2]
            rank += 1

    def put_piece(self, run: str, holder: str, index: int, text: bytes) -> bool:
        """Store a piece of the result, and say whether the holder should go on."""
        return bool(self._call("put_piece", run, holder, index, text))

    def report(self, run: str, holder: str, progress: bytes) -> bool:
        """Store the progress, unless it is empty, and say whether the holder should go on."""
        return bool(self._call("report", run, holder, progress))

    def finish(self, run: str, holder: str, answer: RunEnding, progress: bytes) -> None:
        engine = gridclear.__version__ if answer.cacheable else ""
        limits = self._retention, self._budget
        self._call("finish", run, holder, answer.status, answer.document, progress, engine, *limits, answer.piece_bytes)

    def finish_chunk(self, chunk: str, holder: str, answer: ChunkRows) -> str | None:
        """Returns a chunk that needs a message, if points were left over."""
        engine = gridclear.__version__ if answer.cacheable else ""
        rows = b"\n".join(answer.rows), answer.points or len(answer.rows), int(answer.is_last)
        limits = self._retention, self._budget, round(self._job_seconds * 1000)
        problem = to_json(problem_of(too_slow(self._job_seconds)))
        return _text(self._call("finish_chunk", chunk, holder, *rows, answer.next_size, engine, *limits, problem))

    def beat(self, worker: str, runs_by_holder: Mapping[str, str]) -> list[str]:
        """Show that the worker lives, renew its leases, and return the holders whose run was cancelled."""
        pairs = [name for holder, run in runs_by_holder.items() for name in (run, holder)]
        return [holder.decode() for holder in self._call("beat", worker, *pairs)]

    def sweep(self, queue_key: str) -> list[str]:
        """Take back lapsed leases, drop what has expired, and return the runs that need a new message."""
        runs = self._call("sweep", queue_key, to_json(problem_of(LOST)), self._retention, self._budget)
        return [run.decode() for run in runs]

    def lapse(self, name: str) -> None:
        """End the leases of a holder, or of a whole worker, that has died."""
        self._call("lapse", name)

    def release(self, worker: str) -> None:
        """Give back the runs of a worker that was stopped on purpose."""
        self._call("release", worker)

    def _call(self, operation: str, *arguments: str | bytes | int) -> Any:
        with _as_unavailable():
            return self._script(args=[operation, *arguments])

    def _info(self) -> dict[str, Any]:
        """Empty if INFO is denied to this user."""
        with _as_unavailable():
            try:
                info: Any = self._client.info()
            except redis.ResponseError:
                return {}
        return dict(info)


@contextmanager
def _as_unavailable(refusal: str = "Redis refused") -> Iterator[None]:
    try:
        yield
    except redis.RedisError as error:
        # Redis quotes the arguments of a command that it does not know, and those of a login hold the password.
        cause = str(error).partition(", with args beginning with")[0]
        if isinstance(error, redis.ResponseError):
            raise Refused(f"{refusal}: {cause}") from None
        raise Unavailable(f"Redis cannot be used: {cause}") from None


def _script() -> str:
    parts = [files("gridclear_workers").joinpath(f"records/{name}.lua").read_text() for name in SCRIPT_PARTS]
    return "\n".join([*parts, "return operations[ARGV[1]](unpack(ARGV, 2))"])


def too_slow(seconds: float) -> TimeLimit:
    return TimeLimit(f"The job was stopped at this service's time limit of {seconds:g} seconds (--job-seconds).")


def holder_name(worker: str, process: int) -> str:
    return f"{worker}/{process}"


def is_chunk(run: str) -> bool:
    return "." in run


def _text(value: bytes | None) -> str | None:
    return value.decode() if value else None


def _record(flat: list[bytes]) -> dict[str, bytes]:
    return {name.decode(): value for name, value in zip(flat[::2], flat[1::2], strict=True)}


def _found(job: str, flat: list[bytes] | None) -> Job:
    if not flat:
        raise NotFound(f"There is no job {job!r}. A finished job is kept only until its `expires_at`.")
    return read_job(_record(flat))
