"""Market-power screens as a study."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from gridclear.engine import deadline
from gridclear.engine.clearing.settlement import settle
from gridclear.engine.games.firms import Firms
from gridclear.engine.games.game import Game
from gridclear.engine.games.price_limits import PriceLimits, limit_warnings
from gridclear.engine.games.strategies.capacity import Capacities
from gridclear.engine.market_power.concentration import Supply
from gridclear.engine.market_power.conduct import Withholding, withhold
from gridclear.errors import Infeasible
from gridclear.results.clearing import clearing_result
from gridclear.results.periods.monitoring import conclude_screens
from gridclear.studies.held import HeldPeriods
from gridclear.studies.market_power.conduct import conduct_notices, financial_result, physical_result
from gridclear.studies.market_power.games import HeldGames, HourGames
from gridclear.studies.market_power.hours import Hour, Hours
from gridclear.studies.market_power.impact_flags import restate_impact_flags
from gridclear.studies.market_power.merger import merger_result
from gridclear.studies.market_power.observed import ObservedConduct
from gridclear.studies.market_power.structure import cut_off_notices, structure_notices, structure_result
from gridclear.studies.periods import Periods, PeriodStudy
from gridclear.studies.strategies import bounded_terms, unused_bounds
from gridclear.studies.study import Study
from gridclear_schemas.market_power import MarketPowerResult
from gridclear_schemas.market_power.request import MarketPowerRequest
from gridclear_schemas.market_power.thresholds import Thresholds


def _run(request: MarketPowerRequest) -> Mapping[str, Any]:
    """One hour, or periods that share bids or a schedule."""
    market, hours = request.market, Hours(request)
    if not (count := len(market.periods)):
        return _of_hour(request, hours(0))
    periods = Periods(market)
    if request.hold_bids:
        each = list(periods.results(hours, range(count)))
        held, known = HeldPeriods(market, [hour.cleared for hour in each]), dict[Hashable, Any]()
        return held.whole(_result(request, hour, HeldGames(request, held, at, known)) for at, hour in enumerate(each))

    def in_turn(period: int) -> MarketPowerResult:
        with deadline.time_limit(), deadline.allowing(min(2 / (count - period), 1.0)), deadline.unreported():
            return _of_hour(request, hours(period))

    result = periods.whole(periods.results(in_turn, range(count)))
    return result | {"timed_out": deadline.timed_out()}


def _each_period(request: MarketPowerRequest) -> PeriodStudy:
    hours = Hours(request)

    def study(period: int) -> MarketPowerResult:
        with deadline.time_limit(request.time_limit), deadline.unreported():
            return _of_hour(request, hours(period))

    return study


def _of_hour(request: MarketPowerRequest, hour: Hour) -> MarketPowerResult:
    return _result(request, hour, HourGames(request, hour.cleared))


def _result(request: MarketPowerRequest, hour: Hour, games: HourGames) -> MarketPowerResult:
    competitive = hour.cleared
    supply, outcome = Supply(competitive), settle(competitive.market, competitive)
    owners = request.owners or supply.firms
    spaces = [part for part in ("financial", "physical") if part in request.parts]

    # A stage may take half of the time that is left, or all of it if it is the last.
    with deadline.allowing(0.5 if hour.observed or spaces or request.merger else 1.0):
        structure = structure_result(supply, owners, request.thresholds) if "structure" in request.parts else None
    with deadline.allowing(0.5 if spaces or request.merger else 1.0):
        observed = hour.observed and ObservedConduct(request, supply, hour.observed, owners, hour.mitigation)
    with deadline.allowing(0.5 if request.merger else 1.0):
        found = _withholding(request, games, owners, spaces)
    limits = {f"in {part} withholding": PriceLimits.joined(each.limits for each in found[part]) for part in found}
    merger = merger_result(request, request.merger, supply, outcome, games) if request.merger else None
    most = request.max_effects
    result: MarketPowerResult = {
        "structure": structure,
        "financial": financial_result(found["financial"], outcome, most) if "financial" in found else None,
        "physical": physical_result(found["physical"], outcome, most) if "physical" in found else None,
        "observed": observed.result() if observed else None,
        "merger": merger.result if merger else None,
        "competitive": clearing_result(competitive.market, outcome),
        "timed_out": deadline.timed_out(),
        "warnings": [*(observed.warnings() if observed else ()), *hour.warnings],
    }
    result["warnings"] += [*_warnings(request, result, supply), *(merger.warnings if merger else ())]
    result["warnings"] += limit_warnings((merger.limits if merger else {}) | limits)
    result["warnings"] += unused_bounds(request.strategy, [request])
    return result


def _withholding(
    request: MarketPowerRequest, games: HourGames, owners: list[str], parts: Sequence[str]
) -> dict[str, list[Withholding]]:
    if not parts:
        return {}
    terms = [bounded_terms(owner, request) for owner in owners]
    unbounded = games.unbounded(lambda each: Firms(each, terms)) if "financial" in parts else set()
    players = {"financial": [each for each in terms if each.id not in unbounded], "physical": terms}
    spaces, found = {"financial": games.space_of, "physical": Capacities}, dict[str, list[Withholding]]()
    if "financial" in parts:
        with deadline.allowing(1 / len(parts)):
            bidders = players["financial"]
            if (held := games.held_withholding(lambda each: Firms(each, bidders)) if bidders else []) is not None:
                found["financial"] = held
    hourly = [part for part in parts if part not in found]
    played = withhold([Game(spaces[part](Firms(games.competitive, players[part]))) for part in hourly])
    found |= zip(hourly, played, strict=True)
    if unbounded:
        refused = _without_limit(Firms(games.competitive, [each for each in terms if each.id in unbounded]))
        rows = {each.firm.id: each for each in (*found["financial"], *refused)}
        found["financial"] = [rows[owner] for owner in owners]
    return found


def _without_limit(firms: Firms) -> Iterator[Withholding]:
    """Their rows say that the market cannot clear, so that one pivotal owner does not end the screen of all."""
    space, profits = Capacities(firms), firms.earnings(firms.competitive)[0].tolist()
    game = Game(space)
    for firm in game.firms:
        error = Infeasible(f"{firm.id!r} is pivotal in a period that its bid is held through, and there is no cap.")
        try:
            space.check_clearing(game, firm)
        except Infeasible as shortage:
            error = shortage
        yield Withholding(game, firm, profits[firm.number], error=error)


def _warnings(request: MarketPowerRequest, result: MarketPowerResult, supply: Supply) -> Iterator[str]:
    if result["timed_out"]:
        yield "The time limit cut the study short. Choose fewer owners or parts, or allow more time."
    if result["structure"] or result["merger"]:
        yield from structure_notices(supply)
    if (structure := result["structure"]) and request.thresholds.min_shift_factor:
        yield from cut_off_notices(structure)
    if financial := result["financial"]:
        yield from conduct_notices("financial", financial)
    if physical := result["physical"]:
        yield from conduct_notices("physical", physical)


def _conclude(thresholds: Thresholds, most_listed: int, result: dict[str, Any]) -> None:
    conclude_screens(thresholds, most_listed, result)
    if result.get("periods") and result.get("observed"):
        restate_impact_flags(result["observed"])


STUDY = Study(
    model="market_power",
    route="/market-power",
    summary="Screen owners for market power, measure what they did and could do, and assess a merger",
    request=MarketPowerRequest,
    result=MarketPowerResult,
    compute=_run,
    each_period=_each_period,
    conclusion=lambda request: partial(_conclude, request.thresholds, request.max_listed),
)
