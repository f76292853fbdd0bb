"""Checks of a clearing that share no code with the engine: they read the request's and the result's JSON."""

from itertools import pairwise, product

import numpy as np
import pytest
from scipy.linalg import block_diag, null_space
from scipy.optimize import linprog

MW = 1e-6
MONEY = 1e-6


def marginal(unit, mw):
    curve = unit["curve"]
    if curve["type"] == "linear":
        return curve["intercept"] + curve["slope"] * mw
    if curve["type"] == "points":
        return np.interp(mw, *zip(*[(point["mw"], point["price"]) for point in curve["points"]], strict=True))
    ends = np.cumsum([block["mw"] for block in curve["blocks"]])
    return curve["blocks"][min(np.searchsorted(ends, mw), len(ends) - 1)]["price"]


def mw_range(unit):
    if not unit.get("in_service", True):
        return 0.0, 0.0
    if "curve" not in unit:
        return unit["mw"], unit["mw"]
    curve = unit["curve"]
    end = sum(block["mw"] for block in curve["blocks"]) if "blocks" in curve else np.inf
    return unit.get("min_mw", 0.0), unit.get("max_mw", curve["points"][-1]["mw"] if "points" in curve else end)


def signed_units(market):
    return [(kind, sign, unit) for kind, sign in _KINDS for unit in market.get(kind, [])]


_KINDS = (("offers", 1), ("bids", -1), ("loads", -1))


def bounds_of(market):
    rules = market.get("rules", {})
    return rules.get("price_floor", -np.inf), rules.get("price_cap", np.inf)


def price_of_injection(market, sign, unit, injection):
    """The marginal price as the operator sees it: infinite outside the unit's range, and then capped."""
    low, high = sorted(sign * mw for mw in mw_range(unit))
    price = -np.inf if injection < low else np.inf if injection > high else marginal(unit, sign * injection)
    floor, cap = bounds_of(market)
    if injection < 0:
        return price if price == -np.inf else min(price, cap)
    return price if price == np.inf else max(price, floor)


class Lines:
    """`law @ flow + shift = incidence @ angle` for the lines in service."""

    def __init__(self, market, without=()):
        network = market.get("network") or {"buses": [{"id": "system"}], "lines": []}
        self.buses = [bus["id"] for bus in network["buses"]]
        self.lines = [line for line in network["lines"] if line.get("in_service", True)]
        self.lines = [line for line in self.lines if line["id"] not in without]
        self.ids = [line["id"] for line in self.lines]
        self.links = [link for link in network.get("links", []) if link.get("in_service", True)]
        self.interfaces = network.get("interfaces", [])
        self.incidence = np.zeros((len(self.lines), len(self.buses)))
        for row, line in zip(self.incidence, self.lines, strict=True):
            row[[self.buses.index(line["from_bus"]), self.buses.index(line["to_bus"])]] = 1, -1
        self.reactance = self._field("reactance", 0) * self._field("tap_ratio", 1) / 100
        self.shift = np.radians(self._field("phase_shift", 0))
        self.limit = self._field("limit", np.inf)
        self.emergency_limit = np.fmax(self.limit, self._field("emergency_limit", np.nan))
        self.resistance = (
            self._field("resistance", 0) / 100 * (market.get("rules", {}).get("power_flow") == "dc_losses")
        )
        with np.errstate(divide="ignore"):
            ends = [
                (np.radians(self._field(name, default)) - self.shift) / self.reactance
                for name, default in (("min_angle", -np.inf), ("max_angle", np.inf))
            ]
        self.lower, self.upper = np.maximum(-self.limit, np.minimum(*ends)), np.minimum(self.limit, np.maximum(*ends))
        loops = null_space(self.incidence.T).T if self.lines else np.empty((0, 0))
        # Around a loop of zero reactance, flows split as they would on equal lines.
        shorted = self.reactance == 0
        inner = null_space(self.incidence[shorted].T).T if shorted.any() else np.empty((0, 0))
        splits = self.splits = np.zeros((len(inner), len(self.lines)))
        splits[:, shorted] = inner
        self.law = np.vstack([loops * self.reactance * 1e3, splits])
        self.law_target = np.concatenate([-loops @ self.shift * 1e3, np.zeros(len(splits))])

    def weights(self, interface):
        factors = {term["id"]: term.get("factor", 1) for term in interface["lines"]}
        return np.array([factors.get(name, 0) for name in self.ids], float)

    def link_columns(self, link):
        """What each bus gets from one MW sent forwards, from one sent backwards, and from the fixed loss."""
        start, end = (np.array(self.buses) == link[key] for key in ("from_bus", "to_bus"))
        kept = 1 - link.get("loss_factor", 0.0)
        return kept * end - start, kept * start - end, -link.get("fixed_loss_mw", 0.0) * end

    def _field(self, name, default):
        return np.array([line.get(name, default) for line in self.lines], float)


def flow_range(item):
    limit = item.get("limit", np.inf)
    return -item.get("reverse_limit", limit), limit


