"""Markets and results as Excel workbooks."""

from collections.abc import Mapping
from typing import Any

import orjson

from gridclear.errors import InvalidInput
from gridclear.formats.tables.export import Rows, market_tables
from gridclear.formats.tables.writing import check_cells, write_workbook
from gridclear.results.encoding import to_json
from gridclear.results.tables import tables_of
from gridclear_schemas.market import Market


def market_workbook(market: Market) -> bytes:
    return write_workbook(market_tables(market))


def result_workbook(result: Mapping[str, Any]) -> bytes:
    try:
        tables = tables_of(orjson.loads(to_json(result)))
    except (AttributeError, TypeError, ValueError):
        raise InvalidInput.at(
            "/result", "result is not that of a study: its lists must hold one kind of item"
        ) from None
    columns = {name: list({column: None for row in table for column in row}) for name, table in tables.items()}
    check_cells(sum(len(table) * len(columns[name]) for name, table in tables.items()))
    sheets: dict[str, Rows] = {
        name: [columns[name], *([row.get(column) for column in columns[name]] for row in table)]
        for name, table in tables.items()
        if columns[name]
    }
    if not sheets:
        raise InvalidInput.at("/result", "result is empty, so there is no table to write")
    return write_workbook(sheets)
