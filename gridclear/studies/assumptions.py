"""What a request takes as given, in words."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from gridclear.results.findings.statement import Question
from gridclear.results.wording import count, listed, number, percent, price
from gridclear.studies.strategy_limits import idle_players, lowest_ceilings
from gridclear_schemas.game import owner_ids
from gridclear_schemas.market import Market
from gridclear_schemas.strategies import Player

_FLOWS = {"dc": "a lossless DC power flow", "dc_losses": "a DC power flow with losses", "ac": "a full AC power flow"}
_PRICING = {
    "relaxed": "Prices come from letting units be partly on.",
    "convex_hull": "Prices are convex hull prices, which make the lost opportunities least.",
    "no_loss": "Prices and the schedule are such that no accepted order loses money.",
}
_TRUE_COSTS = "The market's curves are taken as everyone's true costs and values."
_ITEMS = ("offer", "bid", "load", "store")
_USUAL_PLAYER = Player(id="any")
_MOST_NAMED = 8


def question_of(request: Any) -> Question:
    question = Question(list(_assumptions(request)))
    if request.model == "sweep":
        columns = {name: keys[-1] for name, keys in request.columns().items()}
        return question._replace(model=request.study.model, columns=columns)
    if request.model == "auction":
        return question
    market, player, merger = request.market, getattr(request, "player", None), getattr(request, "merger", None)
    owners = merger.owners if merger else [player.id] if player else []
    question = question._replace(owners=owners, cap=market.rules.price_cap, floor=market.rules.price_floor)
    if not hasattr(request, "strategy"):
        return question
    bounds = _bounds(request)
    return question._replace(
        ceilings=lowest_ceilings(market, request.strategy, bounds),
        idle_players=idle_players(market, request.strategy, bounds),
        has_own_bids=bool(player) and _has_own_bids(request),
    )


def _bounds(request: Any) -> dict[str, Any]:
    """For each player, what holds the bounds on its bids."""
    if request.model == "market_power":
        return dict.fromkeys([*request.all_owners(), *(request.merger.owners if request.merger else ())], request)
    if players := [request.player] if request.model == "best_response" else request.players:
        return {each.id: each for each in players}
    return dict.fromkeys(owner_ids(request.market, of_bids=False), _USUAL_PLAYER)


def _has_own_bids(request: Any) -> bool:
    name, market = request.player.id, request.market
    units = {each.id for each in (*market.offers, *market.bids) if (each.owner or each.id) == name}
    is_multiplied = any(each.id in units and each.multiplier != 1 for each in request.multipliers)
    return is_multiplied or any(each.id == name and each.markup for each in request.markups)


def _assumptions(request: Any) -> Iterator[str]:
    if request.model == "sweep":
        yield from _sweep(request)
        yield from _assumptions(request.study)
    elif request.model == "auction":
        yield from _auction(request)
    else:
        yield from _market(request.market)
        yield from _STUDIES[request.model](request)


def _market(market: Market) -> Iterator[str]:
    rules, network = market.rules, market.network
    sizes = len(market.offers), len(market.bids), len(market.loads), len(market.storage)
    items = listed([count(size, name) for size, name in zip(sizes, _ITEMS, strict=True) if size], 4) or "nothing"
    yield f"The market has {items}, for {count(len(market.periods), 'period') if market.periods else 'one hour'}."
    if network and len(network.buses) > 1:
        joints = listed(
            [count(len(each), name) for name, each in (("line", network.lines), ("link", network.links)) if each]
        )
        yield f"Its network of {len(network.buses):,} buses and {joints or 'no lines'} has {_FLOWS[rules.power_flow]}."
        if rules.power_flow != "dc" and not any(line.resistance for line in network.lines):
            yield "No line has a resistance, so the lines lose nothing."
    else:
        yield "It is one pool, with no limits on transmission."
    if rules.contingencies:
        outages = (
            "any one line" if rules.contingencies == "all" else f"each of {count(len(rules.contingencies), 'outage')}"
        )
        yield f"Flows must keep their limits after the loss of {outages}."
    cap = "There is no price cap" if rules.price_cap is None else f"The price cap is {price(rules.price_cap)}"
    yield cap + ("." if rules.price_floor is None else f", and the floor is {price(rules.price_floor)}.")
    if (elastic := rules.elastic_loads) and elastic.elasticity and market.loads:
        size, at = number(abs(elastic.elasticity)), price(elastic.reference_price)
        yield f"Loads have an elasticity of {size} at a price of {at}."
    elif market.loads:
        yield "Loads do not respond to the price."
    if rules.pricing in _PRICING:
        yield _PRICING[rules.pricing]


def _clear(_: Any) -> Iterator[str]:
    yield "Offers and bids are taken as given: nobody changes them to move the price."


def _players(names: Sequence[str] | None) -> str:
    if not names:
        return "Every owner of an offer acts strategically, unless it is marked as a fringe."
    return f"Only {listed(names, _MOST_NAMED)} act{'s' * (len(names) == 1)} strategically. All others bid at cost."


def _strategy(request: Any, bounded: Iterable[Any]) -> Iterator[str]:
    """`bounded` hold the bounds. With none, the defaults apply."""
    each = list(bounded) or [_USUAL_PLAYER]
    if request.strategy == "free":
        yield "A firm may offer each MW at any price from its cost up to the cap."
    elif request.strategy == "firm_markup":
        ends = {(one.min_markup, one.max_markup) for one in each}
        (low, high), *others = ends
        bounds = (
            "within its own bounds" if others else f"from {price(low)} up" + f" to {price(high)}" * (high is not None)
        )
        yield f"A firm adds one markup to all its offers, {bounds}."
    else:
        (low, high), *others = {(one.min_multiplier, one.max_multiplier) for one in each}
        bounds = "within its own bounds" if others else f"from {number(low)} to {number(high)}"
        what = (
            "each unit's costs by a factor" if request.strategy == "unit_multiplier" else "all its costs by one factor"
        )
        yield f"A firm multiplies {what}, {bounds}."
    if request.market.periods:
        yield "It keeps one choice through all the periods." if request.hold_bids else "It chooses anew in each period."


def _contracts(players: Iterable[Any]) -> str:
    holders = [each.id for each in players if each.contract_mw or each.contract_share]
    return f"Forward contracts are held by {listed(holders, _MOST_NAMED)}." if holders else "No firm has sold forward."


def _game(request: Any) -> Iterator[str]:
    players = request.players or ()
    yield _TRUE_COSTS
    yield _players([each.id for each in players])
    if request.model == "supply_function":
        yield from _strategy(request, players)
    else:
        yield "A firm chooses its quantities, and takes its rivals' as given."
    yield _contracts(players)


def _best_response(request: Any) -> Iterator[str]:
    yield _TRUE_COSTS
    rivals = "keep the bids that the request gives" if request.multipliers or request.markups else "bid at cost"
    yield f"The rivals of {request.player.id} {rivals}, and do not react."
    yield from _strategy(request, [request.player])
    yield _contracts([request.player])


def _market_power(request: Any) -> Iterator[str]:
    parts, merger = set(request.parts), request.merger
    if "observed" in parts:
        yield "Observed conduct takes the offers as those that were made, and the reference curves as the costs."
    if request.owners:
        yield f"The owners studied are {listed(request.owners, _MOST_NAMED)}."
    if merger or parts & {"financial", "physical"}:
        yield _TRUE_COSTS if "observed" not in parts else "What an owner could gain takes its offers as its true costs."
    if parts & {"financial", "physical"}:
        yield "Each owner's gain is measured alone, while all others offer at cost."
    if merger or "financial" in parts:
        yield from _strategy(request, [request])
    if merger:
        yield "Under Cournot competition, which the merger is also tried under, a firm chooses its quantities instead."
        sold = f"Each firm has sold {percent(merger.contract_share)} of its competitive output forward."
        yield sold if merger.contract_share else "No firm has sold forward."
        yield "Firms compete in the same way before and after the merger. It saves no costs, and nobody enters."


def _mitigation(request: Any) -> Iterator[str]:
    yield _TRUE_COSTS
    yield (
        "Firms offer the capacities that the request gives."
        if request.offered is not None
        else ("Firms offer their quantities in a Cournot equilibrium.")
    )
    mw = sum(each.max_mw for each in request.interruptible)
    yield f"The operator may curtail {number(mw)} MW, under {count(len(request.interruptible), 'contract')}."
    if request.curtail_mw is not None:
        yield f"It is asked to curtail {number(request.curtail_mw)} MW, in place of what the rule would."


def _auction(request: Any) -> Iterator[str]:
    costs, rule = request.cost_distribution, "one price" if request.pricing == "uniform" else "their own bids"
    yield f"There are {count(len(request.bidders), 'seller')}, and the winners are paid {rule}."
    shape = costs.type.replace("_", " ")
    yield f"Each knows its costs, and takes the others' as {shape}, from {number(costs.low)} to {number(costs.high)}."


def _sweep(request: Any) -> Iterator[str]:
    for axis in request.axes:
        for each in axis.vary:
            verb = "is set to" if each.values else "is multiplied by"
            yield f"{each.name}: the field {each.path} {verb} each of {count(axis.length(), 'value')}."
    if getattr(getattr(request.study, "market", None), "periods", None):
        yield "At each point, a bus's price is a mean over time, and money is summed."
    yield "The rest describes the study before those changes."


_STUDIES = {
    "clear": _clear,
    "supply_function": _game,
    "cournot": _game,
    "best_response": _best_response,
    "market_power": _market_power,
    "mitigation": _mitigation,
}
