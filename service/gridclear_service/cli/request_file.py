"""The FILE of `gridclear import`, `clear` and `run`. Only here are paths read."""

import json
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from gridclear.formats import Options, read_files
from gridclear.formats.archive import is_clutter
from gridclear.formats.reading import is_wanted
from gridclear.parsing import load_json
from gridclear.results.encoding import to_json
from gridclear.studies import sweep
from gridclear_service.cli.terminal import printable
from gridclear_service.errors import CommandError


def read_file(name: str) -> bytes:
    try:
        return sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
    except OSError as error:
        raise CommandError(f"cannot read {name}: {error.strerror}") from None


def model_in(data: bytes) -> object:
    """The `model` that a request names. A bare market or a grid file is to be cleared."""
    is_json = data.decode(json.detect_encoding(data), "replace").lstrip().startswith("{")
    if not is_json:
        return "clear"
    document = load_json(data)
    is_pandapower = "_class" in document or isinstance(document.get("bus"), dict)
    if is_pandapower or document.keys() == {"market", "warnings"}:
        return "clear"
    if "model" not in document and document.keys() & {"study", "axes"}:
        return sweep.MODEL
    # Fields beside `market` belong to some other study, whose name was left out.
    is_other_study = "market" in document and len(document) > 1
    return document.get("model", None if is_other_study else "clear")


def _files(name: str, data: bytes | None = None) -> dict[str, bytes]:
    """A file, or those directly in a folder. What cannot hold a market is named but not opened."""
    path = Path(name)
    if name == "-" or not path.is_dir():
        return {"" if name == "-" else _file_name(path): read_file(name) if data is None else data}
    try:
        paths = [each for each in sorted(path.iterdir()) if not is_clutter(each.name)]
    except OSError as error:
        raise CommandError(f"cannot read {name}: {error.strerror}") from None
    return {
        _file_name(each): read_file(str(each)) if each.is_file() and is_wanted(each.name) else b"" for each in paths
    }


def _file_name(path: Path) -> str:
    return path.name.encode(errors="replace").decode()


def import_market(arguments: Namespace, data: bytes | None = None) -> dict[str, Any]:
    """The market in FILE, whose `data` may have been read already. The warnings go to standard error."""
    options = Options.named(arguments.decimal, arguments.encoding)
    offers = _files(arguments.offers) if arguments.offers else None
    imported = read_files(_files(arguments.file, data), arguments.format, options, offers)
    for warning in imported["warnings"]:
        print(f"gridclear: warning: {printable(warning)}", file=sys.stderr)
    return imported["market"]


def clear_request(arguments: Namespace, data: bytes | None = None) -> bytes:
    return to_json({"market": import_market(arguments, data)})
