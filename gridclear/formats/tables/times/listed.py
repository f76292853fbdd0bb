"""Periods that are given by their ids."""

from gridclear.errors import name_some
from gridclear.formats.tables.headers import key_of
from gridclear.formats.tables.sheet import Row, Sheet, Unreadable, cell_text, column_texts, unquoted
from gridclear.formats.tables.times.columns import Role, TimeColumn, Times
from gridclear.formats.tables.times.names import is_duration


def named_periods(sheet: Sheet, header: Row, body: list[Row]) -> Times:
    """Those of a sheet such as `loads.mw`, in its first column."""
    at = min(header.cells)
    texts: list[tuple[str, ...]] = [(unquoted(text),) for text in column_texts(body, at)]
    if not texts:
        raise sheet.error("this table has no periods", header.number)
    return Times(
        sheet, [TimeColumn(at, cell_text(header.cells[at]))], texts, [row.number for row in body], is_exact=True
    )


def listed_periods(sheet: Sheet, header: Row, body: list[Row], warnings: list[str]) -> Times | None:
    """A table `periods` of ids and perhaps hours. One with dates or values is read as any other over time."""
    names = {at: cell_text(cell) for at, cell in header.cells.items() if not cell_text(cell).startswith("#")}
    hours = [at for at, name in names.items() if is_duration(name) and len(names) > 1][:1]
    others = [at for at in names if at not in hours]
    ids = [at for at in others if key_of(names[at]) in ("id", "name")]
    if not ids and len(others) == 1 and not any(isinstance(row.cells.get(others[0]), Unreadable) for row in body[:1]):
        ids = others
    if not ids or not body:
        return None
    if left_out := [names[at][:60] for at in others if at != ids[0]]:
        warnings.append(f"{sheet.label}: these columns are left out: {name_some(left_out)}.")
    columns = [*(TimeColumn(at, names[at], Role.DURATION) for at in hours), TimeColumn(ids[0], names[ids[0]])]
    texts = list(zip(*(map(unquoted, column_texts(body, each.at)) for each in columns), strict=True))
    times = Times(sheet, columns, texts, [row.number for row in body])
    seen = set()
    for entry, (*_, name) in enumerate(texts):
        if name in seen or ids[0] not in body[entry].cells:
            raise times.error(f"the period {name[:60]!r} is repeated" if name else "the id is empty", entry)
        seen.add(name)
    return times
