"""The routes that read and write files. None of them opens a path or an address."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, NamedTuple, Self

from fastapi import Depends, FastAPI, Path, Query, Request, Response
from pydantic import Field, model_validator

from gridclear.errors import InvalidInput, NotFound
from gridclear.formats import FORMATS, ImportResult, Options, read_market
from gridclear.formats.tables.mapping.survey import FoundColumns, Survey
from gridclear.formats.tables.sizes import TooMany
from gridclear.formats.templates import TEMPLATES
from gridclear.parsing import parse
from gridclear.results.workbooks import market_workbook, result_workbook
from gridclear_schemas.base import FieldFaults, StrictModel
from gridclear_schemas.market import Market
from gridclear_service.api.compute import compute
from gridclear_service.api.openapi import Schemas
from gridclear_service.api.processes import RequestProcesses
from gridclear_service.api.replies import JSON, json_reply
from gridclear_service.limits import Limits

BINARY = {"schema": {"type": "string", "format": "binary"}}
FILE_BODY = {"requestBody": {"required": True, "content": {"application/octet-stream": BINARY}}}
MEDIA_TYPES = {
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "csv": "text/csv",
    "zip": "application/zip",
}


class ExportRequest(StrictModel):
    """One of the two."""

    market: Market | None = Field(default=None, description="A market. Its workbook reads back unchanged.")
    result: dict[str, Any] | None = Field(default=None, description="Any study's result. Each table is a sheet.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.market is None) == (self.result is None):
            raise FieldFaults.at("", "give either market or result")
        return self


class _Reading(NamedTuple):
    format: str | None
    options: Options


async def _reading(
    format: Annotated[str | None, Query(description=f"{', '.join(FORMATS)}. Detected when left out.")] = None,
    decimal: Annotated[str | None, Query(description="point or comma, where the numbers leave it open.")] = None,
    encoding: Annotated[str | None, Query(description="The code page of text, such as cp1250.")] = None,
    periods: Annotated[str | None, Query(description="first (default) or all of PyPSA's snapshots.")] = None,
    dates: Annotated[str | None, Query(description="day-first or month-first, where dates leave it open.")] = None,
    volumes: Annotated[
        str | None, Query(description="steps, or for running totals cumulative, unit-totals or side-totals.")
    ] = None,
    areas: Annotated[str | None, Query(description="system (default) or split, for JEPX's curves.")] = None,
    column: Annotated[list[str] | None, Query(description="HEADER=COLUMN, once for each header to map.")] = None,
) -> _Reading:
    return _Reading(format, Options.named(decimal, encoding, periods, dates, volumes, areas, column))


def download(schemas: Schemas, description: str, problems: list[int], *suffixes: str) -> dict[int | str, Any]:
    responses = schemas.responses(200, str, description, *problems)
    # The first is the one type that client generators know to return as bytes.
    media_types = ["application/octet-stream", *(MEDIA_TYPES[suffix] for suffix in suffixes)]
    responses[200]["content"] = dict.fromkeys(media_types, BINARY)
    return responses


def add_file_routes(app: FastAPI, schemas: Schemas, processes: RequestProcesses, limits: Limits) -> None:
    @app.post(
        "/import",
        operation_id="import_market",
        tags=["Files"],
        summary="Read a workbook, CSV tables, an exchange's files or a grid file into a market",
        responses=schemas.responses(200, ImportResult, "The market, and what the reader has to say about it.", 422),
        openapi_extra=FILE_BODY,
    )
    async def import_market(request: Request, reading: Annotated[_Reading, Depends(_reading)]) -> Response:
        return await processes.run(partial(_import, await request.body(), reading, limits))

    @app.post(
        "/import/columns",
        operation_id="list_columns",
        tags=["Files"],
        summary="List the headers of a file's tables, with what /import takes each for",
        responses=schemas.responses(200, FoundColumns, "The headers, even if /import would refuse the tables.", 422),
        openapi_extra=FILE_BODY,
    )
    async def list_columns(request: Request, reading: Annotated[_Reading, Depends(_reading)]) -> Response:
        return await processes.run(partial(_columns, await request.body(), reading, limits))

    @app.post(
        "/export",
        operation_id="export_workbook",
        tags=["Files"],
        summary="Write a market or a result as an Excel workbook",
        response_class=Response,
        responses=download(schemas, "The workbook.", [422], "xlsx"),
        openapi_extra={"requestBody": {"required": True, "content": {JSON: {"schema": schemas.of(ExportRequest)}}}},
    )
    async def export_workbook(request: Request) -> Response:
        body = await request.body()
        return await processes.run(partial(_export, body, limits))

    @app.get(
        "/templates/{name}",
        operation_id="get_template",
        tags=["Files"],
        summary="Download a small market to fill in",
        response_class=Response,
        responses=download(schemas, "The template.", [404], *MEDIA_TYPES),
    )
    async def get_template(name: Annotated[str, Path(description=f"One of {', '.join(TEMPLATES)}.")]) -> Response:
        if name not in TEMPLATES:
            raise NotFound(f"There is no template {name!r}. The templates are {', '.join(TEMPLATES)}.")
        return attachment(name, await compute(TEMPLATES[name]))


def _import(body: bytes, reading: _Reading, limits: Limits) -> Response:
    surveys: list[Survey] = []
    try:
        imported = _read(body, reading, limits, surveys)
    except InvalidInput as error:
        if surveys and "tables" not in error.extensions:  # a fault of the market as a whole
            error.extensions |= surveys[0].columns()
        raise
    limits.check_document(imported)
    return json_reply(imported)


def _columns(body: bytes, reading: _Reading, limits: Limits) -> Response:
    surveys: list[Survey] = []
    try:
        _read(body, reading, limits, surveys)
    except InvalidInput:
        if not surveys:
            raise
    return json_reply((surveys[0] if surveys else Survey([])).columns())


def _read(body: bytes, reading: _Reading, limits: Limits, surveys: list[Survey]) -> ImportResult:
    if body.lstrip().startswith(b"{"):
        with suppress(InvalidInput):  # the reader knows more encodings
            limits.check_body(body)
    # The early count knows nothing of mapped ids and times, and would take each row for a unit.
    most = None if reading.options.columns else limits.items()
    options = replace(reading.options, max_unpacked_bytes=limits.body_bytes, max_items=most, on_tables=surveys.append)
    try:
        return read_market(body, reading.format, options)
    except TooMany as error:
        raise limits.passed(error.kind, error.pointer) from None


def _export(body: bytes, limits: Limits) -> Response:
    limits.check_body(body)
    request = parse(ExportRequest, body)
    if request.market is not None:
        return attachment("market.xlsx", market_workbook(request.market))
    return attachment("result.xlsx", result_workbook(request.result or {}))


def attachment(name: str, data: bytes, headers: Mapping[str, str] = {}) -> Response:
    headers = {**headers, "Content-Disposition": f'attachment; filename="{name}"'}
    return Response(data, headers=headers, media_type=MEDIA_TYPES[name.rpartition(".")[2]])
