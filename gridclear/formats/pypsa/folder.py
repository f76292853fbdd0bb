"""Finds the files of a PyPSA folder, and reads them as tables of components."""

import re
from pathlib import PurePosixPath

from gridclear.errors import InvalidInput
from gridclear.formats.archive import Files
from gridclear.formats.options import Options
from gridclear.formats.pypsa.cells import check_width, has_decimal_comma, unique_header
from gridclear.formats.pypsa.component import Component, Value
from gridclear.formats.pypsa.network import KNOWN_TABLES, Network
from gridclear.formats.pypsa.series_file import TIME_COLUMNS, read_series
from gridclear.formats.tables.csv_file import read_csv
from gridclear.formats.tables.headers import count_known, table_named
from gridclear.formats.tables.layout import LAYOUT
from gridclear.formats.tables.sheet import Sheet
from gridclear.formats.text import decode

_PLACES = {*TIME_COLUMNS, "bus", "bus0", "bus1", "type", "carrier"}  # columns that any table may have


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
    others = (name for name, table in tables.items() if table not in KNOWN_TABLES)
    strays = {paths[name].stem for name in others if _is_stray(paths[name], files[name])}
    return [name for name, table in tables.items() if table in KNOWN_TABLES or {table, paths[name].stem} & strays]


def _is_stray(path: PurePosixPath, data: bytes) -> bool:
    """Whether this is a table that neither PyPSA 1.2 nor a market has. A market's own tables join the grid."""
    if path.suffix != ".csv" or table_named(path.stem, LAYOUT.tables):
        return False
    head = data[:10_000].replace(b"\0", b"").decode(errors="ignore").lower()
    words = {word.strip('" \ufeff') for word in re.split(r"[,;\t|\r\n]", head)}
    return bool(words & {"p_nom", "s_nom", "e_nom"}) or not any(count_known([word]) for word in words - _PLACES)


def read_folder(files: Files, options: Options, warnings: list[str]) -> Network:
    network = Network(options.periods == "all", ".csv")
    for name in sorted(files, key=lambda name: "-" in PurePosixPath(name).stem):
        path, label = PurePosixPath(name), f"File {name[-100:]!r}"
        table, _, series = path.stem.partition("-")
        if not network.wants(table, series, path.name, label):
            continue
        is_csv = path.suffix.lower() == ".csv"
        text = decode(files[name], options.encoding, label).checked(label, warnings) if is_csv else ""
        if not text or text.isspace():
            network.unread.append(path.name[:100])
        elif series:
            read_series(network, table, series, text, label, options)
        else:
            network.tables[table] = _components(read_csv(text, table, label), options)
            network.check_size()
    if not network.tables["buses"]:
        raise InvalidInput.at("", "The PyPSA folder has no buses.csv, or an empty one")
    return network


def _components(sheet: Sheet, options: Options) -> list[Component]:
    if not sheet.rows:
        return []
    top, *rows = sheet.rows
    header = unique_header(
        sheet, top.number, {at: "_".join(str(name).lower().split()) for at, name in top.cells.items()}
    )
    has_comma = has_decimal_comma(sheet, (str(cell) for row in rows for at, cell in row.cells.items() if at), options)
    components = []
    for row in rows:
        check_width(sheet, top.number, header, row.number, row.cells)
        cells = ((at, cell) for at, cell in row.cells.items() if at in header)
        values = {header[at]: Value(str(cell), sheet, row.number, at, has_comma) for at, cell in cells}
        name = values["name"].text if "name" in values else str(row.cells.get(0, ""))
        if "name" not in header.values() and sheet.name not in ("snapshots", "investment_periods", "network"):
            values.pop(header.get(0, ""), None)  # PyPSA takes the first column as the names, whatever it is called
        components.append(Component(sheet.name, name, values, sheet, row.number))
    return components
