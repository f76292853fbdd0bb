"""Finds the files of a PyPSA folder, and reads them as tables of components."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import islice
from pathlib import PurePosixPath

from gridclear.errors import InvalidInput, name_some
from gridclear.formats.archive import Files
from gridclear.formats.options import Options
from gridclear.formats.pypsa.component import Component, Notes, Value
from gridclear.formats.pypsa.schema import HARMLESS_TABLES, LEFT_OUT_TABLES, TABLES, is_harmless, is_series
from gridclear.formats.tables.csv_file import read_csv
from gridclear.formats.tables.headers import count_known, table_named
from gridclear.formats.tables.layout import LAYOUT
from gridclear.formats.tables.numbers import looks_numeric, marks_shown
from gridclear.formats.tables.sheet import Row, Sheet
from gridclear.formats.text import decode

_OWN = (*TABLES, *LEFT_OUT_TABLES, *HARMLESS_TABLES, "scenarios")
_TIME_COLUMNS = {"name", "snapshot", "period", "timestep"}
_PLACES = {*_TIME_COLUMNS, "bus", "bus0", "bus1", "type", "carrier"}  # columns that any table may have
_FILLED_LINE = re.compile(r"[^\r\n]+")
_SERIES_LINES = 20  # room for the header and the first snapshot among blank rows


@dataclass
class Folder:
    tables: defaultdict[str, list[Component]] = field(default_factory=lambda: defaultdict(list))
    unread_files: list[str] = field(default_factory=list)
    period: float | None = None  # the investment period of the first snapshot
    is_before_v1: bool = False


def pypsa_files(files: Files, is_stated: bool) -> list[str]:
    """The files that are PyPSA's, if it wrote this folder."""
    paths = {name: PurePosixPath(name) for name in files}
    signs = {"network.csv": b"pypsa_version", "generators.csv": b"p_nom"} | ({"buses.csv": b""} if is_stated else {})
    folders = {
        path.parent
        for name, path in paths.items()
        if path.name in signs and signs[path.name] in files[name][:4000].replace(b"\0", b"").lower()  # UTF-16 too
    }
    if len(folders) > 1 or (is_stated and not folders):
        raise InvalidInput.at("", f"There must be one PyPSA folder, with its buses.csv, but there are {len(folders)}")
    tables = {name: path.stem.partition("-")[0] for name, path in paths.items() if path.parent in folders}
    strays = {paths[name].stem for name in tables if tables[name] not in _OWN and _is_stray(paths[name], files[name])}
    return [name for name, table in tables.items() if table in _OWN or {table, paths[name].stem} & strays]


def _is_stray(path: PurePosixPath, data: bytes) -> bool:
    """Whether this is a table that neither PyPSA 1.2 nor a market has. A market's own tables join the grid."""
    if path.suffix != ".csv" or table_named(path.stem, LAYOUT.tables):
        return False
    head = data[:10_000].replace(b"\0", b"").decode(errors="ignore").lower()
    words = {word.strip('" \ufeff') for word in re.split(r"[,;\t|\r\n]", head)}
    return bool(words & {"p_nom", "s_nom", "e_nom"}) or not any(count_known([word]) for word in words - _PLACES)


def read_folder(files: Files, options: Options, warnings: list[str], notes: Notes) -> Folder:
    folder = Folder()
    for name in sorted(files, key=lambda name: "-" in PurePosixPath(name).stem):
        path, label = PurePosixPath(name), f"File {name[-100:]!r}"
        table, _, series = path.stem.partition("-")
        if table not in _OWN:
            folder.unread_files.append(path.name[:100])
            continue
        if table == "scenarios" or series.endswith(("-pw", "piecewise")):
            raise InvalidInput.at("", f"{label}: scenarios and piecewise data are not read; export a plain network")
        if table in HARMLESS_TABLES or (series and (table in LEFT_OUT_TABLES or is_harmless(table, series))):
            continue
        if path.suffix.lower() != ".csv" or (series and not is_series(table, series)):
            folder.unread_files.append(path.name[:100])
            continue
        text = decode(files[name], options.encoding, label).checked(label, warnings)
        if not text.strip():
            folder.unread_files.append(path.name[:100])
        elif series:
            head = "\n".join(line[0] for line in islice(_FILLED_LINE.finditer(text), _SERIES_LINES))
            _add_series(read_csv(head, table, label), series, folder.tables[table], options, notes)
        else:
            folder.tables[table] = _components(read_csv(text, table, label), options)
    if not folder.tables["buses"]:
        raise InvalidInput.at("", "The PyPSA folder has no buses.csv, or an empty one")
    folder.is_before_v1 = any(each.text("pypsa_version").startswith("0.") for each in folder.tables["network"])
    firsts = folder.tables["snapshots"][:1] + folder.tables["investment_periods"][:1]
    folder.period = next((each.number("period") for each in firsts if each.text("period")), None)
    return folder


