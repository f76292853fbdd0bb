"""The routes that give a job's result to a reader: the report and the readable workbook."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import getitem
from typing import Annotated, Any, NamedTuple

import orjson
from fastapi import FastAPI, Query, Response

from gridclear.errors import NotFound
from gridclear.results.encoding import to_json
from gridclear.results.findings import FINDING, finding_in
from gridclear.results.origin import Origin
from gridclear.results.pieces import rows_in
from gridclear.results.report import outline_of
from gridclear.results.report.outline import Outline
from gridclear.results.report.page import POLICY, report_page
from gridclear.results.report.workbook import readable_workbook
from gridclear.studies import sweep
from gridclear_service.api.compute import compute
from gridclear_service.api.files import attachment, download
from gridclear_service.api.jobs import JobId
from gridclear_service.api.openapi import Schemas
from gridclear_service.api.processes import RequestProcesses
from gridclear_service.api.queue import JobQueue
from gridclear_service.api.tables import NO_STORE
from gridclear_workers.jobs import InPieces

# Of a result in pieces, charts use these lists' series. Those of a group are of use only together.
_CHARTED = (
    ("published_prices",),
    ("buses", "bids", "loads"),
    ("competitive/buses", "competitive/bids", "competitive/loads"),
)
_MOST_PIECES = 30
MOST_ROW_BYTES = 50_000_000
_PAGE_HEADERS = NO_STORE | {
    "Content-Security-Policy": f"{POLICY}; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Content-Disposition": 'inline; filename="report.html"',
}

Notes = Annotated[
    list[str] | None, Query(description="A note on how the files were read, such as a warning of /import. Repeat it.")
]


class _Stored(NamedTuple):
    """As much of a job as a reader is shown. It stays bytes until a request process has it."""

    model: str
    origin: Origin
    result: bytes
    pieces: dict[str, list[bytes]]  # by the path of their list
    rows: list[bytes]
    is_cut: bool  # a sweep has more rows


def add_report_routes(app: FastAPI, schemas: Schemas, queue: JobQueue, processes: RequestProcesses) -> None:
    async def written(id: str, write: Callable[[Outline, Origin], Any], notes: list[str] | None) -> Any:
        return await processes.run(partial(_write, write, await _read(queue, id), notes or ()))

    @app.get(
        "/jobs/{id}/report",
        operation_id="get_report",
        tags=["Jobs"],
        summary="Get a job's report: one HTML file that needs no network",
        response_class=Response,
        responses=schemas.text_responses("text/html", "The report.", 404, 422, 503),
    )
    async def get_report(id: JobId, note: Notes = None) -> Response:
        return Response(await written(id, report_page, note), headers=_PAGE_HEADERS, media_type="text/html")

    @app.get(
        "/jobs/{id}/workbook",
        operation_id="get_workbook",
        tags=["Jobs"],
        summary="Download a job's readable workbook: a summary and the main tables",
        response_class=Response,
        responses=download(schemas, "The workbook.", [404, 422, 503], "xlsx"),
    )
    async def get_workbook(id: JobId, note: Notes = None) -> Response:
        return attachment("report.xlsx", await written(id, readable_workbook, note), NO_STORE)


async def _read(queue: JobQueue, id: str) -> _Stored:
    job = await queue.get(id)
    if job["status"] != "succeeded":
        raise NotFound(f"Job {id} has no report or workbook, since its status is {job['status']}.")
    result, pieces, rows, size = job["result"], dict[str, list[bytes]](), list[bytes](), 0
    if isinstance(result, InPieces):
        index = await compute(result.read)
        result = index["result"]
        for group in _CHARTED:
            wanted = {path: index["tables"][name] for path in group if (name := f"{path}/series") in index["tables"]}
            if sum(map(len, wanted.values())) <= _MOST_PIECES:
                pieces |= {
                    path: [each async for each in queue.pieces(id, numbers)]
                    for path, numbers in wanted.items()
                    if numbers
                }
    elif job["model"] == sweep.MODEL:
        async for batch in await queue.all_rows(id):
            if (size := size + sum(map(len, batch))) > MOST_ROW_BYTES:
                break
            rows += batch
    origin = Origin(job["request_hash"], job["version"])
    return _Stored(job["model"], origin, await compute(partial(to_json, result)), pieces, rows, size > MOST_ROW_BYTES)


def _write(write: Callable[[Outline, Origin], Any], stored: _Stored, notes: Sequence[str] = ()) -> Any:
    result = orjson.loads(stored.result) or {}
    for path, pieces in stored.pieces.items():
        reduce(getitem, path.split("/"), result)[:] = [row for piece in pieces for row in rows_in(piece)]
    if stored.model == sweep.MODEL:
        result["rows"] = [*map(orjson.loads, stored.rows)]
    if stored.is_cut:
        what = "tables and the chart" if FINDING in result else "finding, the tables and the chart"
        result[FINDING] = finding_in(stored.model, result)
        text = f"The {what} have only the first {len(stored.rows):,} points. The CSV of the rows has all."
        result[FINDING]["warnings"].insert(0, text)
    return write(outline_of(stored.model, result, notes), stored.origin)
