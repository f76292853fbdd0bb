"""The owners who act strategically: their units, their contracts and what they earn."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints, sum_by
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.formulation.segments import Segments, segment
from gridclear.engine.clearing.outcome import Outcome
from gridclear.engine.clearing.settlement import payments, settle, values
from gridclear.engine.model.market import UNLIMITED_MW, Kind, Market, Rules

_HEADROOM = 100.0  # times all competitive trade: the size taken for a unit that has no limit
_TICK_MW = 1e-6
_RELATIVE_TICK = 1e-9
_NEGLIGIBLE = 1e-4  # of the median offer: a competitive price that tells nothing of the scale


@dataclass(frozen=True)
class FirmTerms:
    id: str
    min_multiplier: float = 0.25
    max_multiplier: float = 4.0
    contract_mw: float = 0.0  # sold forward; negative if bought
    contract_share: float = 0.0  # of its competitive output, sold forward too
    min_markup: float = 0.0
    max_markup: float = np.inf


class Firms:
    """All firms as arrays, so that thousands cost no more than a few. Indexing gives one `Firm`.

    `holder` gives each unit's firm, and -1 for the price takers. Other arrays run over units or over firms.
    """

    def __init__(self, competitive: Dispatch, terms: list[FirmTerms]) -> None:
        self.competitive, self.market, self.terms = competitive, competitive.market, terms
        self.ids, units = [each.id for each in terms], self.market.units
        number = {name: index for index, name in enumerate(self.ids)}
        self.holder: Ints = np.array([number.get(owner, -1) for owner in units.owners], np.intp)
        self.holder[units.span(Kind.LOAD)] = -1
        self.held: Bools = self.holder >= 0
        self.units: Ints = np.flatnonzero(self.held)
        self._grid = competitive.solution.problem.grid
        self.island: Ints = self._grid.area[self._grid.island[units.bus]]  # those that links join count as their first

        # A contract settles at the prices of the firm's units, weighted by their sizes.
        size = np.maximum(np.abs(units.min_mw), np.abs(units.max_mw)) * self.held
        share = np.divide(size, self.sums(size)[self.holder], out=np.zeros(len(size)), where=size > 0)
        output = self.sums(competitive.mw.clip(0.0) * (units.sign > 0))
        self.contract_mw: Floats = output * [each.contract_share for each in terms] + [
            each.contract_mw for each in terms
        ]
        self.contracted: Floats = self.contract_mw[self.holder] * share
        self._can_trade = size > 0
        self.is_flexible: Bools = self.held & (units.min_mw < units.max_mw)
        self.slot_units: Ints = self.in_order(self.is_flexible)  # the unit that each number of a profile is for

        self.volume = float(np.abs(competitive.mw).sum() + np.abs(self.contracted).sum()) + 1.0
        # How far short of a drop in price a firm stops.
        self.tick = max(_TICK_MW, _RELATIVE_TICK * self.volume)

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, number: int) -> "Firm":
        return self._each[number]

    def __iter__(self) -> Iterator["Firm"]:
        return iter(self._each)

    @cached_property
    def _each(self) -> list["Firm"]:
        active, numbers = self.in_order(self._can_trade), np.arange(1, len(self))
        units = np.split(active, np.searchsorted(self.holder[active], numbers))
        slots = np.split(np.arange(len(self.slot_units)), np.searchsorted(self.holder[self.slot_units], numbers))
        return [Firm(self, number, *own) for number, own in enumerate(zip(units, slots, strict=True))]

    def in_order(self, chosen: Bools) -> Ints:
        """Some of the firms' units, firm by firm."""
        units = np.flatnonzero(chosen)
        return units[np.argsort(self.holder[units], kind="stable")]

    def with_slots(self, units: Ints) -> "Firms":
        """The same firms, with profiles that have a number for each of these units, which run firm by firm."""
        other = copy(self)
        other.slot_units = units
        vars(other).pop("_each", None)
        return other

    @cached_property
    def competitive_outcome(self) -> Outcome:
        return settle(self.market, self.competitive)

    @cached_property
    def islands(self) -> list[int]:
        """Those on which firms have units."""
        return list(np.unique(self.island[self.held]).tolist())

    @cached_property
    def typical_price(self) -> float:
        """With `typical_mw`, the market's scale. Tolerances follow these, so that no proof depends on the units.

        It is the competitive price, which no crowd of offers near zero or far above it can sway.
        """
        cleared, offered = float(np.abs(self.competitive.unit_price).mean()), _median_size(self.market.curves.price)
        return cleared if cleared > _NEGLIGIBLE * offered else offered

    @cached_property
    def least_money(self) -> float:
        """Currency an hour that is worth telling apart: 0.01, or less where all trade is worth little."""
        return min(0.01, 1e-5 * self.typical_price * self.volume)

    @cached_property
    def typical_mw(self) -> float:
        units = self.market.units
        return _median_size(np.where(units.max_mw < UNLIMITED_MW, units.max_mw, self.competitive.mw))

    @property
    def has_network(self) -> bool:
        """Whether any two buses are joined."""
        return len(self.market.network.bus_ids) > len(np.unique(self._grid.area))

    @property
    def is_lossless(self) -> bool:
        """Whether what the firms sell is what the others buy, with no voltages to think of."""
        network, links = self.market.network, self.market.network.links
        return network.is_linear and not (links.in_service * links.loss_factor + links.fixed_loss).any()

    def named(self, chosen: Bools) -> list[str]:
        return [self.ids[firm] for firm in np.flatnonzero(chosen).tolist()]

    def sums(self, by_unit: Floats) -> Floats:
        return sum_by(self.holder[self.units], by_unit[self.units], len(self.ids))

    def earnings(self, result: Dispatch) -> Floats:
        """Two rows, by firm: its profit, and its payoff, which is that less what its contract's MW fetch."""
        profits = self.sums(self.market.units.sign * (payments(result) - values(self.market, result.mw)))
        return np.array([profits, profits - self.sums(self.contracted * result.unit_price)])

    def contract_payoffs(self, earnings: Floats) -> Floats:
        """What each firm's contract pays it at these `earnings`, if it was struck at the competitive prices."""
        paid: Floats = np.subtract(*self.earnings(self.competitive)) - np.subtract(*earnings)
        return paid

    def fixed_at(self, mw: Floats) -> Market:
        """The market with the firms' units held at their part of `mw`, which runs over all units."""
        return self.market.with_limits(self.units, mw[self.units], mw[self.units])

    @cached_property
    def limited(self) -> Market:
        """The market with a size for each unlimited unit, far past any use but small enough for exact sums."""
        units = self.market.units
        unlimited = np.flatnonzero(units.max_mw == UNLIMITED_MW)
        size = np.maximum(min(_HEADROOM * self.volume, UNLIMITED_MW / 5), self.competitive.mw[unlimited])
        return self.market.with_limits(unlimited, units.min_mw[unlimited], size)

    @cached_property
    def own_segments(self) -> tuple[Segments, Floats]:
        """The firms' true curves, and every unit's injection with those at zero."""
        segments, forced = segment(replace(self.limited, rules=Rules()))
        return segments[self.held[segments.unit]], forced * self.held

    @cached_property
    def other_segments(self) -> tuple[Segments, Floats]:
        """The same for the price takers, under the cap and the floor."""
        segments, forced = segment(self.limited)
        return segments[~self.held[segments.unit]], forced * ~self.held

    @cached_property
    def idle_costs(self) -> Floats:
        """By firm, the fixed costs of its units that cannot trade."""
        return self.sums(self.market.units.fixed_cost * ~self._can_trade)


