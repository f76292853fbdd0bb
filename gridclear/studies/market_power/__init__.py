"""Market-power screens as a study."""

from collections.abc import Iterator

from gridclear.engine import deadline
from gridclear.engine.games.firms import FirmTerms
from gridclear.engine.games.game import Game
from gridclear.engine.games.price_limits import PriceLimits, limit_warnings
from gridclear.engine.games.strategies.capacity import Capacities
from gridclear.engine.games.strategies.multiplier import Multipliers
from gridclear.engine.market_power.concentration import Supply
from gridclear.engine.market_power.conduct import withhold
from gridclear.engine.model.market import Market
from gridclear.results.clearing import clearing_result
from gridclear.studies.game import firms_of
from gridclear.studies.market_power.conduct import conduct_notices, financial_result, physical_result
from gridclear.studies.market_power.merger import merger_result
from gridclear.studies.market_power.structure import structure_notices, structure_result
from gridclear.studies.study import hourly_study
from gridclear_schemas.market_power import MarketPowerResult
from gridclear_schemas.market_power.request import MarketPowerRequest

_SPACES = {"financial": Multipliers, "physical": Capacities}


def _run(request: MarketPowerRequest, market: Market) -> MarketPowerResult:
    owners = request.all_owners()
    firms = firms_of(market, [FirmTerms(owner, request.min_multiplier, request.max_multiplier) for owner in owners])
    supply, competitive = Supply(firms.competitive), firms.competitive_outcome
    spaces = {part: space for part, space in _SPACES.items() if part in request.parts}

    # A stage may take half of the time that is left, or all of it if it is the last.
    with deadline.allowing(0.5 if spaces or request.merger else 1.0):
        structure = structure_result(supply, owners) if "structure" in request.parts else None
    with deadline.allowing(0.5 if request.merger else 1.0):
        found = dict(zip(spaces, withhold([Game(space(firms)) for space in spaces.values()]), strict=True))
    limits = {f"in {part} withholding": PriceLimits.joined(each.limits for each in found[part]) for part in found}
    merger = merger_result(request, request.merger.owners, supply) if request.merger else None
    most = request.max_effects
    result: MarketPowerResult = {
        "structure": structure,
        "financial": financial_result(found["financial"], competitive, most) if "financial" in found else None,
        "physical": physical_result(found["physical"], competitive, most) if "physical" in found else None,
        "merger": merger.result if merger else None,
        "competitive": clearing_result(firms.market, competitive),
        "timed_out": deadline.timed_out(),
        "warnings": [],
    }
    result["warnings"] += [*_warnings(result, supply), *(merger.warnings if merger else ())]
    result["warnings"] += limit_warnings((merger.limits if merger else {}) | limits)
    return result


def _warnings(result: MarketPowerResult, supply: Supply) -> Iterator[str]:
    if result["timed_out"]:
        yield "The time limit cut the study short. Choose fewer owners or parts, or allow more time."
    if result["structure"] or result["merger"]:
        yield from structure_notices(supply)
    if financial := result["financial"]:
        yield from conduct_notices("financial", financial)
    if physical := result["physical"]:
        yield from conduct_notices("physical", physical)


STUDY = hourly_study(
    _run,
    model="market_power",
    route="/market-power",
    summary="Screen owners for market power, find their most profitable withholding, and assess a merger",
    request=MarketPowerRequest,
    result=MarketPowerResult,
)
