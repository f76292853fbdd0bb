"""The `gridclear` command."""

import argparse
import os
import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from keyword import iskeyword
from typing import Any

from gridclear.errors import GridclearError, ServiceError
from gridclear.results.wording import printable
from gridclear_service.cli.flags import build_parser
from gridclear_service.errors import CommandError


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _run(arguments: argparse.Namespace) -> int:
    try:
        module = arguments.command + "_" * iskeyword(arguments.command)
        import_module(f"gridclear_service.cli.{module}").main(arguments)
        sys.stdout.flush()
        return 0
    except (CommandError, GridclearError) as error:
        if isinstance(error, CommandError) or (isinstance(error, ServiceError) and not error.problem):
            print(f"gridclear: {printable(str(error))}", file=sys.stderr)
        else:
            from gridclear_workers.problems import problem_of

            _show_problem(error.problem or problem_of(error), arguments)
    return 1


def _show_problem(problem: Mapping[str, Any], arguments: argparse.Namespace) -> None:
    lines = [f"gridclear: {problem['title']}: {problem['detail']}"]
    for fault in problem["errors"]:
        if fault["detail"] != problem["detail"]:
            lines.append(f"  at {fault['pointer'] or 'the top'}: {fault['detail']}")
        elif fault["pointer"]:
            lines.append(f"  at {fault['pointer']}")
    print(*map(printable, lines), sep="\n", file=sys.stderr)
    if getattr(arguments, "json", False):
        from gridclear_service.cli.terminal import write_json

        write_json(problem)