def _median_size(values: Floats) -> float:
    sizes = np.abs(values[values != 0])
    return float(np.median(sizes)) if len(sizes) else 1.0


@dataclass(frozen=True, eq=False)
class TrueCurve:
    """One unit's own segments in rising order, and the injections at which they begin and end."""

    segments: Segments
    edges: Floats

    def near(self, injection: float, tolerance: float) -> Ints:
        return np.flatnonzero((self.edges[1:] >= injection - tolerance) & (self.edges[:-1] <= injection + tolerance))

    def marginal(self, segments: Ints, injection: Floats) -> Floats:
        """The price of each of the segments at the injection, or at its nearer end."""
        chosen = self.segments[segments]
        x = injection - self.edges[segments + (chosen.lower < 0)]
        return chosen.marginal(np.clip(x, chosen.lower, chosen.upper))

    def most_at(self, price: float) -> float:
        zero = np.clip(0.0, self.edges[0], self.edges[-1])
        return float(zero + self.segments.most_at(price).sum())


@dataclass(frozen=True, eq=False)
class Firm:
    """Arrays run over `units`: the firm's units that can trade, by their places in the whole market."""

    firms: Firms
    number: int
    units: Ints
    slots: Ints  # where its strategy lies in a profile

    @property
    def id(self) -> str:
        return self.firms.ids[self.number]

    @property
    def terms(self) -> FirmTerms:
        return self.firms.terms[self.number]

    @cached_property
    def market(self) -> Market:
        """Its own units alone."""
        return self.firms.market.of(self.units)

    @cached_property
    def flexible(self) -> Ints:
        """Those of `units` whose MW can vary."""
        return np.flatnonzero(self.market.units.min_mw < self.market.units.max_mw)

    @cached_property
    def contracted(self) -> Floats:
        return self.firms.contracted[self.units]

    @cached_property
    def true_curves(self) -> list[TrueCurve]:
        segments, forced = segment(replace(self.market, rules=Rules()))
        curves = []
        for own, zero in enumerate(forced):
            mine = segments[segments.unit == own]
            # Summed outwards from zero, so that an unlimited end does not round the other edges.
            demand, supply = mine[mine.lower < 0], mine[mine.upper > 0]
            if self.market.units.sign[own] > 0:
                demand = demand[np.arange(len(demand))[::-1]]
            edges = zero + np.concatenate([np.cumsum(demand.lower)[::-1], [0.0], np.cumsum(supply.upper)])
            curves.append(TrueCurve(demand[np.arange(len(demand))[::-1]] + supply, edges))
        return curves

    def cost_segments(self, rules: Rules) -> tuple[Segments, Floats]:
        """The true curves over all that can be dispatched, which a cap and a floor widen, and their origins."""
        market, units = self.market, self.market.units
        consumes = units.sign * units.least_mw < 0
        rationed = np.flatnonzero(np.where(consumes, rules.price_cap < np.inf, rules.price_floor > -np.inf))
        widened = market.with_limits(rationed, units.min_mw[rationed].clip(max=0), units.max_mw[rationed].clip(min=0))
        return segment(replace(widened, rules=Rules()))

    def payoff(self, injection: Floats, price: Floats) -> Floats:
        """Profit, less what the contract's MW would fetch at these prices. The last axes run over `units`."""
        units, curves = self.market.units, self.market.curves
        sign, fixed_cost = units.sign[curves.unit], units.fixed_cost.sum() + self.firms.idle_costs[self.number]
        cost = curves.piece_areas(injection[..., curves.unit] * sign) @ sign + fixed_cost
        payoff: Floats = ((injection - self.contracted) * price).sum(axis=-1) - cost
        return payoff

    def proof_gap(self, payoff: float) -> float:
        """What price ticks and the solver's tolerances may leave between a payoff and its bound."""
        return max(0.01, self._ticks) + 1e-5 * abs(payoff)

    @property
    def tick_money(self) -> float:
        """The most that undercutting by one price tick is worth."""
        return max(self.firms.least_money, self._ticks) / 10

    @cached_property
    def _ticks(self) -> float:
        """A few price ticks on all of its MW, which in a small currency is far more than 0.01."""
        mw = min(float(np.abs(self.market.units.max_mw).sum() + np.abs(self.contracted).sum()), self.firms.volume)
        return 1e-6 * self.firms.typical_price * mw


def holdings(market: Market) -> dict[str, list[int]]:
    """Each owner's offers and bids, in input order."""
    units: dict[str, list[int]] = {}
    for unit in range(market.units.span(Kind.BID).stop):
        units.setdefault(market.units.owners[unit], []).append(unit)
    return units
