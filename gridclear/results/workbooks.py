"""Markets and results as Excel workbooks."""

from collections.abc import Mapping
from typing import Any

from gridclear.errors import InvalidInput
from gridclear.formats.tables.export import Rows, market_tables
from gridclear.formats.tables.writing import check_cells, write_workbook
from gridclear.results.flattening import tables_of
from gridclear_schemas.market import Market


def market_workbook(market: Market) -> bytes:
    return write_workbook(market_tables(market))


def result_workbook(result: Mapping[str, Any]) -> bytes:
    try:
        tables = tables_of(result)
    except (AttributeError, LookupError, StopIteration, TypeError, ValueError):
        raise InvalidInput.at(
            "/result", "result is not that of a study: its lists must hold one kind of item"
        ) from None
    check_cells(sum(len(table) * len(table.names) for table in tables.values()))
    sheets: dict[str, Rows] = {
        name: [list(table.columns), *map(list, table.rows())] for name, table in tables.items() if table
    }
    if not sheets:
        raise InvalidInput.at("/result", "result is empty, so there is no table to write")
    return write_workbook(sheets)
