"""A job as its caller sees it."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, cast

import orjson
from pydantic import Field
from typing_extensions import TypedDict

from gridclear.engine import deadline
from gridclear_workers.problems import Problem

if TYPE_CHECKING:
    Progress = deadline.Progress
else:  # before Python 3.12, pydantic describes only typing_extensions' TypedDict
    Progress = TypedDict("Progress", deadline.Progress.__annotations__, total=False)

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class JobSummary(TypedDict):
    """A job without its result."""

    id: Annotated[str, Field(description="The job is at /jobs/{id}.")]
    model: Annotated[str, Field(description="The kind of study.")]
    status: Annotated[Status, Field(description="A job that is not queued or running has ended for good.")]
    progress: Annotated[Progress | None, Field(description="The study's latest report, if it has made one.")]
    error: Annotated[Problem | None, Field(description="Why the job failed.")]
    cached: Annotated[bool, Field(description="The result was already there when the job was posted.")]
    attempts: Annotated[int, Field(description="How often the computation was started.")]
    created_at: Annotated[datetime, Field(description="When the job was posted.")]
    started_at: Annotated[datetime | None, Field(description="When its computation last started.")]
    finished_at: Annotated[datetime | None, Field(description="When it ended.")]
    expires_at: Annotated[datetime | None, Field(description="When the finished job is forgotten.")]
    request_hash: Annotated[
        str | None, Field(description="SHA-256 of the request and the version. All spellings of a request share it.")
    ]
    version: Annotated[str | None, Field(description="Of the gridclear that took the job.")]


class Job(JobSummary):
    """A study that is computed in the background. `result` is null until it has succeeded."""

    result: Any


class PieceIndex(TypedDict):
    """What a run stores in place of a result that is in pieces."""

    pieces: int
    tables: dict[str, list[int]]  # every table in order, with the pieces that hold it if it is a long one
    result: Any  # without the series of its rows


class InPieces(NamedTuple):
    """Stands for such a result in a job."""

    stored: bytes

    def read(self) -> PieceIndex:
        return cast(PieceIndex, orjson.loads(self.stored))


class JobPage(TypedDict):
    """Jobs, newest first."""

    jobs: list[JobSummary]
    next_cursor: Annotated[str | None, Field(description="The `cursor` of the next page; null on the last one.")]


def is_finished(job: JobSummary) -> bool:
    return job["status"] not in ("queued", "running")


def read_summary(record: Mapping[str, bytes]) -> JobSummary:
    def moment(name: str) -> datetime | None:
        # A job that shares a computation cannot start or end before it was posted.
        return _time(max(int(record[name]), int(record["created_at"]))) if name in record else None

    return JobSummary(
        id=record["id"].decode(),
        model=record["model"].decode(),
        status=cast(Status, record["status"].decode()),
        progress=orjson.loads(record.get("progress", b"null")),
        error=orjson.loads(record.get("error", b"null")),
        cached=record["cached"] == b"1",
        attempts=int(record["attempts"]),
        created_at=_time(int(record["created_at"])),
        started_at=moment("started_at"),
        finished_at=moment("finished_at"),
        expires_at=moment("expires_at"),
        request_hash=record.get("run_digest", b"").decode().rpartition(":")[2] or None,
        version=record.get("engine", b"").decode() or None,
    )


def read_job(record: Mapping[str, bytes]) -> Job:
    """The result stays the bytes that were stored, since it may be megabytes long."""
    result = record.get("result", b"null")
    return Job(**read_summary(record), result=InPieces(result) if "pieces" in record else orjson.Fragment(result))


def _time(milliseconds: int) -> datetime:
    return EPOCH + timedelta(milliseconds=milliseconds)
