"""gridclear run FILE"""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from gridclear.client import Client
from gridclear.errors import InvalidInput
from gridclear.parsing import load_json, parse
from gridclear.progress import ProgressBar
from gridclear.results.encoding import to_json
from gridclear.studies import clearing, sweep
from gridclear.studies.registry import study_named
from gridclear.studies.study import Study
from gridclear_service.cli.output import check_outputs, write_outputs
from gridclear_service.cli.request_file import FILE_FLAGS, import_market, model_in, read_input
from gridclear_service.cli.study_flags import changes_request, chosen_model, with_flags
from gridclear_service.errors import CommandError


def main(arguments: Namespace) -> None:
    check_outputs(arguments)
    study, body = _request(arguments)
    with ProgressBar(delay=0) as bar:
        if arguments.url:
            result = _client(arguments.url)._run_job(study, body, bar)
        else:
            result = study.run(parse(study.request, body), bar)
    write_outputs(result, arguments)
    rows = result._fields["rows"] if study.model == sweep.MODEL else ()
    if failed := sum(row["error"] is not None for row in rows):
        print(f"gridclear: warning: {failed} of {len(rows)} points failed; see `error`", file=sys.stderr)


def _request(arguments: Namespace) -> tuple[Study[Any], bytes]:
    """A request keeps its fields, unless the flags choose another study, which then takes only its market."""
    body = b"" if arguments.file and Path(arguments.file).is_dir() else read_input(arguments)
    own, chosen = model_in(body), chosen_model(arguments)
    model = own if own == sweep.MODEL and not arguments.study else chosen or own
    if model == "auction" != own:
        raise CommandError("an auction has no market, so FILE must be its request: see --example fang-auction")
    if (study := study_named(model)) is clearing.STUDY or model != own:
        request = {"market": import_market(arguments, body)}
        if model == own and body.lstrip().startswith(b"{") and "market" in (document := load_json(body)):
            request |= {name: document[name] for name in ("time_limit",) if name in document}
    elif flags := [f"--{name}" for name in FILE_FLAGS if getattr(arguments, name)]:
        raise CommandError(f"only a market's file takes {' and '.join(flags)}: use `import` first")
    elif not changes_request(arguments):
        return study, body
    else:
        request = load_json(body)
    request = with_flags(request | {"model": model}, arguments)
    return study_named(request["model"]), to_json(request)


def _client(url: str) -> Client:
    try:
        return Client(url)
    except InvalidInput as error:
        raise CommandError(f"--{error.detail}") from None
