"""The routes that post, poll, cancel and list jobs."""

import re
from collections.abc import AsyncIterator, Mapping, Sequence
from functools import partial
from typing import Annotated, Any

from fastapi import FastAPI, Header, Path, Query, Request, Response
from fastapi.responses import StreamingResponse

from gridclear.results.encoding import to_json
from gridclear.studies import sweep
from gridclear.studies.registry import studies_by_route
from gridclear.studies.study import Study
from gridclear_service.api.compute import compute
from gridclear_service.api.context import note_job
from gridclear_service.api.openapi import Schemas
from gridclear_service.api.processes import RequestProcesses
from gridclear_service.api.queue import JobQueue
from gridclear_service.api.replies import JSON, RETRY_AFTER, json_reply
from gridclear_service.api.request_work import SMALL_BYTES, identify
from gridclear_service.limits import Limits
from gridclear_workers.jobs import InPieces, Job, JobPage, is_finished

MAX_WAIT_SECONDS = 600
WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)"?\s*(?:$|[,;])', re.IGNORECASE)

JobId = Annotated[str, Path(description="The job's `id`.")]
Prefer = Annotated[
    str | None,
    Header(description=f"`wait=N` holds the reply until the job ends or N seconds pass, at most {MAX_WAIT_SECONDS}."),
]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Makes a retry safe: while the job is kept, the same key and request get the same job.",
    ),
]


def wait_seconds(preferences: Sequence[str]) -> float:
    """RFC 7240: preferences may be spread over several headers, and one that is not understood is ignored."""
    found = WAIT.search(",".join(preferences))
    return min(float(found[1]), MAX_WAIT_SECONDS) if found else 0


async def _job_reply(queue: JobQueue, request: Request, job: Job, status: int) -> Response:
    job = await queue.wait(job, wait_seconds(request.headers.getlist("prefer")), request.is_disconnected)
    headers = {"Cache-Control": "no-store"} | ({} if is_finished(job) else RETRY_AFTER)
    if status == 202:
        headers["Location"] = f"{request.scope.get('root_path', '')}/jobs/{job['id']}"
    return await _with_result(queue, job, status, headers)


async def _with_result(queue: JobQueue, job: Job, status: int, headers: Mapping[str, str] | None = None) -> Response:
    """Rows and pieces are passed on as they are read, so that their number does not set the API's memory."""
    if isinstance(stored := job["result"], InPieces):
        result = queue.pieces(job["id"], range((await compute(stored.read))["pieces"]))
    elif job["model"] == sweep.MODEL and job["status"] == "succeeded":
        result = _sweep_result(await queue.all_rows(job["id"]), to_json(stored))
    else:
        return json_reply(job, status, headers)

    async def parts() -> AsyncIterator[bytes]:
        yield to_json({name: value for name, value in job.items() if name != "result"})[:-1] + b',"result":'
        async for part in result:
            yield part
        yield b"}"

    return StreamingResponse(parts(), status, headers, JSON)


async def _sweep_result(batches: AsyncIterator[list[bytes]], rest: bytes) -> AsyncIterator[bytes]:
    """`rest` is an object of the other fields, or null if an earlier version ran the sweep."""
    yield b'{"rows":['
    comma = b""
    async for rows in batches:
        yield comma + b",".join(rows)
        comma = b","
    yield b"]}" if rest == b"null" else b"]," + rest[1:]


def add_study_routes(
    app: FastAPI, schemas: Schemas, queue: JobQueue, processes: RequestProcesses, limits: Limits
) -> None:
    for route, studies in studies_by_route().items():
        _add_study_route(app, schemas, queue, processes, limits, route, studies)


def _add_study_route(
    app: FastAPI,
    schemas: Schemas,
    queue: JobQueue,
    processes: RequestProcesses,
    limits: Limits,
    route: str,
    studies: list[Study[Any]],
) -> None:
    # Named after the route alone, so that a new model there changes no generated client.
    name = route.removesuffix("/jobs").strip("/").replace("-", "_").replace("/", "_")
    responses = schemas.responses(202, Job, "The job.", 422, 503)
    responses[202]["headers"] = {"Location": {"description": "Where to poll the job.", "schema": {"type": "string"}}}

    @app.post(
        route,
        status_code=202,
        operation_id=f"submit_{name}",
        tags=["Studies"],
        summary=studies[0].summary if len(studies) == 1 else "Run the study that `model` names",
        description="\n".join(f"- `{study.model}`: {study.summary}" for study in studies),
        responses=responses,
        openapi_extra=schemas.request_body(studies),
    )
    async def submit(request: Request, prefer: Prefer = None, key: IdempotencyKey = None) -> Response:
        body = await request.body()
        run = compute if len(body) <= SMALL_BYTES else processes.run
        model, digest, points = await run(partial(identify, route, body, limits))
        job = await queue.submit(model, digest, body, points, key or "")
        note_job(job["id"])
        return await _job_reply(queue, request, job, 202)


def add_job_routes(app: FastAPI, schemas: Schemas, queue: JobQueue) -> None:
    @app.get(
        "/jobs",
        operation_id="list_jobs",
        tags=["Jobs"],
        summary="List jobs, newest first, without their results",
        responses=schemas.responses(200, JobPage, "One page of jobs.", 422, 503),
    )
    async def list_jobs(
        limit: Annotated[int, Query(ge=1, le=1000, description="Jobs a page.")] = 50,
        cursor: Annotated[str | None, Query(pattern="^[0-9]{1,15}$", description="A page's `next_cursor`.")] = None,
    ) -> Response:
        return json_reply(await queue.page(cursor, limit))

    @app.get(
        "/jobs/{id}",
        operation_id="get_job",
        tags=["Jobs"],
        summary="Poll a job",
        responses=schemas.responses(200, Job, "The job.", 404, 503),
    )
    async def get_job(request: Request, id: JobId, prefer: Prefer = None) -> Response:
        return await _job_reply(queue, request, await queue.get(id), 200)

    @app.delete(
        "/jobs/{id}",
        operation_id="cancel_job",
        tags=["Jobs"],
        summary="Cancel a job",
        responses=schemas.responses(200, Job, "The job: cancelled, or unchanged if it had ended.", 404, 503),
    )
    async def cancel_job(id: JobId) -> Response:
        return await _with_result(queue, await queue.cancel(id), 200)
