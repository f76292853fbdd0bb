"""The equilibrium, played out on seeded random auctions."""

import dataclasses
import os

import numpy as np
import pytest

from gridclear.engine.auction.distributions import CostTable
from gridclear.engine.auction.equilibrium import equilibrium_strategy
from gridclear.engine.auction.game import Game
from gridclear.engine.auction.solve import solve_auction
from tests.gridclear.engine.auction.simulation import draw, law, play, random_auction

ROUNDS = 20_000
SEEDS = range(int(os.environ.get("AUCTION_SEEDS", "24")))


def bidding(auction):
    game = Game(auction, CostTable(auction.costs))
    strategy = equilibrium_strategy(game)
    return lambda costs: np.maximum(np.interp(game.costs.position(costs), *strategy), costs)


def noise(samples, scale):
    """Five standard errors, and room for an event too rare to have been drawn."""
    return 5 * samples.std() / np.sqrt(len(samples)) + 5 * scale / len(samples)


def assert_mean(samples, expected, scale):
    assert expected == pytest.approx(samples.mean(), abs=noise(samples, scale))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_bidder_gets_what_is_reported_and_no_deviation_pays(seed):
    auction = random_auction(seed)
    solution = solve_auction(auction)
    costs, level = draw(auction, np.random.default_rng(seed), ROUNDS)
    bids, cost, reported = bidding(auction)(costs), auction.bidders[0].cost, solution.bidders
    low, width = auction.costs.low, solution.curve.bid[-1] - auction.costs.low

    def outcome(bid):
        bids[:, 0] = bid
        sales, pay, price = play(auction, bids, level)
        return sales[:, 0], pay[:, 0] - cost * sales[:, 0], price

    sale, profit, price = outcome(reported.bid[0])
    assert solution.is_equilibrium
    assert_mean(sale, reported.sale[0], 1)
    assert_mean(profit, reported.profit[0], width)
    assert_mean(sale > 0, reported.below[0] + reported.marginal[0], 1)
    if auction.units > 1 and reported.bid[0] < auction.price_cap - 1e-9:  # else the bid can sit on a kink
        assert_mean((sale > 0) & (price > reported.bid[0] + 1e-9), reported.below[0], 1)
    near = reported.bid[0] + width * np.array([-0.05, -0.02, -0.005, 0.005, 0.02, 0.05])
    for bid in [*near, *np.linspace(low, low + 1.5 * width, 12), cost]:
        gain = outcome(bid)[1] - profit
        assert gain.mean() <= reported.regret[0] + noise(gain, width)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_three_designs_match_their_simulations(seed):
    auction = random_auction(seed)
    auction = dataclasses.replace(auction, fixed_demand=0.6 * auction.units)
    solution = solve_auction(auction)
    costs, level = draw(auction, np.random.default_rng(seed), ROUNDS)
    truthful = dataclasses.replace(auction, pricing="uniform")
    fixed = dataclasses.replace(auction, intercept=auction.fixed_demand, slope=0.0, shock=None)
    designs = [
        (solution.auction, auction, bidding(auction)(costs), level),
        (solution.competitive, truthful, costs, level),
    ]
    if solution.fixed_demand:
        designs.append((solution.fixed_demand, fixed, bidding(fixed)(costs), np.full(ROUNDS, fixed.intercept)))
    else:
        assert fixed.intercept > auction.units - 1
    scale = auction.units * np.abs(solution.curve.bid).max()

    for expected, rules, bids, demand in designs:
        sales, pay, price = play(rules, bids, demand)
        quantity, payment = sales.sum(axis=1), pay.sum(axis=1)
        assert_mean(quantity, expected.quantity, 1)
        assert_mean(payment, expected.payment, scale)
        assert_mean(payment - (sales * costs).sum(axis=1), expected.producer_surplus, scale)
        assert_mean(price[quantity > 0], expected.price, scale)
        if auction.slope:
            assert_mean(quantity * (quantity / 2 - level) / auction.slope - payment, expected.consumer_surplus, scale)


def test_the_random_auctions_cover_every_kind_of_input():
    auctions = [random_auction(seed) for seed in SEEDS]
    families = {"uniform", "truncnorm", "triang", "beta"}
    assert {auction.costs.family for auction in auctions} == families
    assert {auction.shock.family for auction in auctions if auction.shock} == families
    assert len({(bool(auction.slope), bool(auction.shock), auction.pricing) for auction in auctions}) == 8
    assert any(np.isinf(law(auction.costs).pdf(auction.costs.low)) for auction in auctions)
    assert any(auction.peak_demand(auction.costs.high) > auction.units for auction in auctions)
    assert any(auction.peak_demand(auction.costs.high) < 0 for auction in auctions)
