import dataclasses

import numpy as np
import pytest
from scipy import integrate, stats

from gridclear.engine.auction import solve as solver
from gridclear.engine.auction.auction import Auction, Bidder, Distribution
from gridclear.engine.auction.distributions import CostTable
from gridclear.engine.auction.equilibrium import bids_at_cost
from gridclear.engine.auction.game import Game, Strategy
from gridclear.engine.deadline import Cancelled, Monitor, time_limit
from tests.gridclear.engine.auction.simulation import law

UNIFORM = Distribution("uniform", 1, 2)
COSTS = [
    UNIFORM,
    Distribution("truncnorm", 20, 60, (-5, 3)),
    Distribution("triang", -5, 5, (0.3,)),
    Distribution("beta", 1, 2, (0.4, 0.5)),
    Distribution("beta", 1, 2, (6, 2)),
]


def auction_of(units, intercept, slope=0.0, costs=UNIFORM, **rules):
    return Auction((Bidder("a", (costs.low + costs.high) / 2, units),), costs, intercept, slope, **rules)


def solve(*arguments, **rules):
    solution = solver.solve_auction(auction_of(*arguments, **rules))
    assert solution.is_equilibrium
    return solution


@pytest.mark.parametrize(("units", "bought"), [(2, 1), (8, 4), (8, 7), (500, 1), (500, 250), (500, 499)])
def test_uniform_price_with_uniform_costs(units, bought):
    solution = solve(units, bought)
    costs, rivals_cheaper = solution.curve_costs, stats.binom(units - 1, solution.curve_costs - 1)
    assert solution.curve.bid == pytest.approx(costs + (2 - costs) / (units - bought + 1), abs=2e-5)
    assert solution.curve.marginal == pytest.approx(rivals_cheaper.pmf(bought - 1), abs=1e-5)
    assert solution.curve.below == pytest.approx(rivals_cheaper.cdf(bought - 2), abs=1e-5)
    assert solution.auction.price == pytest.approx(1 + (bought + 1) / (units + 1), abs=2e-5)
    assert solution.competitive.price == pytest.approx(1 + bought / (units + 1), abs=2e-5)


@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize("demand", [0.4, 3, 4.5])
def test_pay_as_bid_is_cost_plus_the_integral_of_sales(costs, demand):
    solution = solve(6, demand, costs=costs, pricing="pay_as_bid")
    cheaper, cdf = np.arange(6), law(costs).cdf

    def sale(cost):
        return stats.binom.pmf(cheaper, 5, cdf(cost)) @ np.clip(demand - cheaper, 0, 1)

    for cost, bid in zip(solution.curve_costs[5::30], solution.curve.bid[5::30], strict=True):
        markup = integrate.quad(lambda other, own=cost: sale(other) / sale(own), cost, costs.high, epsrel=1e-6)[0]
        assert bid == pytest.approx(cost + markup, abs=1e-4 * (costs.high - costs.low))


@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize(
    "rules",
    [
        {"intercept": 3},
        {"intercept": 2.3},
        {"intercept": 2, "shock": Distribution("beta", -3, 2, (0.5, 2))},
        {"intercept": 5, "shock": Distribution("triang", -2, 2, (0.5,)), "price_cap": 90},
    ],
)
def test_both_pricing_rules_pay_the_same_under_fixed_demand(costs, rules):
    uniform, as_bid = (solve(6, costs=costs, pricing=pricing, **rules) for pricing in ("uniform", "pay_as_bid"))
    assert uniform.auction.producer_surplus == pytest.approx(as_bid.auction.producer_surplus, rel=2e-4)
    assert uniform.curve.profit == pytest.approx(as_bid.curve.profit, abs=2e-4 * uniform.curve.profit[0])


@pytest.mark.parametrize("pricing", ["uniform", "pay_as_bid"])
@pytest.mark.parametrize("choke", [1.6, 3.0])
def test_one_bidder_is_a_monopolist(pricing, choke):
    solution = solve(1, 0.4 * choke, -0.4, pricing=pricing)
    costs = solution.curve_costs
    assert solution.curve.bid == pytest.approx(np.maximum((costs + choke) / 2, costs), abs=1e-5)
    assert solution.curve.profit == pytest.approx(0.1 * np.maximum(choke - costs, 0) ** 2, abs=1e-6)


def test_two_pivotal_units_bid_up_to_the_cap():
    # The cheaper sells 1 and the dearer 0.5, so the dearest earns 0.5 * (10 - 2) and sales are 1 - (cost - 1) / 2.
    solution = solve(2, 1.5, price_cap=10, pricing="pay_as_bid")
    sale = 1 - (solution.curve_costs - 1) / 2
    assert solution.curve.bid == pytest.approx(solution.curve_costs + (4 + sale**2 - 0.25) / sale, abs=1e-4)


