"""Observed conduct as a result."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints, ratio
from gridclear.engine.clearing.notices import has_open_prices
from gridclear.engine.market_power.concentration import Supply
from gridclear.engine.market_power.observed import (
    Allowance,
    Mitigation,
    Observed,
    Tests,
    is_unknown,
    lacks_price,
    mitigation,
    purchases,
)
from gridclear.engine.market_power.possible_gain import Gains, PossibleGains
from gridclear.engine.model.market import Kind
from gridclear.errors import name_some
from gridclear.results.table import Table, json_number
from gridclear.studies.game import proof_of
from gridclear.studies.market_power.impact_flags import impact_flags
from gridclear.studies.strategies import bounded_terms
from gridclear_schemas.market_power.request import MarketPowerRequest
from gridclear_schemas.market_power.thresholds import DEFAULT_GAP_MARGIN, DEFAULT_GAP_SHARE

_MOST_SHARES = 4  # of the time that is left, for one owner's best response
_SCREENS = (
    "Observed conduct is a screen, not a finding of abuse: a reference can miss real costs, such as starts or the value"
    " of water. All other offers and bids are taken as fixed, which overstates the effect of moving several GW."
)
_AS_TRUE = "Withholding and mergers take each offer's curve as its true cost. Only observed conduct reads references."


class ObservedConduct:
    """One period's figures for some owners. An owner of bids alone has no row."""

    def __init__(
        self,
        request: MarketPowerRequest,
        supply: Supply,
        observed: Observed,
        owners: Sequence[str],
        mitigated: Mitigation | None,
    ) -> None:
        self._request, self._supply, self._observed = request, supply, observed
        self._market, number = observed.actual.market, {name: index for index, name in enumerate(supply.sellers)}
        self._ids = [name for name in owners if name in number]
        self._chosen: Ints = np.array([number[name] for name in self._ids], np.intp)
        self._seller = np.full(len(observed.actual.mw), -1)
        self._seller[supply.offers] = supply.seller
        self._gap, self._idle_gap = self._observed.output_gaps(_margin(request))
        self._mitigation = mitigated or mitigation(observed, tests_of(request))
        self._strategy = request.response_strategy or ("firm_markup" if self._market.network.line_ids else "free")
        self._at_cost = [self._observed.cleared(self._seller == seller) for seller in self._chosen.tolist()]
        self._gains, self._best_mw = list(self._each_gain()), np.full(len(self._seller), np.nan)
        for each, seller in zip(self._gains, self._chosen.tolist(), strict=True):
            if each.best:
                np.copyto(self._best_mw, each.best.mw, where=self._seller == seller)

    def result(self) -> Any:
        """An `ObservedResult`."""
        observed = self._observed
        clearings = {"": observed.actual, "reference_": observed.at_references, "mitigated_": self._mitigation.cleared}
        is_held = self._market.units.idle_mw is not None
        return {
            **{f"{name}price": json_number(observed.compared_price(each)) for name, each in clearings.items()},
            **{f"{name}demand_mw": json_number(purchases(each).sum()) for name, each in clearings.items()},
            "excess_payment": json_number(observed.excess_payment(observed.at_references)),
            "welfare_loss": json_number(observed.welfare_loss),
            "output_gap_mwh": json_number(self._gap.sum()),
            **({"idle_gap_mwh": json_number(self._idle_gap.sum())} if is_held else {}),
            "strategy": self._strategy,
            "owners": self._owners(is_held),
            "offers": self._offers(is_held),
            "buses": Table(
                {"id": self._market.network.bus_ids} | {f"{name}price": each.price for name, each in clearings.items()}
            ),
        }

    def warnings(self) -> Iterator[str]:
        request, units = self._request, self._market.units
        yield _SCREENS
        if request.merger or not {"financial", "physical"}.isdisjoint(request.parts):
            yield _AS_TRUE
        if names := [units.ids[unit] for unit in np.flatnonzero(self._observed.unoffered_mw).tolist()]:
            yield (
                f"The references of {name_some(names)} cover MW that were not offered, which count as withheld."
                " If those were not available, give max_mw."
            )
        observed, mitigated = self._observed, self._mitigation
        compared = {observed.at_references, mitigated.trial, mitigated.cleared, *self._at_cost} - {observed.actual}
        known = [each for each in compared if not is_unknown(each)]
        is_undecided = mitigated.is_undecided.any() and not is_unknown(mitigated.trial)
        if is_undecided or any(lacks_price(each).any() for each in (observed.actual, *known)):
            yield "No price exists at some bus, as offered or at the references, so the figures that need it are null."
        if not observed.recommitted:  # else it depends on the whole schedule
            yield from open_price_notices(set(map(has_open_prices, known)))
        if np.isinf(self._gap).any():
            yield "An unlimited offer would run without end at its reference, so its output gap is null. Give max_mw."
        by_owner = list(zip(self._ids, self._gains, strict=True))
        errors = {name: each.error for name, each in by_owner if each.error}
        if names := [name for name, error in errors.items() if "pivotal_firms" in error.extensions]:
            yield f"Nothing limits the possible gain of {name_some(names)}, which is pivotal. Set rules.price_cap."
        for name in (name for name in errors if name not in names):
            yield f"The best response of {name!r} was not found: {errors[name].detail}"
        if names := [name for name, each in by_owner if each.best and not each.best.is_proven]:
            yield f"The possible gain of {name_some(names)} is the best that was found, so gain_share may be too high."

    def _each_gain(self) -> Iterator[Gains]:
        """An owner with no reference has no known costs."""
        has_costs = self._any(self._observed.references.has_one)
        gains = PossibleGains(self._observed, None if self._strategy == "none" else self._strategy)
        units, left = self._market.units, int(has_costs.sum())
        owners, is_priced = np.array(units.owners, object), units.kind != int(Kind.LOAD)
        for name, at_cost, is_known in zip(self._ids, self._at_cost, has_costs.tolist(), strict=True):
            if is_known:
                share, left = 1 / min(left, _MOST_SHARES), left - 1
                yield gains.of(bounded_terms(name, self._request), is_priced & (owners == name), at_cost, share)
            else:
                yield Gains(np.nan)

    def _by_owner(self, by_unit: Floats) -> Floats:
        return self._supply.by_seller(by_unit[self._supply.offers])[self._chosen]

    def _any(self, by_unit: Bools) -> Bools:
        return self._by_owner(by_unit.astype(float)) > 0

    def _owners(self, is_held: bool) -> Table:
        observed, actual, found = self._observed, self._observed.actual, self._gains
        offered, price = self._by_owner(observed.offered_mw), actual.unit_price
        is_measured = observed.sets_price & observed.references.has_one
        setting = np.where(is_measured, np.abs(actual.mw) + 1e-9, 0.0)
        margins = self._by_owner(np.where(is_measured, setting * (price - observed.marginal_reference), 0.0))
        real = np.array([each.real for each in found])
        possible, best_price = np.reshape([each.best[:2] if each.best else (np.nan,) * 2 for each in found], (-1, 2)).T
        return Table(
            {
                "id": self._ids,
                "output_mw": self._by_owner(actual.mw.clip(0.0)),
                "offered_mw": offered,
                "markup": ratio(self._by_owner(observed.markup_money), offered),
                "output_gap_mwh": self._by_owner(self._gap),
                **({"idle_gap_mwh": self._by_owner(self._idle_gap)} if is_held else {}),
                "sets_price": self._any(observed.sets_price),
                "marginal_markup": ratio(margins, self._by_owner(setting)),
                "lerner_index": ratio(margins, self._by_owner(setting * price)),
                "price_impact": np.array(list(map(observed.price_impact, self._at_cost))),
                "reference_demand_mw": np.array([purchases(each).sum() for each in self._at_cost]),
                "excess_payment": np.array(list(map(observed.excess_payment, self._at_cost))),
                "fails_conduct": self._any(self._mitigation.fails_conduct),
                "fails_impact": impact_flags(
                    self._any(self._mitigation.fails_impact), self._any(self._mitigation.is_undecided)
                ),
                "gain": real,
                "possible_gain": possible,
                "gain_share": ratio(real, possible),
                "best_output_mw": self._by_owner(self._best_mw.clip(0.0)),
                "best_price": best_price,
                "proof": [proof_of(each.best.is_proven and not is_held) if each.best else None for each in found],
            }
        )

    def _offers(self, is_held: bool) -> Table:
        observed, units = self._observed, self._market.units
        rows = np.flatnonzero(np.isin(self._seller, self._chosen))
        columns = {
            "offer_markup": ratio(observed.markup_money, observed.offered_mw),
            "output_gap_mwh": self._gap,
            **({"idle_gap_mwh": self._idle_gap} if is_held else {}),
            "sets_price": observed.sets_price,
            "fails_conduct": self._mitigation.fails_conduct,
            "fails_impact": impact_flags(self._mitigation.fails_impact, self._mitigation.is_undecided),
            "best_mw": self._best_mw,
        }
        places = rows.tolist()
        names = {"id": [units.ids[row] for row in places], "owner": [units.owners[row] for row in places]}
        return Table(names | {name: column[rows] for name, column in columns.items()})


def open_price_notices(answers: Collection[bool | None]) -> Iterator[str]:
    """From each comparison's answer to whether other prices support its dispatch."""
    if True in answers or None in answers:
        doubt = "are not unique: others support" if True in answers else "may not be unique: others may support"
        yield (
            f"With some offers at their references, prices {doubt} the same dispatch. So price impacts, payments and"
            " gains could be quite other."
        )


def tests_of(request: MarketPowerRequest) -> Tests:
    limits = request.thresholds
    conduct = _allowance(limits.conduct_margin, limits.conduct_multiple)
    return Tests(conduct, _allowance(limits.impact_margin, limits.impact_multiple))


def _margin(request: MarketPowerRequest) -> Allowance:
    margin, share = request.output_gap_margin, request.thresholds.output_gap_share
    if margin is None:
        return Allowance(DEFAULT_GAP_MARGIN, DEFAULT_GAP_SHARE if share is None else share)
    return Allowance(margin, np.inf if share is None else share)


def _allowance(margin: float, multiple: float | None) -> Allowance:
    return Allowance(margin, np.inf if multiple is None else multiple - 1)
