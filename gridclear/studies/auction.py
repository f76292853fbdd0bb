"""The auction with private costs as a study."""

import math
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
from pydantic import model_validator

from gridclear.engine.auction import auction as engine
from gridclear.results.table import table
from gridclear.studies.study import Study
from gridclear_schemas import auction as declared
from gridclear_schemas.auction import AuctionResult, DesignResult
from gridclear_schemas.base import refuse

if TYPE_CHECKING:
    from gridclear.engine.auction.expectations import Expectations
    from gridclear.engine.auction.solve import Solution

INDEPENDENT_UNITS = (
    "The model treats each unit as an independent bidder with its own cost draw. A bidder of several units is not "
    "assumed to coordinate them, and could gain more than its regret by doing so."
)


class AuctionRequest(declared.AuctionRequest):
    @model_validator(mode="after")
    def _has_an_equilibrium(self) -> Self:
        refuse(engine.faults(engine_auction(self)))
        return self


def engine_auction(request: declared.AuctionRequest) -> engine.Auction:
    return engine.Auction(
        bidders=tuple(engine.Bidder(bidder.id, bidder.cost, bidder.quantity) for bidder in request.bidders),
        costs=_distribution(request.cost_distribution),
        intercept=request.demand.intercept,
        slope=request.demand.slope,
        shock=_distribution(request.demand.shock) if request.demand.shock else None,
        pricing=request.pricing,
        price_cap=math.inf if request.price_cap is None else request.price_cap,
        transaction_costs=tuple((point.quantity, point.cost) for point in request.transaction_costs),
        fixed_demand=request.fixed_demand,
    )


def _distribution(given: declared.Distribution) -> engine.Distribution:
    low, high = given.low, given.high
    match given:
        case declared.TruncatedNormal(mean=mean, std=std):
            return engine.Distribution("truncnorm", low, high, ((low - mean) / std, (high - mean) / std))
        case declared.Triangular(mode=mode):
            return engine.Distribution("triang", low, high, ((mode - low) / (high - low),))
        case declared.Beta(alpha=alpha, beta=beta):
            return engine.Distribution("beta", low, high, (alpha, beta))
    return engine.Distribution("uniform", low, high)


def _run(request: AuctionRequest) -> AuctionResult:
    # scipy.stats is slow to import, and no other study needs it.
    from gridclear.engine.auction.solve import solve_auction

    auction = engine_auction(request)
    solution = solve_auction(auction)
    point_ids = [str(index) for index in range(len(solution.curve_costs))]
    return {
        "status": "equilibrium" if solution.is_equilibrium else "not_found",
        "pricing": auction.pricing,
        "units": auction.units,
        "max_unit_regret": solution.max_regret,
        "bidders": _bidders(auction, solution),
        "bid_curve": table(id=point_ids, cost=solution.curve_costs, unit_bid=solution.curve.bid),
        "designs": [
            _design("auction", solution.auction),
            _design("competitive", solution.competitive),
            _design("fixed_demand", solution.fixed_demand),
        ],
        "notes": [INDEPENDENT_UNITS],
        "warnings": solution.warnings,
    }


def _bidders(auction: engine.Auction, solution: "Solution") -> Any:
    unit, quantity = solution.bidders, np.array([bidder.quantity for bidder in auction.bidders])
    return table(
        id=[bidder.id for bidder in auction.bidders],
        cost=[bidder.cost for bidder in auction.bidders],
        quantity=quantity,
        bid=unit.bid + auction.transaction_savings(),
        unit_bid=unit.bid,
        probability_below_margin=unit.below,
        probability_at_margin=unit.marginal,
        expected_quantity=quantity * unit.sale,
        expected_profit=quantity * unit.profit,
        regret=quantity * unit.regret,
    )


def _design(name: str, expected: "Expectations | None") -> DesignResult:
    figures = {
        field: getattr(expected, field) if expected else None for field in list(DesignResult.__annotations__)[1:]
    }
    return cast(DesignResult, {"id": name, **figures})


STUDY = Study(
    model="auction",
    route="/equilibrium",
    summary="The Bayesian equilibrium of an auction among sellers with private costs",
    request=AuctionRequest,
    result=AuctionResult,
    compute=_run,
)
