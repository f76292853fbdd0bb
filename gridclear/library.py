"""Reading markets and running studies in the caller's process."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from gridclear.engine.solvers.program import own_highs_threads
from gridclear.formats import Options, read_files
from gridclear.formats.paths import files_at
from gridclear.formats.python_values import plain, warn
from gridclear.parsing import validate
from gridclear.progress import ProgressBar
from gridclear.requests import Market, study_and_fields
from gridclear.results.result import Result
from gridclear.results.wording import printable
from gridclear.studies import clearing
from gridclear.studies.study import Study
from gridclear_schemas import market as declared
from gridclear_schemas.clearing import ClearRequest


def read(
    path: str | PathLike[str],
    *,
    offers: str | PathLike[str] | None = None,
    format: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    periods: str | None = None,
    dates: str | None = None,
    volumes: str | None = None,
    areas: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Market:
    """Read a workbook, CSV tables, an exchange's files, a grid file or JSON, or a zip or folder of them.

    `offers` is a table of offers to join with a grid. `format`, `decimal` ("point" or "comma"), `encoding` and
    `dates` ("day-first" or "month-first") are detected unless given. `periods="all"` reads all of a PyPSA network's
    snapshots in place of the first. `volumes="cumulative"` takes a table's MW as running totals. `areas="split"` reads
    JEPX's split areas in place of the system. `columns` gives headers a meaning, as in `{"Kosten": "price"}`.
    Whatever the reader leaves out or changes comes as a `UserWarning`.

    Raises `InvalidInput` for what a file holds, and `OSError` if it cannot be opened.
    """
    joined = None if offers is None else files_at(Path(offers).expanduser())
    options = Options.named(decimal, encoding, periods, dates, volumes, areas, columns)
    imported = read_files(files_at(Path(path).expanduser()), format, options, joined)
    for warning in imported["warnings"]:
        warn(printable(warning))
    return Market(**imported["market"])


def clear(market: declared.Market | Mapping[str, Any]) -> Result:
    """Clear a `Market`, or the same as a dict: dispatch, nodal prices, flows and surpluses.

    Raises `InvalidInput`, `Infeasible` or `SolverFailure`.
    """
    if isinstance(market, declared.Market):  # a request would check it again
        return _run(clearing.STUDY, ClearRequest.model_construct(market=market), progress=True)
    is_request = isinstance(market, ClearRequest) or (isinstance(market, Mapping) and "market" in market)
    return _run(clearing.STUDY, validate(ClearRequest, plain(dict(market) if is_request else {"market": market})), True)


def run(request: BaseModel | Mapping[str, Any], *, progress: bool = True) -> Result:
    """Run any study here, from a request object or from a dict as it would be posted. Ctrl-C stops it.

    With `progress`, work that takes over a second shows a bar in a terminal or a notebook.

    Raises `InvalidInput`, `Infeasible` or `SolverFailure`.
    """
    study, fields = study_and_fields(request)
    return _run(study, validate(study.request, fields), progress)


def _run(study: Study[Any], request: BaseModel, progress: bool) -> Result:
    with ProgressBar(is_wanted=progress) as bar, own_highs_threads():
        return study.run(request, bar)
