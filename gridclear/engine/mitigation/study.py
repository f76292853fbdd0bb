"""The whole study: what the rule does about given offers, what would deter each firm, and the game under the rule."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.games.cournot.report import cournot_warnings
from gridclear.engine.games.cournot.solve import solve_cournot
from gridclear.engine.games.equilibrium.result import Equilibria, Status
from gridclear.engine.games.price_limits import PriceLimits, limit_warnings
from gridclear.engine.mitigation.announced import Announced, announced_equilibrium
from gridclear.engine.mitigation.contracts import InterruptibleLoad, Offers
from gridclear.engine.mitigation.deterrent import Deterrent, deterrent
from gridclear.engine.mitigation.rule import Decision, decide, required, spread
from gridclear.errors import Infeasible, InvalidInput, name_some

# Shares of the time that is left.
_COURNOT, _RULE, _DETERRENTS = 0.3, 0.3, 0.4


@dataclass(frozen=True, eq=False)
class Mitigation:
    offers: Offers
    decision: Decision
    required: Floats | None
    deterrents: list[Deterrent | None]  # None where time ran out
    announced: Announced
    warnings: list[str]
    cournot: Equilibria | None  # None if the offers were given


def mitigate(
    contracts: InterruptibleLoad, offered: Floats | None, curtail_mw: float | None, tolerance: float
) -> Mitigation:
    """Without `offered`, firms offer their Cournot quantities. `curtail_mw` overrides the rule for those offers."""
    warnings: list[str] = []
    cournot = None
    if offered is None:
        with deadline.allowing(_COURNOT):
            cournot, offered, warnings = _cournot_offers(contracts, tolerance)
    try:
        offers = Offers(contracts, offered)
    except Infeasible as error:
        raise Infeasible(f"With the capacity that is offered: {error.detail}", error.faults, error.extensions) from None
    with deadline.allowing(_RULE):
        decision = decide(offers)
        needed = required(offers, decision)
    if curtail_mw is not None:
        decision = Decision(decision.wanted, spread(offers, decision, curtail_mw), None)
        contracts.clear(offered, decision.curtailed)  # raises, with the cause, if too little demand is left

    deterrents: list[Deterrent | None] = [None] * len(contracts.profits)
    with deadline.attempt(_DETERRENTS):
        for firm in np.argsort(-contracts.profits, kind="stable").tolist():
            deadline.report(
                {"stage": "deterrents", "done": len(deterrents) - deterrents.count(None), "total": len(deterrents)}
            )
            deterrents[firm] = deterrent(contracts, firm)
    # With several bids, a deterrent says nothing of whether the contracts are in the right places.
    needs = np.array([each.mw if each and len(contracts.bids) == 1 else np.inf for each in deterrents])
    announced = announced_equilibrium(contracts, tolerance, needs <= contracts.contracted.sum())
    study = Mitigation(offers, decision, needed, deterrents, announced, warnings, cournot)
    if not cournot and offers.before.result:  # Cournot's own warnings say so otherwise
        warnings += limit_warnings({"at these offers": PriceLimits.of(offers.before.result)})
    warnings.extend(_notices(contracts, study))
    return study


def _cournot_offers(contracts: InterruptibleLoad, tolerance: float) -> tuple[Equilibria, Floats, list[str]]:
    firms = contracts.firms
    answer = solve_cournot(firms, tolerance)
    if foresee := answer.status is Status.NOT_FOUND and firms.has_network:
        answer = solve_cournot(firms, tolerance, anticipate_congestion=True)
    if answer.status is Status.NOT_FOUND:
        detail = "No Cournot equilibrium was found to take the offers from. Give `offered`, or a longer time_limit."
        raise InvalidInput.at("/offered", detail)
    mw = answer.found[0].mixture.likeliest_first()[0][0]
    warnings = [f"Cournot offers: {text}" for text in cournot_warnings(answer, anticipate_congestion=foresee)]
    if answer.status is not Status.PURE:
        warnings.append("The offers are the likeliest profile of that mixture, and are no equilibrium by themselves.")
    elif len(answer.found) > 1:
        warnings.append("The offers are those of the first Cournot equilibrium.")
    if foresee:
        warnings.append("Cournot's default view has no equilibrium here, so the firms anticipate congestion.")
    return answer, np.where(contracts.plants, mw, contracts.full_offers), warnings


def _notices(contracts: InterruptibleLoad, study: Mitigation) -> Iterator[str]:
    found = list(zip(contracts.firms.ids, study.deterrents, strict=True))
    if study.required is None:
        yield "No curtailment of these bids, however large, was found to remove the gain from withholding."
    if study.required is not None and 0 < study.required.sum() <= contracts.least_curtailment:
        yield (
            "The offers rest on a step in demand, so the slightest curtailment drops the price. A firm could withhold"
            " a little more and keep its gain: size a contract by deterrent_mw, not by required_mw."
        )
    if (study.decision.curtailed > contracts.contracted + contracts.firms.tick).any():
        yield "curtail_mw is more than is contracted."
    if names := [name for name, each in found if each is None]:
        yield f"Time ran out before the deterrent of {name_some(names)} was found."
    if names := [name for name, each in found if each and each.mw == np.inf]:
        yield (
            f"No contract on these bids deters {name_some(names)}: curtailing them does not remove the gain, or would"
            " hand consumers one."
        )
    if names := [name for name, each in found if each and each.can_cause_shortage]:
        yield (
            f"{name_some(names)} can withhold until fixed demand is not served. No price exists there, so the deterrent"
            " and the announced game leave that out: set rules.price_cap to count it."
        )
    if not study.announced.is_equilibrium:
        yield "With the rule announced, taking turns did not settle. `announced` is no equilibrium: see its regrets."