@pytest.mark.parametrize(("pricing", "demand"), [("uniform", 3), ("uniform", 5), ("pay_as_bid", 3), ("pay_as_bid", 5)])
def test_sure_scarcity_pays_the_cap(pricing, demand):
    solution = solve(3, demand, price_cap=10, pricing=pricing)
    assert (solution.auction.price, solution.auction.quantity) == pytest.approx((10, 3))
    assert solution.curve.profit == pytest.approx(10 - solution.curve_costs)
    assert solution.auction.consumer_surplus == pytest.approx(0, abs=1e-9)


def test_a_cap_among_the_costs_is_a_reserve_price():
    solution = solve(2, 1, price_cap=1.6)
    costs = solution.curve_costs[:60]
    assert solution.curve.bid[:60] == pytest.approx(costs + ((2 - costs) ** 2 - 0.4**2) / (2 * (2 - costs)), abs=2e-5)
    assert solution.curve.bid[61:] == pytest.approx(solution.curve_costs[61:])
    assert not solution.curve.sale[61:].any()
    assert solution.auction.quantity == pytest.approx(1 - 0.4**2)


def test_elastic_demand_with_no_shock_makes_the_bid_jump():
    solution = solve(8, 9, -5)
    assert any("jumps" in warning for warning in solution.warnings)
    assert np.diff(solution.curve.bid).max() > 0.03


@pytest.mark.parametrize("pricing", ["uniform", "pay_as_bid"])
@pytest.mark.parametrize("shock", [None, Distribution("truncnorm", -80, 80, (-4, 4))])
def test_500_units_do_not_overflow(pricing, shock):
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        solution = solve(500, 400, -100, shock=shock, pricing=pricing)
    assert np.isfinite(solution.curve).all()
    assert solution.competitive.price == pytest.approx(1.5, abs=1e-3)
    assert solution.auction.quantity == pytest.approx(400 - 100 * solution.auction.price, rel=1e-5)
    assert solution.auction.welfare < solution.competitive.welfare + 1e-3


@pytest.mark.parametrize(
    "auction",
    [
        auction_of(2, 1.82, price_cap=9),  # the markup vanishes like a small power of the quantile
        auction_of(20, 1.5, costs=Distribution("beta", 30, 50, (0.14, 2.5))),  # profits are a millionth of the range
        auction_of(8, 3, costs=Distribution("truncnorm", 0, 100, (-50, 50))),  # most quantiles round to 0 or 1
        auction_of(8, 6.9, shock=Distribution("uniform", -0.1, 0.1)),  # demand just reaches 7
        auction_of(  # a narrow shock changes profit quickly inside a jump
            3,
            25.8424,
            -1.9058,
            Distribution("beta", 12.328, 26.231, (0.187, 5.41)),
            shock=Distribution("beta", -0.0296, 0.0058, (1.53, 4.2)),
        ),
        auction_of(  # the shock's unbounded density leaves narrow dips in profit
            60,
            320.65,
            -21.83,
            Distribution("uniform", 11.925, 20.365),
            shock=Distribution("beta", -15.25, 35.74, (0.47, 0.376)),
            pricing="pay_as_bid",
        ),
        auction_of(2, 3, -0.1, Distribution("beta", 10, 20, (1000, 1)), pricing="pay_as_bid"),  # it starts on a kink
        auction_of(30, 29 + 1e-7, price_cap=1e6),  # the bid falls from the cap almost at once
    ],
)
def test_singular_inputs(auction):
    solution = solver.solve_auction(auction)
    assert solution.is_equilibrium
    assert (np.diff(solution.curve.bid) >= 0).all()


def test_the_deviation_check_measures_the_regret_of_bidding_at_cost():
    # Against one truthful rival, cost c does best at (c + 2) / 2 and earns (2 - c)^2 / 4.
    game, costs = Game(auction_of(2, 1), CostTable(UNIFORM)), np.array([1.0, 1.3, 1.9])
    checked = solver.check_strategy(game, bids_at_cost(game), costs)
    assert checked.units.regret == pytest.approx((2 - costs) ** 2 / 4, abs=1e-6)
    assert not checked.is_equilibrium


def test_bids_that_fail_the_check_are_not_called_an_equilibrium(monkeypatch):
    monkeypatch.setattr(solver, "equilibrium_strategy", lambda *_: Strategy(np.array([0.0, 1]), np.array([1.3, 2])))
    solution = solver.solve_auction(dataclasses.replace(auction_of(8, 4), fixed_demand=3))
    assert not solution.is_equilibrium
    assert "not an equilibrium" in solution.warnings[0]
    assert solution.fixed_demand is None


def test_it_can_be_cancelled():
    class Impatient(Monitor):
        def check(self):
            raise Cancelled

    with pytest.raises(Cancelled), time_limit(monitor=Impatient()):
        solver.solve_auction(auction_of(8, 4))
