"""What the studies of all games share: firms from a request, and equilibria as a result."""

from collections.abc import Callable
from typing import Any, Literal, TypeVar, cast

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.outcome import Outcome
from gridclear.engine.games.equilibrium.result import Equilibria, Equilibrium, Status
from gridclear.engine.games.firms import Firms
from gridclear.engine.games.indices import indices
from gridclear.engine.model.market import Market
from gridclear.results.clearing import clearing_result
from gridclear.results.table import Column, Table, json_number
from gridclear_schemas.game import IndicesResult, PriceRange

ResultT = TypeVar("ResultT")


def proof_of(is_proven: bool) -> Literal["global", "search"]:
    return "global" if is_proven else "search"


def positions(firms: Firms, mw: Floats) -> dict[str, Floats]:
    """The fields of `Position`, by firm."""
    sign = firms.market.units.sign
    net = firms.sums(sign * mw) - firms.contract_mw
    return {"contract_mw": firms.contract_mw, "purchased_mw": firms.sums(mw * (sign < 0)), "net_mw": net}


def players_result(found: Equilibrium, **more: Column) -> Table:
    firms, regrets = found.firms, found.regrets
    columns: dict[str, Column] = {
        "id": firms.ids,
        "profit": found.earnings[0],
        "contract_payoff": firms.contract_payoffs(found.earnings),
        **positions(firms, found.outcome.mw),
        "regret": regrets.found,
        "regret_bound": regrets.bounds,
        "proof": [proof_of(is_proven) for is_proven in regrets.is_proven],
    }
    return Table(columns | more)


def indices_result(market: Market, outcome: Outcome, competitive: Outcome) -> IndicesResult:
    changes = vars(indices(market, outcome, competitive))
    return cast(IndicesResult, {name: json_number(change) for name, change in changes.items()})


def price_range_result(answer: Equilibria) -> PriceRange:
    low, high = answer.price_range
    return {"low": json_number(low), "high": json_number(high)}


def game_result(
    schema: type[ResultT],
    answer: Equilibria,
    own_fields: Callable[[Equilibrium], dict[str, Any]],
    units_in: Callable[[Floats], Table],
    *,
    by_strategy: bool = False,
    **more: Any,
) -> ResultT:
    """A game gives an equilibrium's `players` and `units`, a profile's units, and any `more` of its `schema`.

    A profile runs over all units, unless it is `by_strategy`.
    """
    firms, is_lost = answer.found[0].firms, answer.status is Status.NOT_FOUND
    market, competitive = firms.market, firms.competitive_outcome

    def one(found: Equilibrium) -> dict[str, Any]:
        result = own_fields(found)
        result["outcome"] = clearing_result(market, found.outcome)
        result["indices"] = indices_result(market, found.outcome, competitive)
        if answer.status in (Status.MIXED, Status.CORRELATED) or not found.mixture.is_pure:
            draws = (found.played if by_strategy else found.mixture).likeliest_first()
            result["support"] = [{"probability": chance, "units": units_in(profile)} for profile, chance in draws]
        return result | {"price_set_by": found.price_limits.setter}

    listed = list(map(one, answer.found))
    fields = more | {
        "status": answer.status.value,
        "equilibria": [] if is_lost else listed,
        "closest": listed[0] if is_lost else None,
        "competitive": clearing_result(market, competitive),
        "continuum": answer.is_continuum,
        "price_range": price_range_result(answer),
        "price_set_by": answer.price_limits.setter,
        "timed_out": deadline.timed_out(),
    }
    return cast(ResultT, {name: fields[name] for name in schema.__annotations__ if name in fields})
