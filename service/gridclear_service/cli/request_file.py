"""The FILE of `gridclear import`, `clear` and `run`."""

import json
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from gridclear.examples import list_examples, load_example
from gridclear.formats import Options, read_files
from gridclear.formats.archive import Files
from gridclear.formats.paths import file_name, files_at
from gridclear.parsing import load_json
from gridclear.results.encoding import to_json
from gridclear.results.wording import printable
from gridclear.studies.registry import model_of
from gridclear_service.errors import CommandError

_OPTIONS = ("decimal", "encoding", "periods", "dates", "volumes", "areas", "column")
FILE_FLAGS = ("offers", "format", *_OPTIONS)


def read_file(name: str) -> bytes:
    try:
        return sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
    except OSError as error:
        raise CommandError(f"cannot read {name}: {error.strerror}") from None


def read_input(arguments: Namespace) -> bytes:
    """FILE, or the example's request."""
    if arguments.example is None:
        return read_file(arguments.file)
    if example := load_example(arguments.example):
        return to_json(example["request"])
    names = ", ".join(each["name"] for each in list_examples())
    raise CommandError(f"there is no example {arguments.example!r}. The examples are {names}")


def model_in(data: bytes) -> object:
    """The `model` that a request names. A bare market or a grid file is to be cleared."""
    is_json = data.decode(json.detect_encoding(data), "replace").lstrip().startswith("{")
    if not is_json:
        return "clear"
    document = load_json(data)
    is_pandapower = "_class" in document or isinstance(document.get("bus"), dict)
    is_bare_market = not document.keys() & {"model", "market", "study", "axes"}
    return "clear" if is_pandapower or is_bare_market else model_of(document)


def _files(name: str, data: bytes | None = None) -> Files:
    if name == "-" or not Path(name).is_dir():
        return {"" if name == "-" else file_name(Path(name)): read_file(name) if data is None else data}
    try:
        return files_at(Path(name))
    except OSError as error:
        raise CommandError(f"cannot read {error.filename}: {error.strerror}") from None


def import_market(arguments: Namespace, data: bytes | None = None) -> dict[str, Any]:
    """The market in FILE, or in its `data`. The warnings go to standard error, and are kept for a report."""
    options = Options.named(*(getattr(arguments, name) for name in _OPTIONS))
    offers = _files(arguments.offers) if arguments.offers else None
    imported = read_files(_files(arguments.file or "-", data), arguments.format, options, offers)
    arguments.notes = imported["warnings"]
    for warning in imported["warnings"]:
        print(f"gridclear: warning: {printable(warning)}", file=sys.stderr)
    return imported["market"]
