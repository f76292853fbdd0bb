"""A CSV file of one attribute, with a row for each snapshot and a column for each component."""

import re
from itertools import chain, islice, tee
from math import nan

import numpy as np

from gridclear.errors import name_some
from gridclear.formats.options import Options
from gridclear.formats.pypsa.cells import check_width, has_decimal_comma, unique_header
from gridclear.formats.pypsa.component import Numbers, Value
from gridclear.formats.pypsa.network import Network
from gridclear.formats.pypsa.snapshots import snapshot_name
from gridclear.formats.tables.csv_file import csv_cell, preview_csv
from gridclear.formats.tables.sheet import Sheet, TextRow

TIME_COLUMNS = {"name", "snapshot", "period", "timestep"}
_FILLED_LINE = re.compile(r"[^\r\n]+")
_FIRST_LINES = 20  # room for the header and the first snapshot among blank rows


def read_series(network: Network, table: str, attribute: str, text: str, label: str, options: Options) -> None:
    file = f"{table}-{attribute}.csv"
    if not network.has_periods:
        text = "\n".join(line[0] for line in islice(_FILLED_LINE.finditer(text), _FIRST_LINES))
    sheet, records = preview_csv(text, table, label)
    records, ahead = tee(records)
    below = (csv_cell(cell) for _, cells in islice(ahead, 1, None) for cell in cells[1:])
    has_comma = has_decimal_comma(sheet, below, options)
    del ahead, below  # or every row would be kept for them
    rows = (row for row in records if any(map(csv_cell, row[1])))
    top, titles = next(rows, (0, []))
    header = unique_header(sheet, top, {at: name for at, title in enumerate(titles) if (name := csv_cell(title))})
    known = {each.name for each in network.tables[table]}
    columns = {at: name for at, name in header.items() if name in known}
    untitled = [at for at in range(1, len(titles)) if at not in header]
    labels: list[tuple[int, str]] = []
    values: list[Numbers] = []
    for number, cells in rows:
        others = chain(untitled, range(len(titles), len(cells)))
        check_width(sheet, top, header, number, (at for at in others if at < len(cells) and csv_cell(cells[at])))
        labels.append((number, csv_cell(cells[0])))
        if len(values) < network.count:
            values.append(np.array(_numbers(sheet, (number, cells), columns, has_comma)))
    if not values or not (columns or header.keys() - {0}):
        network.notes[f"{file} has no values, so the static ones are used"] = []
        return
    if strays := {name for at, name in header.items() if at} - known - TIME_COLUMNS:
        raise sheet.error(f"{name_some(sorted(strays))} is not in {table}.csv", top)
    if network.has_periods:
        _check_snapshots(sheet, labels, network, 0 not in columns)
    network.add_series(table, attribute, dict(zip(columns.values(), np.array(values).T, strict=True)), file)


def _numbers(sheet: Sheet, row: TextRow, columns: dict[int, str], has_comma: bool) -> list[float]:
    number, cells = row
    if not has_comma:
        try:
            return [float(cells[at] or nan) for at in columns]
        except (ValueError, IndexError):
            pass  # the slow way reads more, and names the cell
    texts = ((at, name, csv_cell(cells[at]) if at < len(cells) else "") for at, name in columns.items())
    return [Value(text, sheet, number, at, has_comma).number(name) if text else nan for at, name, text in texts]


def _check_snapshots(sheet: Sheet, labels: list[tuple[int, str]], network: Network, has_labels: bool) -> None:
    """PyPSA matches rows to snapshots by their place, so a file that was cut or sorted would be misread."""
    snapshots = network.tables["snapshots"]
    if len(labels) != network.count:
        has = f"snapshots.csv has {len(snapshots):,}" if snapshots else "there is no snapshots.csv to name them"
        raise sheet.error(f"it has values for {len(labels):,} snapshot{'s' * (len(labels) != 1)}, but {has}", -1)
    for names in ([each.name for each in snapshots], [snapshot_name(each) for each in snapshots]):
        if has_labels and {text for _, text in labels} <= set(names):
            for (number, text), name in zip(labels, names, strict=True):
                if text != name:
                    raise sheet.error(f"it has snapshot {text[:60]!r} where snapshots.csv has {name[:60]!r}", number)
            return
