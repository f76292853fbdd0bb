"""Files or sheets of one layout, one for each day, as one sheet."""

import re
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import PurePosixPath
from typing import NamedTuple

from gridclear.errors import InvalidInput, name_some
from gridclear.formats.missing_days import name_missing_days
from gridclear.formats.tables.annexes import has_annex_name
from gridclear.formats.tables.curve_headers import speaks_of_totals
from gridclear.formats.tables.file_names import IF_DAYS, day_in_name, is_plain_name, path_of, split_day
from gridclear.formats.tables.finding import SCALES, Part, parts_of
from gridclear.formats.tables.found import Found
from gridclear.formats.tables.headers import key_of, table_named
from gridclear.formats.tables.items import Json
from gridclear.formats.tables.kinds import kind_by_names
from gridclear.formats.tables.layout import Layout
from gridclear.formats.tables.series.quantities import hint_in
from gridclear.formats.tables.series.targets import is_spare_name
from gridclear.formats.tables.sheet import Cell, Row, Sheet, cell_text, column_texts
from gridclear.formats.tables.times.columns import Role, time_columns
from gridclear.formats.tables.times.covering import days_meant
from gridclear.formats.tables.times.header_rows import times_across
from gridclear.formats.tables.times.stamps import read_stamp

_HEADER_WITHIN = 50
_VERSION = re.compile(r"(?i)\(\d+\)|(?<![a-z])(v|rev)\d+|(?<![a-z])(final|revised)(?![a-z])")


class _RowNumber(int):
    """Unique in the joined sheet. A message shows the number that the row has in its own."""

    own: int

    def __format__(self, spec: str) -> str:
        return format(self.own, spec)


@dataclass
class Days(Sheet):
    starts: list[int] = field(default_factory=list)  # what is added to each source's row numbers
    sources: list[tuple[Sheet, dict[int, int]]] = field(default_factory=list)  # with each column's place there

    def place(self, row: int, column: int | None = None, header: str = "") -> str:
        at = max(bisect_right(self.starts, row) - 1, 0)
        sheet, columns = self.sources[at]
        return sheet.place(row - self.starts[at], None if column is None else columns.get(column), header)


class _Day(NamedTuple):
    sheet: Sheet
    parts: list[Part]
    named_day: str
    name: str  # without the day


def join_days(sheets: list[Sheet], layout: Layout, warnings: list[str]) -> list[Sheet]:
    heads = [{_texts(row) for row in sheet.rows[:_HEADER_WITHIN]} - {frozenset()} for sheet in sheets]
    uses, files = Counter(head for own in heads for head in own), Counter(map(path_of, sheets))
    groups: dict[object, list[_Day]] = defaultdict(list)
    for sheet, own in zip(sheets, heads, strict=True) if len(sheets) > 1 else ():
        may_be = day_in_name(sheet) or any(uses[head] > 1 for head in own)
        if may_be and (day := _as_day(sheet, files[path_of(sheet)] == 1, layout)):
            groups[_kin(day, layout)].append(day)
    joined: dict[int, list[Sheet]] = {}
    for group in (group for group in groups.values() if len(group) > 1 and _are_days(group)):
        members = {id(day.sheet) for day in group}
        others = {table_named(sheet.name, layout.tables) for sheet in sheets if id(sheet) not in members} - {None}
        if _are_backups(group[0], others, layout):
            continue
        try:
            joined |= {key: [] for key in members} | {id(group[0].sheet): _joined(group, warnings)}
        except InvalidInput:
            name = group[0].name
            if "offers" not in others or table_named(name, layout.tables) or hint_in([name]).quantity:
                raise  # else they may be notes, and are judged one by one
    return [each for sheet in sheets for each in joined.get(id(sheet), [sheet])]


def _texts(row: Row) -> frozenset[str]:
    return frozenset(key_of(cell) for cell in row.cells.values() if isinstance(cell, str) and not cell[0].isdigit())


def _are_backups(day: _Day, others: set[str | None], layout: Layout) -> bool:
    """`offers 2025-01-01` beside `offers` is an old copy."""
    if table_named(day.sheet.name, layout.tables) or has_annex_name(day.sheet):
        return False
    kind = table_named(day.name, layout.tables)
    if not kind and not _time_columns(day.parts[0]):
        kind = kind_by_names(day.parts[0].header, layout, is_loose=True)
    return kind in others