def _components(sheet: Sheet, options: Options) -> list[Component]:
    if not sheet.rows:
        return []
    header = _header(sheet, {at: "_".join(str(name).lower().split()) for at, name in sheet.rows[0].cells.items()})
    has_comma = _has_decimal_comma(sheet, options)
    components = []
    for row in sheet.rows[1:]:
        values = _values(sheet, header, row, has_comma)
        name = values["name"].text if "name" in values else str(row.cells.get(0, ""))
        if "name" not in header.values() and sheet.name not in ("snapshots", "investment_periods", "network"):
            values.pop(header.get(0, ""), None)  # PyPSA takes the first column as the names, whatever it is called
        components.append(Component(sheet.name, name, values, sheet, row.number))
    return components


def _add_series(sheet: Sheet, attribute: str, components: list[Component], options: Options, notes: Notes) -> None:
    """Gives each component that has a column its value in the first row."""
    file = f"{sheet.name}-{attribute}.csv"
    header = _header(sheet, {at: str(name) for at, name in sheet.rows[0].cells.items()}) if sheet.rows else {}
    has_comma = _has_decimal_comma(sheet, options)
    rows = [_values(sheet, header, row, has_comma) for row in sheet.rows[1:]]
    known = {each.name for each in components}
    names = {name for at, name in header.items() if at or name in known}
    if not rows or not names:
        notes[f"{file} has no values, so the static ones are used"] = []
        return
    if strays := names - known - _TIME_COLUMNS:
        raise sheet.error(f"{name_some(sorted(strays))} is not in {sheet.name}.csv", sheet.rows[0].number)
    first = {name: value for name, value in rows[0].items() if value.text.lower() != "nan"}
    for component in components:
        if component.name in first:
            component.values[attribute] = first[component.name]
            component.varying.add(attribute)
        elif component.name not in names:
            continue
        elif attribute.startswith("ramp_limit") or (attribute == "p_set" and sheet.name != "loads"):
            component.values.pop(attribute, None)  # here an empty cell means no limit
        else:
            notes[f"{file} has no value in the first snapshot, so the static one is used"].append(component.name)


def _header(sheet: Sheet, names: dict[int, str]) -> dict[int, str]:
    if twice := [name[:60] for name, count in Counter(names.values()).items() if count > 1]:
        raise sheet.error(f"the header has {name_some(twice)} twice", sheet.rows[0].number)
    return names


def _values(sheet: Sheet, header: dict[int, str], row: Row, has_decimal_comma: bool) -> dict[str, Value]:
    if row.cells.keys() - header.keys() - {0}:
        raise sheet.error(
            f"the row has more values than the header, in row {sheet.rows[0].number}, has names", row.number
        )
    cells = ((at, cell) for at, cell in row.cells.items() if at in header)
    return {header[at]: Value(str(cell), sheet, row.number, at, has_decimal_comma) for at, cell in cells}


def _has_decimal_comma(sheet: Sheet, options: Options) -> bool:
    """PyPSA writes points, but a spreadsheet may have saved the file again."""
    if options.decimal == "." or (sheet.usual_decimal == "." and not options.decimal):
        return False
    if options.decimal and sheet.usual_decimal != ".":
        return True
    cells = (str(cell) for row in sheet.rows[1:] for at, cell in row.cells.items() if at)
    with_comma = [text for text in cells if "," in text and looks_numeric(text)]
    return bool(with_comma) if options.decimal else marks_shown(with_comma) == {","}
