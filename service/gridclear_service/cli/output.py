"""What `clear` and `run` write and print."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterable
from pathlib import Path

from gridclear.errors import InvalidInput, NotFound
from gridclear.results.findings import finding_in
from gridclear.results.flattening import table_named
from gridclear.results.report import outline_of
from gridclear.results.result import Result
from gridclear.results.table import Table
from gridclear_service.cli import terminal
from gridclear_service.cli.output_file import check_writable, write_file
from gridclear_service.errors import CommandError

_FILES = ("report", "workbook", "xlsx", "csv")
_PIPED = ("report", "csv")  # those that may go to standard output
_CSV_ROWS = 100_000


def _targets(arguments: Namespace) -> dict[str, str]:
    return {flag: target for flag in _FILES if (target := getattr(arguments, flag)) is not None}


def _piped(arguments: Namespace) -> list[str]:
    return [flag for flag in _PIPED if getattr(arguments, flag) == "-"]


def check_outputs(arguments: Namespace) -> None:
    """Before the study, which may take long."""
    printed = [f"--{flag} -" for flag in _piped(arguments)] + [
        f"--{flag}" for flag in ("json", "all") if getattr(arguments, flag)
    ]
    printed += ["--table"] * (arguments.table is not None and arguments.csv is None)
    if len(printed) > 1:
        raise CommandError(f"{' and '.join(printed)} cannot share standard output")
    taken: dict[Path, str] = {}
    for flag, target in _targets(arguments).items():
        if flag not in _piped(arguments):
            check_writable(target, arguments)
            if (other := taken.setdefault(Path(target).resolve(), flag)) != flag:
                raise CommandError(f"--{other} and --{flag} cannot both write {target}")


def write_outputs(result: Result, arguments: Namespace) -> None:
    """If a file cannot be written, the others are, and the whole result is printed, so that the work is not lost."""
    errors: list[CommandError | InvalidInput] = []
    for flag, target in _targets(arguments).items():
        try:
            data = _CONTENTS[flag](result, arguments)
            sys.stdout.buffer.writelines(data) if flag in _piped(arguments) else write_file(target, data)
        except (CommandError, InvalidInput) as error:
            errors.append(error)
    if not _piped(arguments):
        _print(result, arguments, arguments.all or bool(errors))
    if errors:
        raise errors[0]


def _print(result: Result, arguments: Namespace, is_whole: bool) -> None:
    model, fields = result._model, result._fields
    if arguments.json:
        terminal.write_result_json(fields)
    elif is_whole:
        terminal.write_all(fields, finding_in(model, fields))
    elif arguments.table is not None and arguments.csv is None:
        try:
            terminal.write_table(_table(result, arguments.table))
        except CommandError:
            terminal.write_outline(outline_of(model, fields))
            raise
    elif not _targets(arguments):
        terminal.write_outline(outline_of(model, fields))
    elif arguments.report or arguments.workbook:
        terminal.write_finding(finding_in(model, fields))


def _table(result: Result, name: str | None) -> Table:
    try:
        return table_named(result._tables, name)
    except NotFound as error:
        raise CommandError(error.detail) from None


def _csv(result: Result, arguments: Namespace) -> Iterable[bytes]:
    batches = _table(result, arguments.table).batches(_CSV_ROWS)
    return (batch.to_csv(with_header=not index) for index, batch in enumerate(batches))


def _full_workbook(result: Result, _: Namespace) -> Iterable[bytes]:
    from gridclear.results.workbooks import result_workbook  # openpyxl is slow to import

    return [result_workbook(result._fields)]


_CONTENTS: dict[str, Callable[[Result, Namespace], Iterable[bytes]]] = {
    "report": lambda result, arguments: [result.report(notes=arguments.notes).encode()],
    "workbook": lambda result, arguments: [result.workbook(notes=arguments.notes)],
    "xlsx": _full_workbook,
    "csv": _csv,
}
