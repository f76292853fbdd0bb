"""What the firms' plans come to in each period, and what a reader should be told about them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools, Floats
from gridclear.engine.clearing.periods.outcome import PeriodOutcome
from gridclear.engine.clearing.periods.settlement import settle_schedule
from gridclear.engine.games.cournot.periods.clearings import Cleared, held_in, with_ties_shared
from gridclear.engine.games.cournot.periods.game import HorizonGame
from gridclear.engine.games.cournot.periods.refusals import could_cause_shortage
from gridclear.engine.games.cournot.periods.search import Assessed
from gridclear.errors import name_some


class Accounts(NamedTuple):
    """By firm, in one period. Money is currency an hour."""

    profit: Floats
    contract_value: Floats  # what its contract's MW fetch
    output_mw: Floats
    purchased_mw: Floats

    @classmethod
    def of(cls, game: HorizonGame, period: int, settled: PeriodOutcome) -> "Accounts":
        outcome, stores, sign = settled.outcome, settled.stores, settled.market.units.sign
        by_unit = [
            np.append(outcome.surplus, stores.surplus),
            game.contracted[period] * np.nan_to_num(outcome.price[game.bus]),
            np.append(outcome.mw * (sign > 0), stores.discharge_mw),
            np.append(outcome.mw * (sign < 0), stores.charge_mw),
        ]
        return cls(*game.sums(np.array(by_unit)))


def settled_periods(cleared: Cleared) -> Iterator[PeriodOutcome]:
    """The operator sees only the players' MW, so it puts no value on their energy."""
    game = cleared.game
    is_own_limit = game.holder[game.horizon.energy_limits.offers] >= 0
    for period in settle_schedule(with_ties_shared(cleared), partial(held_in, game, cleared.plans)):
        stores = replace(
            period.stores, energy_value=np.where(game.store_holder < 0, period.stores.energy_value, np.nan)
        )
        yield period._replace(stores=stores, energy_value=np.where(is_own_limit, np.nan, period.energy_value))


def horizon_warnings(found: Assessed, *, is_equilibrium: bool, anticipate_congestion: bool) -> Iterator[str]:
    game, regrets = found.cleared.game, found.regrets

    def named(chosen: Bools) -> str:
        return name_some([game.ids[firm] for firm in np.flatnonzero(chosen).tolist()])

    if not is_equilibrium:
        yield "No equilibrium was found. `closest` is not one: see each player's regret."
        yield from _ways_forward(found)
    elif found.is_continuum:
        yield (
            "The equilibria form a continuum, along which profits differ: other splits of the same totals are"
            " equilibria too. In this one all firms see the same slope. Others may also exist at other prices."
        )
    elif len(game.ids) > 1:
        yield "This is one equilibrium of the whole horizon. Others may exist, and `price_range` does not cover them."
    is_unknown = ~np.isfinite(regrets.found)
    if names := named(is_unknown):
        yield f"Time ran out before the regret of {names} was found."
    if names := named(~regrets.is_proven & ~is_unknown):
        yield f"The regret of {names} is the largest gain that was found, and is not proven: see `regret_bound`."
    if game.has_network and not anticipate_congestion:
        yield (
            "Firms take price differences between buses as given, and each regret is measured so. One that foresees"
            " congestion may gain more."
        )
    if not found.cleared.is_held:
        yield (
            "Prices are not unique at these quantities. Those reported are the ones that the firms' marked-up costs"
            " set, and profits and regrets hold only for them: clearing the same MW alone gives others."
        )
    if names := named(could_cause_shortage(found.cleared).sum(axis=1) > 0):
        yield (
            f"With its rivals' quantities held, {names} could leave fixed demand unserved. No price exists there, so"
            " regrets leave that out: set rules.price_cap to count it."
        )


def _ways_forward(found: Assessed) -> Iterator[str]:
    game, profits = found.cleared.game, np.abs(found.cleared.profits)
    if deadline.timed_out():
        yield "A longer time_limit may find one."
        return
    ways = []
    is_over = found.regrets.found > game.allowance(profits, 0.0)
    if (found.regrets.found < profits / 2)[is_over].all():
        share = (found.regrets.found / np.where(is_over, profits, np.inf)).max()
        ways.append(f"accept `closest` with a tolerance of {1.06 * share:.2g}")  # so that rounding keeps it above
    ways += ["name one player at a time"] * (len(game.ids) > 1)
    ways += ["study the market without its line limits"] * bool(found.cleared.differences.any())
    ways.append("give the price takers sloped curves, as rules.elastic_loads does for demand")
    yield (
        "Steps and kinks in what the price takers buy can leave no pure equilibrium, and no mixture is sought over"
        f" coupled periods. You can {'; or '.join(ways)}."
    )
