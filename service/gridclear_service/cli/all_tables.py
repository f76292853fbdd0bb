"""Every table of any result as text. They are never wrapped or cut, so `grep` and `less -S` work on them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import orjson
from rich.cells import cell_len

from gridclear.results.findings import FINDING
from gridclear.results.flattening import tables_of
from gridclear.results.pieces import without_row_series
from gridclear.results.table import SERIES
from gridclear.results.wording import NO_VALUE, gap_text, printable

GAPS = ("gap", "pricing_gap")
CONTAINERS = (dict, list)
_FEW_BUSES = 8
_FEW_NAMES = 8


def all_tables(result: Mapping[str, Any]) -> Iterator[list[str]]:
    """Series are left out, but for the table of periods and the prices of a few buses."""
    yield from _sections("", _shown(orjson.loads(without_row_series(result))))
    yield from _over_time(result)


def _shown(value: Any) -> Any:
    if isinstance(value, dict):
        # Beside a markup or an offer's price, the multiplier is always 1, which would read as a true bid.
        hidden = (
            SERIES,
            FINDING,
            "periods",
            "duration_curve",
            *["multiplier"] * ("markup" in value or "offer_price" in value),
        )
        return {name: _shown(item) for name, item in value.items() if name not in hidden}
    return [*map(_shown, value)] if isinstance(value, list) else value


def _over_time(result: Mapping[str, Any]) -> Iterator[list[str]]:
    if "periods" not in result:
        return
    tables = tables_of(result)
    periods = [{name: cell for name, cell in row.items() if name != "warnings"} for row in tables["periods"].records()]
    if 1 < len(tables.get("buses", ())) <= _FEW_BUSES:
        prices = tables["buses/series"].records()
        for index, row in enumerate(prices):
            periods[index % len(periods)][f"at {row['id']}"] = row["price"]
    yield ["periods", *_table(periods)]
    yield [
        "In the other tables, MW and prices are means over the periods, and money is summed.",
        "For each period's, use --table NAME with a name such as:",
        *(f"  {printable(name)}" for name in [name for name in tables if name.endswith(f"/{SERIES}")][:_FEW_NAMES]),
    ]


def _sections(path: str, value: Any) -> Iterator[list[str]]:
    """A block of lines for each object and list, headed by its path."""
    heading = [printable(path)] if path else []
    if isinstance(value, dict):
        if plain := {name: item for name, item in value.items() if not isinstance(item, CONTAINERS)}:
            yield heading + _pairs(plain)
        yield from _children(path, value)
    elif value and all(isinstance(item, dict) for item in value):
        if all("id" in item or not any(isinstance(cell, CONTAINERS) for cell in item.values()) for item in value):
            yield heading + _table(value)
            for item in value:
                yield from _children(f"{path}/{item.get('id')}", item)
        else:
            for index, item in enumerate(value):
                yield from _sections(f"{path}/{index}", item)
    elif value:
        yield heading + [f"  {_cell(item)}" for item in value]


def _children(path: str, parent: Mapping[str, Any]) -> Iterator[list[str]]:
    for name, item in parent.items():
        if isinstance(item, CONTAINERS):
            yield from _sections(f"{path}/{name}" if path else name, item)


def _pairs(values: Mapping[str, Any]) -> list[str]:
    texts = [cell_texts(name, [value])[0] for name, value in values.items()]
    is_text = any(isinstance(value, str) for value in values.values())
    return _rows([_aligned([printable(name) for name in values], False), _aligned(texts, to_right=not is_text)])


def _table(items: Sequence[Mapping[str, Any]]) -> list[str]:
    names = {name: None for item in items for name, cell in item.items() if not isinstance(cell, CONTAINERS)}
    return _rows([_column(name, [item.get(name) for item in items]) for name in names])


def cell_texts(name: str, values: Sequence[Any]) -> list[str]:
    # Multipliers, regrets and indices are small, and need more places than MW and money.
    numbers = [value for value in values if isinstance(value, float)]
    places = 4 if all(abs(x) < 10 for x in numbers) and any(round(x, 2) != round(x, 4) for x in numbers) else 2
    return [_cell(value, places, name) for value in values]


def _column(name: str, values: Sequence[Any]) -> list[str]:
    is_text = any(isinstance(value, str) for value in values)
    return _aligned([printable(name), *cell_texts(name, values)], to_right=not is_text)


def _aligned(cells: Sequence[str], to_right: bool) -> list[str]:
    widths = [len(cell) if cell.isascii() else cell_len(cell) for cell in cells]
    widest = max(widths)
    pads = (" " * (widest - width) for width in widths)
    return [pad + cell if to_right else cell + pad for pad, cell in zip(pads, cells, strict=True)]


def _rows(columns: Sequence[Sequence[str]]) -> list[str]:
    return [("  " + "  ".join(row)).rstrip() for row in zip(*columns, strict=True)]


def _cell(value: Any, places: int = 4, name: str = "") -> str:
    if value is None:
        return NO_VALUE
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return gap_text(value) if name in GAPS else f"{value:z,.{places}f}"
    return printable(str(value))