def outages(market):
    """The network that each contingency leaves, by its id; None if it is in more pieces."""
    grid, listed = Lines(market), market.get("rules", {}).get("contingencies") or []
    listed = [{"id": name, "lines": [name]} for name in grid.ids] if listed == "all" else listed
    left = {each["id"]: Lines(market, each["lines"]) for each in listed if set(each["lines"]) & set(grid.ids)}
    pieces = len(grid.lines) - len(null_space(grid.incidence.T).T) if grid.lines else 0
    return {
        name: each if len(each.lines) - len(null_space(each.incidence.T).T) == pieces else None
        for name, each in left.items()
    }


def assert_optimal(market, result):
    """The Karush-Kuhn-Tucker conditions, which prove the dispatch optimal and the prices right."""
    grid = Lines(market)
    price = np.array([np.nan if bus["price"] is None else bus["price"] for bus in result["buses"]])
    injection = np.zeros(len(price))
    for kind, sign, unit in signed_units(market):
        bus = grid.buses.index(unit.get("bus", grid.buses[0]))
        mw = sign * next(row["mw"] for row in result[kind] if row["id"] == unit["id"])
        injection[bus] += mw
        assert_content(market, sign, unit, mw, price[bus])
    injection += link_injections(grid, result, price)

    rows = {row["id"]: row for row in result["lines"]}
    flow, shadow = (np.array([rows[line["id"]][key] for line in grid.lines]) for key in ("flow_mw", "shadow_price"))
    ends, loss = np.abs(grid.incidence), grid.resistance * flow**2
    assert grid.incidence.T @ flow + ends.T @ loss / 2 == pytest.approx(injection, abs=MW)
    assert [rows[name].get("loss_mw", 0) for name in grid.ids] == pytest.approx(loss, abs=MW)
    assert grid.law @ flow == pytest.approx(grid.law_target, abs=MW)

    # Price differences and shadow prices together leave nothing to gain from any flow that the law allows.
    price = np.nan_to_num(price)
    gain = (
        -grid.incidence @ price - ends @ price * grid.resistance * flow - _charge(flow, grid.lower, grid.upper, shadow)
    )
    for interface, row in zip(grid.interfaces, result.get("interfaces", []), strict=True):
        weights = grid.weights(interface)
        assert row["flow_mw"] == pytest.approx(weights @ flow, abs=MW)
        gain -= weights * _charge(weights @ flow, *flow_range(interface), row["shadow_price"])
    gain -= _outage_charges(market, result, grid, flow)
    if grid.lines:
        assert null_space(grid.law).T @ gain == pytest.approx(0, abs=MONEY + 1e-9 * np.abs(price).max())


def assert_content(market, sign, unit, injection, price, tolerance=1):
    below, above = (price_of_injection(market, sign, unit, injection + step * tolerance) for step in (-MW, MW))
    assert below < np.inf and above > -np.inf, f"{unit['id']} is outside its range"
    if np.isnan(price):
        assert (below, above) == (-np.inf, np.inf), f"{unit['id']} responds to price, yet has none"
    else:
        assert below - MONEY * tolerance <= price <= above + MONEY * tolerance, (
            f"{unit['id']} would rather trade more or less"
        )


def link_injections(grid, result, price):
    """Check that each link earns the most that it can without turning round, and even so if prices are positive."""
    injection, rows, price = (
        np.zeros(len(price)),
        {row["id"]: row for row in result.get("links", [])},
        np.nan_to_num(price),
    )
    is_held = any("both ways" in warning for warning in result["warnings"])
    for link in grid.links:
        (forwards, backwards, fixed), (least, most), row = grid.link_columns(link), flow_range(link), rows[link["id"]]

        def delivered(mw, forwards=forwards, backwards=backwards):
            return mw * forwards if mw > 0 else -mw * backwards

        mw = row["flow_mw"]
        assert least - MW <= mw <= most + MW
        injection += delivered(mw) + fixed
        assert row["loss_mw"] == pytest.approx(-(delivered(mw) + fixed).sum(), abs=MW)
        gains = {way: price @ (delivered(mw + way * 1e-3) - delivered(mw)) * 1e3 for way in (-1, 1)}
        blocked = {-1: mw < least + MW, 1: mw > most - MW}
        assert all(blocked[way] or gains[way] < 10 * MONEY for way in gains) or (is_held and abs(mw) < MW)
        assert row["shadow_price"] == pytest.approx(max(0, *(gains[way] * blocked[way] for way in gains)), abs=1e-4)
    return injection


def _charge(flow, lower, upper, shadow):
    """Check a limit and its shadow price, and return what it charges for one more MW."""
    at_upper, at_lower = flow > upper - MW, flow < lower + MW
    assert np.all((lower - MW <= flow) & (flow <= upper + MW))
    assert np.all((shadow == 0) | ((shadow > 0) & (at_upper | at_lower)))
    return shadow * np.where(at_upper, 1, -1)


