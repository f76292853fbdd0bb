"""Each period of a market as the screens see it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.commitment.clear import Cleared, Terms, clear_commitment
from gridclear.engine.clearing.commitment.holding import held_hour
from gridclear.engine.clearing.dispatch import Dispatch, dispatch
from gridclear.engine.market_power.concentration import Supply
from gridclear.engine.market_power.observed import Mitigation, Observed
from gridclear.engine.market_power.recommitted import Recommitted
from gridclear.engine.model import market as engine
from gridclear.engine.model.grid import Grids
from gridclear.errors import name_some
from gridclear.studies.conversion import to_engine
from gridclear.studies.conversion.choices import to_choices
from gridclear.studies.conversion.horizon import to_horizon
from gridclear.studies.conversion.periods import PeriodMarkets
from gridclear.studies.conversion.references import PeriodReferences
from gridclear.studies.market_power.observed import open_price_notices, tests_of
from gridclear_schemas.choices import has_choices
from gridclear_schemas.market import Market, Rules
from gridclear_schemas.market_power.request import MarketPowerRequest

_CENT = 0.005
_HELD = (
    "Every on/off choice is held as the market clears it. What is off counts as capacity, but cannot start in answer"
    " to a price, so gains from withholding can be too high."
)
_RECOMMITTED = (
    "Observed conduct commits the market again for each price that it compares. Start costs stay as they were offered,"
    " and make-whole payments are left out."
)


class Hour(NamedTuple):
    cleared: Dispatch
    observed: Observed | None
    mitigation: Mitigation | None  # where it took all the periods
    warnings: list[str]


class Hours:
    """Call it with a period's position. A market with on/off choices is committed first."""

    def __init__(self, request: MarketPowerRequest) -> None:
        market, self._grids = request.market, Grids()
        self._references = PeriodReferences(market) if "observed" in request.parts else None
        self._warnings = list(_reference_notices(market, self._references)) if self._references else []
        self._held = self._committed(request) if has_choices(market) else None
        self._markets = PeriodMarkets(market) if market.periods and not self._held else lambda _: to_engine(market)

    def __call__(self, period: int) -> Hour:
        if self._held:
            return self._held[period]
        cleared = self._dispatch(market := self._markets(period))
        observed = Observed(cleared, self._references(period, market)) if self._references else None
        return Hour(cleared, observed, None, self._warnings)

    def _dispatch(self, market: engine.Market) -> Dispatch:
        return dispatch(market, self._grids.of(market.network))

    def _committed(self, request: MarketPowerRequest) -> list[Hour]:
        rules, horizon = request.market.rules, to_horizon(request.market)
        terms = Terms("no_loss" if rules.pricing == "no_loss" else "fixed", rules.gap, rules.gap, compares=False)
        with deadline.allowing(0.5):
            committed = clear_commitment(horizon, to_choices(request.market), terms)
        settled, warnings = committed.settled, [*_held_notices(committed, rules), *self._warnings]
        actual = [self._dispatch(held_hour(settled, period)) for period in range(len(horizon))]
        hours = [
            Hour(each, None, None, [*warnings, *_price_notices(each, period.outcome.price)])
            for each, period in zip(actual, settled.periods, strict=True)
        ]
        if not self._references:
            return hours
        references = [self._references(period, horizon.market(period)) for period in range(len(horizon))]
        again, supply = Recommitted(settled, terms, actual, references), Supply(actual[0])
        owners, is_offer = np.array(actual[0].market.units.owners, object), actual[0].market.units.sign > 0
        with deadline.allowing(0.8):
            mitigations, unknown = again.compare(
                tests_of(request), {name: is_offer & (owners == name) for name in request.owners or supply.firms}
            )
        notices = [_RECOMMITTED]
        if lowered := [actual[0].market.units.ids[unit] for unit in again.lowered.tolist()]:
            notices.append(
                f"{name_some(lowered)} offer minimum volumes under their references. At those, the fixed term is"
                " lower by the difference, so that fuel does not count twice. Markups leave fixed terms out."
            )
        if unknown:
            notices.append(
                f"No schedule was proven at the references for {name_some(unknown)}, so those figures are null."
                " Raise time_limit or rules.gap, or choose fewer owners."
            )
        for hour, answers in zip(hours, again.open_prices, strict=True):
            hour.warnings.extend(open_price_notices(answers))
        return [
            Hour(hour.cleared, observed, mitigation, hour.warnings + notices)
            for hour, observed, mitigation in zip(hours, again.periods, mitigations, strict=True)
        ]


def _held_notices(committed: Cleared, rules: Rules) -> Iterator[str]:
    yield _HELD
    if not committed.gap <= rules.gap + 1e-7:
        yield "The schedule that is held is not proven to the gap. Clear the market to see how near it is."
    if rules.pricing in ("relaxed", "convex_hull"):
        yield f"The screens take prices by the rule 'fixed', and not {rules.pricing!r}."


def _price_notices(held: Dispatch, price: Floats) -> Iterator[str]:
    if (off := np.nan_to_num(np.abs(held.price - price)).max()) > _CENT:
        yield f"In the screens that hold the choices, prices differ from the clearing's by up to {off:,.2f}."


def _reference_notices(market: Market, references: PeriodReferences) -> Iterator[str]:
    if names := [offer.id for offer in market.offers if not (offer.has_reference() or offer.fringe)]:
        yield f"These offers have no reference_curve, so they count as offered at cost: {name_some(names)}."
    if names := [market.offers[offer].id for offer in sorted(set().union(*references.missing.values()))]:
        yield f"These have no reference_curve in some periods, and count as offered at cost there: {name_some(names)}."
    if names := references.stretched:
        yield f"These go on past their reference_curve, whose last price holds there: {name_some(names)}."
