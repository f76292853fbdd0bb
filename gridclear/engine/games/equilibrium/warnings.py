"""What a reader should be told about any game's equilibria."""

from collections.abc import Iterator
from math import ceil, log10

import numpy as np

from gridclear.engine.games.equilibrium.assessment import LEAST_REGRET
from gridclear.engine.games.equilibrium.result import Equilibria, Equilibrium, Status
from gridclear.engine.games.price_limits import limit_warnings
from gridclear.errors import name_some

_BY_STATUS = {
    Status.MIXED: "No pure equilibrium was found. Players randomise, and profits and the outcome are expectations.",
    Status.CORRELATED: (
        "No pure or mixed equilibrium was found. This is a coarse correlated one: no fixed strategy would earn a player"
        " more on average. Such equilibria are rarely unique, and profits and the outcome are expectations."
    ),
    Status.LOCAL: "No small change pays, but a large one does: see each player's regret.",
    Status.NOT_FOUND: "No equilibrium was found. `closest` is not one: see each player's regret.",
}


def equilibrium_warnings(answer: Equilibria) -> Iterator[str]:
    if answer.status in (Status.MIXED, Status.CORRELATED) and answer.found[0].mixture.is_pure:
        yield "Nobody randomises in this answer. Its regrets are within 1% of profit, but not within the tolerance."
    elif text := _BY_STATUS.get(answer.status):
        yield text
    if answer.status is Status.PURE and not answer.is_from_start:
        yield "Taking turns from the start did not settle; this equilibrium was reached from another start."
    prices = f"The average price of those listed is {price_span(answer)}." * bool(np.isfinite(answer.price_range[0]))
    if answer.is_continuum:
        yield f"The equilibria form a continuum, along which profits differ. {prices}".rstrip()
    elif len(answer.found) > 1:
        yield f"The game has several equilibria with different profits. {prices}".rstrip()
    yield from limit_warnings({"": answer.price_limits})
    firms, regrets = answer.found[0].firms, [each.regrets for each in answer.found]
    is_unknown = ~np.isfinite(regrets[0].found)
    if names := firms.named(is_unknown):
        yield f"Time ran out before the regret of {name_some(names)} was found."
    if names := firms.named(~np.all([each.is_proven for each in regrets], axis=0) & ~is_unknown):
        yield f"The regret of {name_some(names)} is the largest gain that was found, and is not proven."
    yield from answer.warnings


def passing_tolerance(closest: Equilibrium) -> float | None:
    """Rounded up to two digits. None if no request may ask for as much."""
    regrets, profits = closest.regrets.found, np.abs(closest.earnings[0])
    counted = regrets > LEAST_REGRET
    if not counted.any() or (regrets >= profits)[counted].any():
        return None
    share = 1.001 * float((regrets[counted] / profits[counted]).max())
    digit = 10.0 ** (ceil(log10(share)) - 2)
    return min(ceil(share / digit) * digit, 1.0)


def price_span(answer: Equilibria) -> str:
    """Such as "85.49 to 103.53", or one price if the two ends read alike."""
    ends = (f"{price:,.2f}" if abs(price) >= 1 else f"{price:.3g}" for price in answer.price_range)
    return " to ".join(dict.fromkeys(ends))
