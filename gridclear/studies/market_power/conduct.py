"""Each owner's best withholding as a result."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.clearing.outcome import Outcome
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.market_power.conduct import Withholding
from gridclear.engine.market_power.impact import LEAST_CHANGE, Impact, Parties
from gridclear.engine.model.market import Kind
from gridclear.errors import name_some
from gridclear.results.table import Table, json_number
from gridclear.studies.game import proof_of
from gridclear.studies.market_power.figures import impact_result
from gridclear.studies.strategies import unit_columns
from gridclear_schemas.market_power.conduct import (
    ConductResult,
    EffectResult,
    FinancialResult,
    PhysicalResult,
    PhysicalUnitResult,
    Status,
    UnitResult,
    Verdict,
)


def financial_result(found: Sequence[Withholding], before: Outcome, max_effects: int) -> FinancialResult:
    units: list[Any] = []
    for each in filter(lambda each: each.outcome, found):
        space, played = each.game.space, Mixture.pure(each.profile)
        changed = np.unique(space.units_of(each.profile != space.truth))
        bids = Table({name: column[changed] for name, column in unit_columns(space, played).items()})
        units += [
            _unit_row(each, unit, before) | bid for unit, bid in zip(changed.tolist(), bids.records(), strict=True)
        ]
    return {**_conduct(found, before, max_effects), "units": units}


def physical_result(found: Sequence[Withholding], before: Outcome, max_effects: int) -> PhysicalResult:
    units: list[PhysicalUnitResult] = [
        {**_unit_row(each, int(each.game.space.units[slot]), before), "offered_mw": float(each.profile[slot])}
        for each in found
        if each.outcome
        for slot in np.flatnonzero(each.profile != each.game.space.truth).tolist()
    ]
    return {**_conduct(found, before, max_effects), "units": units}


def conduct_notices(kind: str, result: ConductResult) -> Iterator[str]:
    rows = result["owners"]
    if ids := [row["id"] for row in rows if row["status"] == "cannot_clear"]:
        yield (
            f"The market cannot clear if {name_some(ids)} withholds all that it can, so nothing limits the price."
            " Set rules.price_cap to put a figure on the gain."
        )
    if ids := [row["id"] for row in rows if row["status"] == "failed"]:
        yield f"The {kind} withholding of {name_some(ids)} could not be found: see its detail."
    if ids := [row["id"] for row in rows if row["proof"] == "search"]:
        yield f"The {kind} withholding of {name_some(ids)} is the best that was found, and is not proven."


def _conduct(found: Sequence[Withholding], before: Outcome, max_effects: int) -> ConductResult:
    market = found[0].game.market
    parties = Parties.of(market)
    result: ConductResult = {"owners": [], "effects": []}
    for each in found:
        deadline.check()
        after = (each.outcome or before) if each.response else None
        impact = Impact(market, before, after) if after else None
        changes = _others_changes(each, parties, impact) if impact else np.full(1, np.nan)
        result["owners"].append(
            {
                **_verdict(each, impact),
                **impact_result(impact),
                "others_gain": json_number(changes.clip(0.0).sum()),
                "others_loss": json_number(-changes.clip(max=0.0).sum()),
                "short_mw": each.short_mw,
                "detail": each.error.detail if each.error else None,
                "price_set_by": each.limits.setter if each.response else None,
            }
        )
        result["effects"] += [
            _effect(each.firm.id, parties, party, float(changes[party])) for party in _largest(changes, max_effects)
        ]
    return result


def _verdict(each: Withholding, impact: Impact | None) -> Verdict:
    game, firm, response = each.game, each.firm, each.response
    profit_before = each.profit_before
    profit, bound = (response.payoff, max(response.bound, response.payoff)) if response else (np.nan, np.nan)
    offers = firm.units[game.market.units.kind[firm.units] == Kind.OFFER]
    return {
        "id": firm.id,
        "status": _status(each),
        "proof": proof_of(response.is_proven) if response else None,
        "profit_before": profit_before + 0.0,
        "profit": json_number(profit),
        "gain": json_number(profit - profit_before),
        "gain_bound": json_number(bound - profit_before),
        "withheld_mw": json_number((impact.before.mw - impact.after.mw)[offers].sum()) if impact else None,
    }


def _status(each: Withholding) -> Status:
    if each.error:
        return "cannot_clear" if each.cannot_clear else "failed"
    if each.response:  # a held bid that pays in all can lose in one period
        gain = each.response.payoff - each.profit_before
        return "profitable" if each.outcome and gain > each.firm.tick_money / 10 else "unprofitable"
    return "timed_out"


def _others_changes(each: Withholding, parties: Parties, impact: Impact) -> Floats:
    changes = parties.sums(impact.surplus_change)
    changes[parties.of_unit[each.firm.units]] = 0.0
    return changes


def _largest(changes: Floats, most: int) -> Ints:
    order = np.argsort(-changes, kind="stable")
    gainers, losers = order[changes[order] >= LEAST_CHANGE], order[changes[order] <= -LEAST_CHANGE]
    return np.concatenate([gainers[:most], losers[max(len(losers) - most, 0) :]])


def _effect(owner: str, parties: Parties, party: int, change: float) -> EffectResult:
    name, side = parties.members[party]
    return {
        "id": f"{owner}:{side}:{name}",
        "owner": owner,
        "party": name,
        "side": side,
        "role": "free_rider" if change > 0 else "loser",
        "surplus_change": change,
    }


def _unit_row(each: Withholding, unit: int, before: Outcome) -> UnitResult:
    units, after = each.game.market.units, each.outcome or before
    return {
        "id": units.ids[unit],
        "owner": each.firm.id,
        "mw_before": float(before.mw[unit]) + 0.0,
        "mw": float(after.mw[unit]) + 0.0,
        "price_before": json_number(before.price[units.bus[unit]]),
        "price": json_number(after.price[units.bus[unit]]),
    }
