"""The clearing study."""

from gridclear.engine.clearing.clear import clear
from gridclear.results.clearing import clearing_result
from gridclear.studies.conversion import to_engine
from gridclear.studies.study import Study
from gridclear_schemas.clearing import ClearRequest
from gridclear_schemas.clearing_result import ClearingResult


def _run(request: ClearRequest) -> ClearingResult:
    market = to_engine(request.market)
    return clearing_result(market, clear(market))


STUDY = Study(
    model="clear",
    route="/clear/jobs",
    summary="Clear a market: dispatch, prices, flows and surpluses",
    request=ClearRequest,
    result=ClearingResult,
    compute=_run,
)