def _as_day(sheet: Sheet, is_whole_file: bool, layout: Layout) -> _Day | None:
    name = sheet.name
    if is_plain_name(name) and is_whole_file and path_of(sheet):
        name = PurePosixPath(path_of(sheet)).stem
    name = _VERSION.sub("", split_day(name)[1]).strip(" _-.")
    if sheet.is_stated or is_spare_name(name) or not (parts := parts_of(sheet, layout)):
        return None
    day = _Day(sheet, parts, day_in_name(sheet), name)
    return day if day.named_day or any(_has_dates(part) for part in parts) else None


def _kin(day: _Day, layout: Layout) -> object:
    """What the days of one table share. With no date in their names, that is their headers."""
    if day.named_day:
        return key_of(day.name)
    headers = tuple(frozenset(_names(part.header)) for part in day.parts)
    return headers, table_named(day.name, layout.tables) or hint_in([day.name]).quantity


def _names(header: Row) -> dict[tuple[str, int], int]:
    """The place of each header, with how many like it came before."""
    names: dict[tuple[str, int], int] = {}
    for at, cell in header.cells.items():
        key = key_of(cell_text(cell))
        names[key, sum(other == key for other, _ in names)] = at
    return names


def _time_columns(part: Part) -> list[int]:
    across = times_across(part.header, part.body) if part.body else []
    columns = time_columns(part.header, part.body, across, has_durations=False) if part.body else []
    return [each.at for each in columns if each.at is not None and each.role is Role.TIME]


def _has_dates(part: Part) -> bool:
    texts = [text for at in _time_columns(part) for text in column_texts(part.body[:5], at)]
    texts += map(cell_text, part.header.cells.values())
    return any((stamp := read_stamp(text)) and stamp.day for text in texts) or "year" in map(key_of, texts)


def _times(day: _Day, part: Part) -> set[tuple[str, ...]]:
    """With its day first."""
    if not _has_dates(part):
        return {(day.named_day,)}
    columns, above = [], ""
    for at in _time_columns(part):
        columns.append([above := text or above for text in column_texts(part.body, at)])
    columns.sort(key=lambda texts: not ((stamp := read_stamp(texts[0])) and stamp.day))
    return {texts for texts in zip(*columns, strict=True) if any(map(str.isdigit, texts[0]))}


def _are_days(group: list[_Day]) -> bool:
    """Tables that all have the same dates are of different things, such as zones."""
    if group[0].named_day:
        return len({day.named_day for day in group}) > 1 or len({day.sheet.name for day in group}) > 1
    times = [_times(day, day.parts[0]) for day in group]
    return any(each.isdisjoint(times[0]) for each in times[1:])


def _joined(group: list[_Day], warnings: list[str]) -> list[Sheet]:
    first, sheets = group[0], []
    for day in group:
        if [part.title for part in day.parts] != [part.title for part in first.parts]:
            raise InvalidInput.at("", f"{day.sheet.label} has other tables than {_lower(first.sheet)}: make them alike")
        for (number, own), (_, usual) in zip(_titles(day), _titles(first), strict=True):
            if own != usual:
                detail = f"only one of this and {_lower(first.sheet)} has a title that speaks of {min(own ^ usual)!r}"
                raise day.sheet.error(f"{detail}: give every day the same units, in the columns' headers", number)
    for parts in zip(*(day.parts for day in group), strict=True):
        name = parts[0].title or parts[0].words * (len(first.parts) > 1) or first.name
        if _are_copies(parts):
            sheet = first.sheet
            rows = [parts[0].header, *parts[0].body]
            sheets.append(Sheet(name, sheet.label, _above(first, rows), sheet.usual_decimal, sheet.is_text))
            warnings.append(f"{sheet.place(parts[0].header.number)}: all {len(group)} days have this table alike.")
        else:
            _refuse_repeats(group, parts)
            sheets.append(_one_sheet(name, group, parts))
            labels = name_some([path_of(day.sheet) or day.sheet.name for day in group], 3)
            source = "their dates" if _has_dates(parts[0]) else "the dates in their names"
            warnings.append(f"{len(group):,} tables of one layout are joined by {source}: {labels}.")
    return sheets


def _titles(day: _Day) -> Iterator[tuple[int, set[str]]]:
    """For each table, where its title is and what that says of units. Only the first day's title is kept."""
    for part in day.parts:
        rows = _above(day, [part.header])
        text = " ".join(cell_text(cell) for row in rows[:-1] for cell in row.cells.values())
        yield (
            rows[0].number,
            set(SCALES.findall(text.lower())) | ({"running totals"} if speaks_of_totals(text) else set()),
        )


