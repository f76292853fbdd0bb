"""The auction with private costs: its request, its result and the study."""

from typing import TYPE_CHECKING, Literal

from gridclear.engine.auction import auction as engine
from gridclear.studies.study import Study

if TYPE_CHECKING:
    from gridclear.engine.auction.expectations import Expectations
    from gridclear.engine.auction.solve import Solution
from gridclear_schemas.auction import AuctionBidderResult, AuctionRequest, AuctionResult, DesignResult

INDEPENDENT_UNITS = (
    "The model treats each unit as an independent bidder with its own cost draw. A bidder of several units is not "
    "assumed to coordinate them, and could gain more than its regret by doing so."
)


def _run(request: AuctionRequest) -> AuctionResult:
    # scipy.stats is slow to import, and no other study needs it.
    from gridclear.engine.auction.solve import solve_auction

    auction = request.to_engine()
    solution = solve_auction(auction)
    curve = zip(solution.curve_costs.tolist(), solution.curve.bid.tolist(), strict=True)
    return {
        "status": "equilibrium" if solution.is_equilibrium else "not_found",
        "pricing": auction.pricing,
        "units": auction.units,
        "max_unit_regret": solution.max_regret,
        "bidders": _bidders(auction, solution),
        "bid_curve": [{"id": str(index), "cost": cost, "unit_bid": bid} for index, (cost, bid) in enumerate(curve)],
        "designs": [
            _design("auction", solution.auction),
            _design("competitive", solution.competitive),
            _design("fixed_demand", solution.fixed_demand),
        ],
        "notes": [INDEPENDENT_UNITS],
        "warnings": solution.warnings,
    }


def _bidders(auction: engine.Auction, solution: "Solution") -> list[AuctionBidderResult]:
    unit, savings = solution.bidders, auction.transaction_savings()
    return [
        {
            "id": bidder.id,
            "cost": bidder.cost,
            "quantity": bidder.quantity,
            "bid": float(unit.bid[index] + savings[index]),
            "unit_bid": float(unit.bid[index]),
            "probability_below_margin": float(unit.below[index]),
            "probability_at_margin": float(unit.marginal[index]),
            "expected_quantity": bidder.quantity * float(unit.sale[index]),
            "expected_profit": bidder.quantity * float(unit.profit[index]),
            "regret": bidder.quantity * float(unit.regret[index]),
        }
        for index, bidder in enumerate(auction.bidders)
    ]


def _design(name: Literal["auction", "competitive", "fixed_demand"], expected: "Expectations | None") -> DesignResult:
    return {
        "id": name,
        "price": expected.price if expected else None,
        "average_price": expected.average_price if expected else None,
        "quantity": expected.quantity if expected else None,
        "payment": expected.payment if expected else None,
        "producer_surplus": expected.producer_surplus if expected else None,
        "consumer_surplus": expected.consumer_surplus if expected else None,
        "welfare": expected.welfare if expected else None,
    }


STUDY = Study(
    model="auction",
    route="/equilibrium",
    summary="The Bayesian equilibrium of an auction among sellers with private costs",
    request=AuctionRequest,
    result=AuctionResult,
    compute=_run,
)