def _outage_charges(market, result, grid, flow):
    """Solve the power flow after each outage afresh, and return what its limits charge on each flow before it."""
    penalty, charges = market.get("rules", {}).get("contingency_penalty", np.inf), np.zeros(len(flow))
    rows = {(row["contingency"], row["line"]): row for row in result.get("contingencies", [])}
    networks = outages(market)
    assert result.get("skipped_contingencies", []) == [name for name, left in networks.items() if left is None]
    for name, left in networks.items():
        if not (left and left.lines):
            continue
        solver = np.linalg.pinv(np.vstack([left.incidence.T, left.law]))
        effect = solver[:, : len(grid.buses)] @ grid.incidence.T
        after = effect @ flow + solver[:, len(grid.buses) :] @ left.law_target
        for line, mw, limit, sensitivity in zip(left.ids, after, left.emergency_limit, effect, strict=True):
            row = rows.pop((name, line), {"flow_mw": mw, "violation_mw": 0, "shadow_price": 0})
            assert (row["flow_mw"], row["violation_mw"]) == pytest.approx((mw, max(abs(mw) - limit, 0)), abs=10 * MW)
            assert row["shadow_price"] <= penalty + MONEY
            assert not row["violation_mw"] or row["shadow_price"] == pytest.approx(penalty)
            charges += sensitivity * _charge(np.clip(mw, -limit, limit), -limit, limit, row["shadow_price"])
    assert not rows
    return charges


def best_welfare(market):
    """Of a market of blocks, as the operator sees the bids, from zero MW. For any curves, None if it cannot clear.

    Every outage has flows of its own, and every choice of the links' directions is tried. Penalties count as costs.
    """
    grid = Lines(market)
    columns = []
    for _, sign, unit in signed_units(market):
        ends = np.cumsum([block["mw"] for block in unit.get("curve", {}).get("blocks", [])])
        cuts = np.unique(sign * np.concatenate([[0], mw_range(unit), ends]))
        for start, end in pairwise(cuts):
            price = price_of_injection(market, sign, unit, (start + end) / 2)
            reach = end - start if start >= 0 else start - end
            if np.isfinite(price):
                columns.append((grid.buses.index(unit["bus"]), price, min(reach, 0), max(reach, 0)))
            elif (price < 0) == (reach > 0):
                columns.append((grid.buses.index(unit["bus"]), 0.0, reach, reach))
    bus, price, lower, upper = np.array(columns or [(0, 0, 0, 0)], float).T
    ways = [grid.link_columns(link) for link in grid.links]
    at_bus = np.column_stack([np.arange(len(grid.buses))[:, None] == bus, *(way for each in ways for way in each)])
    welfares = []
    for directions in product(*([1, -1] if link.get("loss_factor") else [0] for link in grid.links)):
        bounds = [*zip(lower, upper, strict=True)]
        for link, direction in zip(grid.links, directions, strict=True):
            least, most = flow_range(link)
            forwards = (max(least, 0), most) if direction else (least, most)
            bounds += [forwards, (0, 0), (1, 1)] if direction >= 0 else [(0, 0), (max(-most, 0), -least), (1, 1)]
        if all(least <= most for least, most in bounds):
            welfares.append(_written_out(market, grid, at_bus, np.append(price, np.zeros(3 * len(ways))), bounds))
    return max((welfare for welfare in welfares if welfare is not None), default=None)


def _written_out(market, grid, at_bus, price, bounds):
    """The variables are the injections, the flows, and for each outage the flows within, over and under the limits."""
    penalty = market.get("rules", {}).get("contingency_penalty")
    blocks, targets = [np.vstack([-grid.incidence.T, grid.law])], [np.zeros(len(grid.buses)), grid.law_target]
    injections = [at_bus, np.zeros((len(grid.law), len(price)))]
    cost, bounds = [*price, *np.zeros(len(grid.lines))], [*bounds, *zip(grid.lower, grid.upper, strict=True)]
    for left in filter(None, outages(market).values()):
        block, count = np.vstack([-left.incidence.T, left.law]), len(left.lines)
        blocks.append(np.hstack([block, block, -block]))
        targets += [np.zeros(len(grid.buses)), left.law_target]
        injections += [at_bus, np.zeros((len(left.law), len(price)))]
        cost += [0] * count + [penalty or 0] * 2 * count
        bounds += [(-limit, limit) for limit in left.emergency_limit] + [(0, None if penalty else 0)] * 2 * count
    sums = np.zeros((len(grid.interfaces), len(cost)))
    for row, interface in zip(sums, grid.interfaces, strict=True):
        row[len(price) : len(price) + len(grid.lines)] = grid.weights(interface)
    least, most = np.array([flow_range(interface) for interface in grid.interfaces]).reshape(-1, 2).T.clip(-1e9, 1e9)
    equations = np.hstack([np.vstack(injections), block_diag(*blocks)]), np.concatenate(targets)
    answer = linprog(cost, np.vstack([sums, -sums]), np.append(most, -least), *equations, bounds)
    assert answer.status in (0, 2), answer.message  # anything else is no verdict
    return -answer.fun if answer.status == 0 else None
