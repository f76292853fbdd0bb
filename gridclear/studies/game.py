"""What the requests and results of all games share."""

from collections.abc import Callable
from typing import Any, Literal, cast

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.dispatch import dispatch
from gridclear.engine.clearing.outcome import Outcome
from gridclear.engine.games.equilibrium.result import Equilibria, Equilibrium, Status
from gridclear.engine.games.firms import Firms, FirmTerms
from gridclear.engine.games.indices import indices
from gridclear.engine.model.market import Market as EngineMarket
from gridclear.results.clearing import clearing_result, json_numbers
from gridclear.studies.conversion import to_engine
from gridclear_schemas.game import IndicesResult, PlayerResult, PriceRange
from gridclear_schemas.market import Market


def proof_of(is_proven: bool) -> Literal["global", "search"]:
    return "global" if is_proven else "search"


def firms_of(market: Market, terms: list[FirmTerms]) -> Firms:
    return Firms(dispatch(to_engine(market)), terms)


def players_result(found: Equilibrium) -> list[PlayerResult]:
    firms, regrets = found.firms, found.regrets
    columns = map(
        json_numbers, (found.earnings[0], firms.contract_payoffs(found.earnings), regrets.found, regrets.bounds)
    )
    return [
        {
            "id": name,
            "profit": profit,
            "contract_payoff": contract,
            "regret": regret,
            "regret_bound": bound,
            "proof": proof_of(is_proven),
        }
        for name, is_proven, profit, contract, regret, bound in zip(
            firms.ids, regrets.is_proven.tolist(), *columns, strict=True
        )
    ]


def indices_result(market: EngineMarket, outcome: Outcome, competitive: Outcome) -> IndicesResult:
    changes = vars(indices(market, outcome, competitive))
    return cast(IndicesResult, dict(zip(changes, json_numbers(np.array([*changes.values()])), strict=True)))


def price_range_result(answer: Equilibria) -> PriceRange:
    low, high = json_numbers(np.array(answer.price_range))
    return {"low": low, "high": high}


def game_result(
    answer: Equilibria, own_fields: Callable[[Equilibrium], dict[str, Any]], units_in: Callable[[Floats], list[Any]]
) -> dict[str, Any]:
    """The fields that all games share. Each gives an equilibrium's `players` and `units`, and a profile's units."""
    firms, is_lost = answer.found[0].firms, answer.status is Status.NOT_FOUND
    market, competitive = firms.market, firms.competitive_outcome

    def one(found: Equilibrium) -> dict[str, Any]:
        result = own_fields(found)
        result["outcome"] = clearing_result(market, found.outcome)
        result["indices"] = indices_result(market, found.outcome, competitive)
        if answer.status in (Status.MIXED, Status.CORRELATED) or not found.mixture.is_pure:
            draws = found.mixture.likeliest_first()
            result["support"] = [{"probability": chance, "units": units_in(profile)} for profile, chance in draws]
        return result | {"price_set_by": found.price_limits.setter}

    listed = list(map(one, answer.found))
    return {
        "status": answer.status.value,
        "equilibria": [] if is_lost else listed,
        "closest": listed[0] if is_lost else None,
        "competitive": clearing_result(market, competitive),
        "continuum": answer.is_continuum,
        "price_range": price_range_result(answer),
        "price_set_by": answer.price_limits.setter,
        "timed_out": deadline.timed_out(),
    }
