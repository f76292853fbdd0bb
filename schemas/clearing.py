"""The clearing study."""

from typing import Literal

from pydantic import Field

from gridclear.clearing.clear import clear
from schemas.base import StrictModel
from schemas.clearing_result import ClearingResult, clearing_result
from schemas.conversion import to_engine
from schemas.market import Market
from schemas.study import Study

__all__ = ["STUDY", "ClearRequest", "ClearingResult", "clearing_result"]


class ClearRequest(StrictModel):
    model: Literal["clear"] = Field(default="clear", description="The kind of study.")
    market: Market = Field(description="The market to clear.")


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
