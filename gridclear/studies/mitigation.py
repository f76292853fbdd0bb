"""Interruptible load against withholding, as a study."""

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.outcome import Outcome
from gridclear.engine.games.equilibrium.result import Equilibria
from gridclear.engine.games.firms import Firms, FirmTerms
from gridclear.engine.games.indices import average_price
from gridclear.engine.games.price_limits import PriceLimits
from gridclear.engine.mitigation.contracts import InterruptibleLoad, Offers
from gridclear.engine.mitigation.study import Mitigation, mitigate
from gridclear.results.clearing import clearing_result
from gridclear.results.table import json_number, table
from gridclear.studies.game import indices_result, price_range_result
from gridclear.studies.study import hourly_study
from gridclear_schemas.mitigation import (
    AnnouncedResult,
    CournotStepResult,
    MitigationRequest,
    MitigationResult,
    ScenarioResult,
)


def contracts_of(request: MitigationRequest, competitive: Dispatch) -> tuple[InterruptibleLoad, Floats | None]:
    """The contracts, and the capacities that are offered if the request gives them."""
    firms = Firms(competitive, [FirmTerms(name) for name in request.firm_ids()])
    place = {name: unit for unit, name in enumerate(firms.market.units.ids)}
    bids = np.array([place[each.bid] for each in request.interruptible])
    contracts = InterruptibleLoad(firms, bids, np.array([each.max_mw for each in request.interruptible]))
    offered = contracts.full_offers.copy()
    for each in request.offered or []:
        offered[place[each.id]] = min(each.max_mw, offered[place[each.id]])
    return contracts, None if request.offered is None else offered


def _run(request: MitigationRequest, competitive: Dispatch) -> MitigationResult:
    contracts, offered = contracts_of(request, competitive)
    return _result(contracts, mitigate(contracts, offered, request.curtail_mw, request.tolerance))


def _result(contracts: InterruptibleLoad, study: Mitigation) -> MitigationResult:
    offers, decision = study.offers, study.decision
    scenarios = _Scenarios(contracts, offers)
    mitigated = scenarios.result(offers.offered, decision.curtailed)
    deterrents = np.array([each.mw if each else np.nan for each in study.deterrents])
    return {
        "withholding_detected": bool(offers.withheld.any()),
        "curtailed_mw": mitigated["curtailed_mw"],
        "deterred": offers.excess(decision.curtailed) <= 0,
        "required_mw": None if study.required is None else float(study.required.sum()),
        "limited_by": decision.limit,
        "price_reduction_per_mw": mitigated["price_reduction_per_mw"],
        "firms": table(
            id=contracts.firms.ids,
            withheld_mw=offers.withheld,
            gain_before=offers.before.gains,
            gain_after=offers.after(decision.curtailed).gains,
            deterrent_mw=deterrents,
        ),
        "cournot": _cournot(study.cournot) if study.cournot else None,
        "competitive": scenarios.result(contracts.full_offers, offers.none),
        "oligopoly": scenarios.result(offers.offered, offers.none),
        "mitigated": mitigated,
        "announced": _announced(contracts, study, scenarios),
        "timed_out": deadline.timed_out(),
        "warnings": [*deadline.warnings(), *study.warnings],
    }


def _cournot(answer: Equilibria) -> CournotStepResult:
    return {
        "status": answer.status.value,
        "price_range": price_range_result(answer),
        "price_set_by": answer.price_limits.setter,
    }


class _Scenarios:
    def __init__(self, contracts: InterruptibleLoad, offers: Offers) -> None:
        self.contracts, self.market = contracts, contracts.firms.market
        self.competitive: Outcome = contracts.outcome(contracts.full_offers, offers.none)
        self.oligopoly_price = average_price(self.market, contracts.outcome(offers.offered, offers.none))

    def result(self, offered: Floats, curtailed: Floats) -> ScenarioResult:
        contracts, market, ids = self.contracts, self.market, self.market.units.ids
        outcome, total = contracts.outcome(offered, curtailed), float(curtailed.sum())
        price = average_price(market, outcome)
        per_mw = (self.oligopoly_price - price) / total if total > contracts.least_curtailment else np.nan
        short = np.flatnonzero(offered < contracts.full_offers)
        return {
            "outcome": clearing_result(market, outcome),
            "indices": indices_result(market, outcome, self.competitive),
            "average_price": json_number(price),
            "price_set_by": PriceLimits.of(contracts.clear(offered, curtailed)).setter,
            "curtailed_mw": total,
            "price_reduction_per_mw": json_number(per_mw),
            "interruptible": table(id=[ids[bid] for bid in contracts.bids], curtailed_mw=curtailed),
            "offered": table(id=[ids[unit] for unit in short], max_mw=offered[short]),
        }


def _announced(contracts: InterruptibleLoad, study: Mitigation, scenarios: _Scenarios) -> AnnouncedResult:
    game = study.announced
    profits = game.offers.after(game.curtailed).gains + contracts.profits
    scenario = scenarios.result(game.offers.offered, game.curtailed)
    price = scenario["average_price"] if game.is_equilibrium else None
    return {
        **scenario,
        "price_range": {"low": price, "high": price},
        "status": "equilibrium" if game.is_equilibrium else "not_found",
        "firms": table(id=contracts.firms.ids, withheld_mw=game.offers.withheld, profit=profits, regret=game.regrets),
    }


STUDY = hourly_study(
    _run,
    model="mitigation",
    route="/equilibrium",
    summary="Find the interruptible load that takes the gain out of withholding",
    request=MitigationRequest,
    result=MitigationResult,
)
