"""Data frames, and pandas' series and indexes over time, read as the sheets that they would be."""

from collections.abc import Iterable, Sequence
from datetime import date, time
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from pydantic_core import to_json

from gridclear.errors import InvalidInput
from gridclear.formats.tables.layout import LAYOUT, PERIODS, REST
from gridclear.formats.tables.numbers import Style
from gridclear.formats.tables.sheet import Cell, Row, Sheet, quoted
from gridclear.formats.tables.times.axis import Entries
from gridclear.formats.tables.times.columns import TimeColumn, Times, find_times
from gridclear.formats.tables.times.names import may_name_time
from gridclear.formats.tables.times.stamps import read_stamp
from gridclear.formats.tables.times.timeline import Listed, line_up

_SAMPLE_ROWS = 50


def is_time_index(index: Any) -> bool:
    return bool(index.nlevels == 1 and index.inferred_type.startswith(("date", "time", "period", "interval")))


def with_index_as_columns(frame: Any) -> Any:
    """Only an unnamed index of numbers says nothing. One of times must not be lost, or its hours would be added up."""
    index = frame.index
    if frame.columns.nlevels > 1:
        frame = frame.set_axis([" ".join(map(str, name)).strip() for name in frame.columns], axis=1)
    if index.nlevels > 1:
        levels = [index.get_level_values(at) for at in range(index.nlevels)]
        if any(map(is_time_index, levels)):
            frame = frame.rename_axis([each.name or ("time" if is_time_index(each) else "id") for each in levels])
    elif index.name is None and is_time_index(index.astype(object)):
        return frame.rename_axis("time").reset_index(allow_duplicates=True) if index.nunique() > 1 else frame
    if frame.index.names != [None]:
        frame = frame.reset_index(drop=all(name in frame.columns for name in index.names))
        is_name = "id" not in frame.columns and str(frame.columns[0]).lower() == "name"
        return frame.rename(columns={frame.columns[0]: "id"}) if is_name else frame
    if "id" not in frame.columns and index.astype(object).inferred_type in ("string", "mixed", "mixed-integer"):
        stamps = [read_stamp(str(each)) for each in index[:_SAMPLE_ROWS]]
        is_timed = all(stamp and (stamp.day or stamp.minute is not None) for stamp in stamps)
        return frame.rename_axis("time" if is_timed and ":" in str(index[0]) else "id").reset_index()
    return frame


def sheet_of(table: str, frame: Any) -> Sheet:
    """Its index is among its columns already. Lists and dicts in cells go into the column `json`."""
    names = [_text(name) for name in frame.columns]
    rows = [Row(-1, dict(enumerate(names)))]
    for number, row in enumerate(zip(frame.astype(object).to_numpy(), frame.isna().to_numpy(), strict=True)):
        given = {at: cell for at, (cell, is_empty) in enumerate(zip(*row, strict=True)) if not is_empty}
        nested = {names[at]: given.pop(at) for at in list(given) if isinstance(given[at], dict | list)}
        cells = {at: _cell(value) for at, value in given.items() if not isinstance(value, str) or value}
        if nested:
            rows[0].cells[len(names)] = REST
            cells[len(names)] = to_json(nested, fallback=lambda value: value.tolist()).decode()
        if cells:
            rows.append(Row(number, cells))
    return Sheet(table, f"The data frame of {table}", rows, is_stated=True)


def is_over_time(table: str, frame: Any) -> bool:
    """Whether it has several times, down a column or across its header."""
    fields = LAYOUT.tables[table].columns
    if all(name in fields for name in frame.columns):
        return False
    times = [name for name in frame.columns if name not in fields and may_name_time(str(name))]
    if any(frame[name].nunique() > 1 for name in times if frame[name].ndim == 1):
        return True
    sheet = sheet_of(table, frame.iloc[:: max(len(frame) // 1000, 1)])
    return find_times(sheet, sheet.rows[0], sheet.rows[1:], has_durations=False) is not None


def _cell(value: Any) -> Cell:
    if type(value) is float and abs(value) < 1e15:
        return value
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Real | Decimal) and abs(float(value)) < 1e15:
        return float(value)
    return quoted(str.__str__(value)) if isinstance(value, str) else _text(value)


def _text(value: Any) -> str:
    if hasattr(value, "left"):  # an interval
        return f"{_text(value.left)} - {_text(value.right)}"
    if hasattr(value, "total_seconds"):
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return str(value)


def is_time(value: Any) -> bool:
    return isinstance(value, date | time | np.datetime64) or hasattr(value, "start_time") or hasattr(value, "left")


def periods_of(values: Iterable[Any], warnings: list[str]) -> list[dict[str, Any]]:
    """From ids or times. Their order stands, since series are given in it."""
    given: Sequence[Any] = list(values)
    is_timed = len(given) > 1 and all(map(is_time, given))
    texts: list[tuple[str, ...]] = [(_text(value),) for value in given]
    sheet = Sheet(PERIODS, "The list of periods", [])
    times = Times(sheet, [TimeColumn(None, "period")], texts, list(range(len(given))))
    if is_timed:
        timeline = line_up([(Entries(times, [""] * len(given)), Style("."))], None, None, warnings)
        for at, period in enumerate(timeline.periods[0]):
            if period != at:
                raise InvalidInput.at(
                    f"/{PERIODS}", f"The times must rise, but {texts[at][0]!r} is out of order or repeated"
                )
    else:
        timeline = line_up([], Listed(times, None), None, warnings)
    return timeline.as_periods()
