"""gridclear run FILE"""

import sys
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridclear.client import Client
from gridclear.errors import InvalidInput, NotFound
from gridclear.parsing import parse
from gridclear.progress import ProgressBar
from gridclear.results.encoding import to_json
from gridclear.results.flattening import table_named, tables_of
from gridclear.studies import clearing, sweep
from gridclear.studies.registry import study_named
from gridclear_service.cli.output_file import check_writable, write_file, write_xlsx
from gridclear_service.cli.request_file import FILE_FLAGS, import_market, model_in, read_file
from gridclear_service.cli.terminal import write_result
from gridclear_service.errors import CommandError

_CSV_ROWS = 100_000
_SUMMED_UP = ("supply_function", "cournot", "best_response", "market_power")
_BIDDING = ("market-power", "supply-function")
_STUDIES_OF = {"parts": ("market-power",), "strategy": _BIDDING, "hold_bids": _BIDDING}


def main(arguments: Namespace) -> None:
    settings = _settings(arguments)
    _check_output(arguments)
    body = b"" if Path(arguments.file).is_dir() else read_file(arguments.file)
    study = study_named(arguments.study.replace("-", "_") if arguments.study else model_in(body))
    if study is clearing.STUDY or arguments.study:
        body = to_json({"model": study.model, "market": import_market(arguments, body), **settings})
    elif flags := [f"--{name}" for name in FILE_FLAGS if getattr(arguments, name)]:
        raise CommandError(f"only a market's file takes {' and '.join(flags)}: use `import` first")
    with ProgressBar(delay=0) as bar:
        if arguments.url:
            result = _client(arguments.url)._run_job(study, body, bar)._fields
        else:
            result = study.fields(parse(study.request, body), bar)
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
        write_result(result, arguments.json, sums_up=study.model in _SUMMED_UP)
    if study.model == sweep.MODEL and (failed := sum(row["error"] is not None for row in result["rows"])):
        print(f"gridclear: warning: {failed} of {len(result['rows'])} points failed; see `error`", file=sys.stderr)


def _settings(arguments: Namespace) -> dict[str, Any]:
    """The fields of the request that flags give."""
    settings = {name: value for name in _STUDIES_OF if (value := getattr(arguments, name))}
    for name in settings:
        if arguments.study not in _STUDIES_OF[name]:
            raise CommandError(f"--{name.replace('_', '-')} needs --study {' or '.join(_STUDIES_OF[name])}")
    if arguments.parts:
        settings["parts"] = [part.strip() for part in arguments.parts.split(",")]
    return settings


def _client(url: str) -> Client:
    try:
        return Client(url)
    except InvalidInput as error:
        raise CommandError(f"--{error.detail}") from None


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
        table = table_named(tables_of(result), name)
    except NotFound as error:
        raise CommandError(error.detail) from None
    texts = (batch.to_csv(with_header=not index) for index, batch in enumerate(table.batches(_CSV_ROWS)))
    if target == "-":
        sys.stdout.buffer.writelines(texts)
    else:
        write_file(target, texts)
