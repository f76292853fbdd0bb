"""The routes that read a job's result in parts: a sweep's rows in pages, and any table as CSV."""

import re
from collections.abc import AsyncIterator, Callable
from functools import partial
from typing import Annotated, TypeVar

import orjson
from fastapi import FastAPI, Path, Query, Response
from fastapi.responses import StreamingResponse
from pydantic import Field
from typing_extensions import TypedDict

from gridclear.errors import NotFound
from gridclear.results.encoding import as_plain
from gridclear.results.flattening import period_ids, table_named, tables_of
from gridclear.results.pieces import rows_in
from gridclear.results.series import LongTable
from gridclear.results.table import Table
from gridclear.studies import sweep
from gridclear_schemas.sweep import Row
from gridclear_service.api.compute import compute
from gridclear_service.api.jobs import JobId
from gridclear_service.api.openapi import Schemas
from gridclear_service.api.queue import JobQueue
from gridclear_service.api.replies import json_reply
from gridclear_workers.jobs import InPieces, Job

T = TypeVar("T")

CSV = "text/csv"
NO_STORE = {"Cache-Control": "no-store"}


class RowPage(TypedDict):
    """Finished rows of a sweep, in the order of its points."""

    rows: list[Row]
    next_cursor: Annotated[
        str | None, Field(description="The `cursor` of the next page; null once the job has ended and no row is left.")
    ]


class TableList(TypedDict):
    tables: Annotated[list[str], Field(description="The names that `/jobs/{id}/tables/{name}` takes.")]


def add_table_routes(app: FastAPI, schemas: Schemas, queue: JobQueue) -> None:
    @app.get(
        "/jobs/{id}/rows",
        operation_id="list_rows",
        tags=["Jobs"],
        summary="Read a sweep's finished rows in pages, while it runs or after it has ended in any way",
        responses=schemas.responses(200, RowPage, "One page of rows.", 404, 422, 503),
    )
    async def list_rows(
        id: JobId,
        limit: Annotated[int, Query(ge=1, le=10_000, description="The most rows on the page.")] = 1000,
        cursor: Annotated[str | None, Query(pattern="^[0-9]{1,9}$", description="A page's `next_cursor`.")] = None,
    ) -> Response:
        if (await queue.get(id))["model"] != sweep.MODEL:
            raise NotFound(f"Job {id} is not a sweep, so it has no rows. /jobs/{id}/tables lists its tables.")
        rows, point = await queue.rows(id, int(cursor or 0), limit)
        page = {"rows": list(map(orjson.Fragment, rows)), "next_cursor": None if point is None else str(point)}
        return json_reply(page, headers=NO_STORE)

    @app.get(
        "/jobs/{id}/tables",
        operation_id="list_tables",
        tags=["Jobs"],
        summary="List the tables of a job's result",
        responses=schemas.responses(200, TableList, "Their names.", 404, 503),
    )
    async def list_tables(id: JobId) -> Response:
        job = await queue.get(id)
        return json_reply(TableList(tables=list(await compute(lambda: _tables(job)))))

    @app.get(
        "/jobs/{id}/tables/{name:path}",
        operation_id="get_table",
        tags=["Jobs"],
        summary="Download a table of a job's result as CSV",
        response_class=Response,
        responses=schemas.text_responses(CSV, "The table, with a header line.", 404, 503),
    )
    async def get_table(
        id: JobId, name: Annotated[str, Path(description="A table's name, which `.csv` may follow.")]
    ) -> Response:
        job, name = await queue.get(id), name.removesuffix(".csv")
        table = await compute(lambda: table_named(_tables(job), name))
        file_name = re.sub(r"[^A-Za-z0-9_]+", "-", name)[:100]
        headers = NO_STORE | {"Content-Disposition": f'attachment; filename="{file_name}.csv"'}
        if job["model"] == sweep.MODEL and name == "rows":
            batches = _as_csv(await queue.all_rows(id), lambda rows: Table.from_rows([*map(orjson.loads, rows)]))
            return StreamingResponse(batches, headers=headers, media_type=CSV)
        if isinstance(table, _StoredApart):
            return StreamingResponse(
                _as_csv(queue.pieces(id, table.pieces), table.read), headers=headers, media_type=CSV
            )
        return Response(await compute(table.to_csv), headers=headers, media_type=CSV)


class _StoredApart(Table):
    """A long table whose rows are in some pieces of the result."""

    def __init__(self, periods: list[str], pieces: list[int]) -> None:
        super().__init__({})
        self._periods, self.pieces = periods, pieces

    def read(self, piece: bytes) -> Table:
        return LongTable.of_rows(self._periods, rows_in(piece))


def _tables(job: Job) -> dict[str, Table]:
    if job["model"] == sweep.MODEL:
        return {"rows": Table({})} | tables_of(as_plain(job["result"]) or {})  # the rows are stored apart
    if job["status"] != "succeeded":
        raise NotFound(f"Job {job['id']} has no tables, since its status is {job['status']}.")
    if not isinstance(stored := job["result"], InPieces):
        return tables_of(as_plain(stored))
    index = stored.read()
    tables, periods = tables_of(index["result"]), period_ids(index["result"])
    return {name: _StoredApart(periods, pieces) if pieces else tables[name] for name, pieces in index["tables"].items()}


async def _as_csv(batches: AsyncIterator[T], read: Callable[[T], Table]) -> AsyncIterator[bytes]:
    def convert(batch: T, with_header: bool) -> bytes:
        return read(batch).to_csv(with_header)

    is_first = True
    async for batch in batches:
        yield await compute(partial(convert, batch, is_first))
        is_first = False