def _above(day: _Day, rows: list[Row]) -> list[Row]:
    """A table keeps its title, which may give its unit."""
    if (number := rows[0].number) == day.parts[0].header.number:
        return [row for row in day.sheet.rows[:_HEADER_WITHIN] if row.number < number] + rows
    return [
        Row(number - 1, {0: part.words}) for part in day.parts if part.header.number == number and part.words
    ] + rows


def _are_copies(parts: tuple[Part, ...]) -> bool:
    """Each day's folder may repeat the lines or the plants."""
    first = parts[0]
    if not first.body or _time_columns(first) or times_across(first.header, first.body):
        return False
    cells = [[row.cells for row in (part.header, *part.body)] for part in parts]
    return all(each == cells[0] for each in cells)


def _refuse_repeats(group: list[_Day], parts: tuple[Part, ...]) -> None:
    seen: dict[tuple[str, ...], _Day] = {}
    for day, part in zip(group, parts, strict=True):
        for texts in sorted(_times(day, part)):
            if (other := seen.setdefault(texts, day)) is not day:
                both = f"both {_lower(other.sheet)} and {_lower(day.sheet)}"
                raise InvalidInput.at("", f"The day {texts[0][:40]!r} is repeated, in {both}: keep one")


def _lower(sheet: Sheet) -> str:
    return sheet.label[0].lower() + sheet.label[1:]


def _one_sheet(name: str, group: list[_Day], parts: tuple[Part, ...]) -> Sheet:
    first, header = group[0].sheet, parts[0].header
    names, has_dates = _names(header), _has_dates(parts[0])
    last = max(at for part in parts for row in (part.header, *part.body) for at in row.cells)
    marks = {day.sheet.usual_decimal for day in group}
    label = f"{first.label} (with {len(group) - 1:,} more)"
    sheet = Days(name, label, [], first.usual_decimal if len(marks) == 1 else None, first.is_text)
    added: dict[int, Cell] = {} if has_dates else {last + 1: "Date"}
    sheet.rows += _above(group[0], [Row(header.number, header.cells | added)])
    start = 0
    for day, part in zip(group, parts, strict=True):
        own = _names(part.header)
        for key in sorted(own.keys() ^ names.keys()):
            text = cell_text(part.header.cells[own[key]] if key in own else header.cells[names[key]])[:60]
            detail = f"only one of this and {_lower(first)} has the column {text!r}: give every day the same columns"
            raise day.sheet.error(detail, part.header.number)
        moved = {own[key]: at for key, at in names.items()}
        sheet.starts.append(start)
        sheet.sources.append((day.sheet, {at: own[key] for key, at in names.items()}))
        for row in part.body:
            if (stray := min(row.cells.keys() - moved.keys(), default=None)) is not None and stray > min(moved):
                raise day.sheet.error("this value has no header: name its column", row.number, stray)
            number = _RowNumber(start + row.number)
            number.own = row.number
            cells = dict(sorted((moved.get(at, at), cell) for at, cell in row.cells.items()))
            sheet.rows.append(Row(number, cells | dict.fromkeys(added, day.named_day)))
        start += max(row.number for row in (part.header, *part.body)) + 1
    return sheet


def warn_of_other_days(tables: list[Found], periods: list[Json], warnings: list[str]) -> None:
    """Tables with no dates of their own are matched by their hours, whatever days their names and folders say."""
    dated = {day for name in {str(period["id"])[:10] for period in periods} for day in days_meant(name)}
    named = {
        table.sheet.label: day
        for table in tables
        if (day := day_in_name(table.sheet)) and not isinstance(table.sheet, Days)
        if (not any(map(days_meant, table.times.texts[0])) if table.times else not dated)
    }
    if named and not set.intersection(*map(days_meant, named.values()), *([dated] if dated else [])):
        said = [f"{label} is named for {day}" for day, label in {day: label for label, day in named.items()}.items()]
        said += [f"the periods start on {min(dated)}"] if dated else []
        warnings.append(f"Tables of different days are read together: {'; '.join(said[-4:])}.")
    first: dict[tuple[str, str], str] = {}
    for table in (each for each in tables if each.is_named and not each.title):
        if (other := first.setdefault((table.kind, table.sheet.name), table.sheet.label)) != table.sheet.label:
            warnings.append(f"{other} and {_lower(table.sheet)} have one name, and are read together{IF_DAYS}.")
            break


def warn_of_missing_days(periods: list[Json], warnings: list[str]) -> None:
    days = set()
    for name in {period["id"][:10] for period in periods if period.get("hours", 1) <= 25}:
        with suppress(ValueError):
            days.add(date.fromisoformat(name))
    if missing := name_missing_days(days):
        warnings.append(f"These days are missing, and the horizon runs on without them: {missing}.")
