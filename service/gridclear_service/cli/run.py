"""gridclear run FILE"""

import shutil
import sys
import time
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridclear.client import Client
from gridclear.engine.deadline import Monitor, Progress
from gridclear.parsing import parse
from gridclear.results.tables import table_named, tables_of, to_csv
from gridclear.studies import clearing, sweep
from gridclear.studies.registry import study_named
from gridclear_service.cli.output_file import check_writable, write_file, write_xlsx
from gridclear_service.cli.request_file import clear_request, model_in, read_file
from gridclear_service.cli.terminal import printable, write_result
from gridclear_service.errors import CommandError
from gridclear_workers.problems import NotFound

REDRAW_SECONDS = 0.1
BAR_WIDTH = 30
ERASE_LINE = "\r\x1b[K"


class ProgressLine(Monitor):
    """One line on standard error, and only if that is a terminal."""

    def __init__(self) -> None:
        self._is_shown = sys.stderr.isatty()
        self._next_redraw = 0.0

    def report(self, progress: Progress) -> None:
        if self._is_shown and time.monotonic() >= self._next_redraw:
            self._next_redraw = time.monotonic() + REDRAW_SECONDS
            self._draw(printable(describe(progress))[: shutil.get_terminal_size().columns - 1])

    def erase(self) -> None:
        if self._is_shown:
            self._draw("")

    def _draw(self, text: str) -> None:
        print(ERASE_LINE + text, end="", file=sys.stderr, flush=True)


def describe(progress: Progress) -> str:
    parts = [
        f"{name} {item:.4g}" if type(item) is float else f"{name} {item}"
        for name, item in progress.items()
        if name not in ("done", "total")
    ]
    if total := progress.get("total"):
        done = progress.get("done", 0)
        parts.insert(0, f"[{'#' * (BAR_WIDTH * done // total):-<{BAR_WIDTH}}] {100 * done // total}% {done}/{total}")
    return ", ".join(parts)


def main(arguments: Namespace) -> None:
    _check_output(arguments)
    body = b"" if Path(arguments.file).is_dir() else read_file(arguments.file)
    study = study_named(model_in(body))
    if study is clearing.STUDY:
        body = clear_request(arguments, body)
    elif arguments.offers or arguments.format or arguments.decimal or arguments.encoding:
        raise CommandError("--offers, --format, --decimal and --encoding are for a market's file: use `import` first")
    line = ProgressLine()
    try:
        if arguments.url:
            result = Client(arguments.url).run(study.route, body, line)
        else:
            result = study.run(parse(study.request, body), line)
    finally:
        line.erase()
    if arguments.xlsx:
        write_xlsx(result, arguments)
    if arguments.csv is not None:
        try:
            _write_csv(result, arguments.table, arguments.csv)
        except CommandError:
            if arguments.csv != "-":  # the work is not lost
                write_result(result, arguments.json)
            raise
    if (arguments.csv is None and not arguments.xlsx) or arguments.json:
        write_result(result, arguments.json)
    if study.model == sweep.MODEL and (failed := sum(row["error"] is not None for row in result["rows"])):
        print(f"gridclear: warning: {failed} of {len(result['rows'])} points failed; see `error`", file=sys.stderr)


def _check_output(arguments: Namespace) -> None:
    """Before the study, which may take long."""
    if arguments.xlsx:
        check_writable(arguments.xlsx, arguments)
    if arguments.csv is None:
        if arguments.table is not None:
            raise CommandError("--table needs --csv")
    elif arguments.csv == "-":
        if arguments.json:
            raise CommandError("--csv - and --json cannot share standard output")
    else:
        check_writable(arguments.csv, arguments)


def _write_csv(result: Mapping[str, Any], name: str | None, target: str) -> None:
    try:
        text = to_csv(table_named(tables_of(result), name))
    except NotFound as error:
        raise CommandError(error.detail) from None
    if target == "-":
        sys.stdout.buffer.write(text)
    else:
        write_file(target, text)
