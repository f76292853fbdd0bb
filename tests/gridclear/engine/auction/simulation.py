"""Plays auctions draw by draw from their rules. It shares no arithmetic with the engine."""

import math

import numpy as np
from scipy import stats

from gridclear.engine.auction.auction import Auction, Bidder, Distribution, faults


def law(distribution):
    family, low, high, shapes = distribution
    if family == "truncnorm":
        std = (high - low) / (shapes[1] - shapes[0])
        return stats.truncnorm(*shapes, loc=low - shapes[0] * std, scale=std)
    return getattr(stats, family)(*shapes, loc=low, scale=high - low)


def draw(auction, random, rounds):
    """Every unit's cost, and demand at a price of zero."""
    costs = law(auction.costs).rvs((rounds, auction.units), random_state=random)
    shocks = law(auction.shock).rvs(rounds, random_state=random) if auction.shock else np.zeros(rounds)
    return costs, auction.intercept + shocks


def play(auction, bids, level):
    """Each unit's sale and pay, and each round's price: the lowest at which the bids cover demand."""
    order = np.argsort(bids, axis=1, kind="stable")
    stack = np.take_along_axis(bids, order, axis=1)
    sold = np.clip(level[:, None] + auction.slope * stack - np.arange(auction.units), 0, 1)
    sold *= stack <= auction.price_cap
    total = sold.sum(axis=1)
    if auction.slope:
        price = np.minimum((total - level) / auction.slope, auction.price_cap)
    else:
        price = np.where(total < level - 1e-9, auction.price_cap, np.where(sold > 0, stack, stack[:, :1]).max(axis=1))
    sales = np.empty_like(sold)
    np.put_along_axis(sales, order, sold, axis=1)
    return sales, sales * (bids if auction.pricing == "pay_as_bid" else price[:, None]), price


def random_distribution(random, low, high):
    mean, std = random.uniform(0, 1), random.uniform(0.1, 1)
    family, shapes = [
        ("uniform", ()),
        ("truncnorm", (-mean / std, (1 - mean) / std)),
        ("triang", (random.choice([0, 1, mean]),)),
        ("beta", tuple(np.exp(random.uniform(-1, 1.5, 2)))),
    ][random.integers(4)]
    return Distribution(family, low, high, shapes)


def random_auction(seed):
    """One to nine bidders. Demand may be under one unit, run out among the costs, or exceed supply under a cap."""
    random = np.random.default_rng(seed)
    while True:
        units, low, width = int(random.integers(1, 10)), random.uniform(-5, 40), random.uniform(1, 30)
        costs = random_distribution(random, low, low + width)
        slope = random.choice([0, -1, -1]) * units / width * 10 ** random.uniform(-1.5, 0.5)
        reach = units * 10 ** random.uniform(-1.5, -0.3)
        auction = Auction(
            bidders=tuple(Bidder(str(i), law(costs).ppf(random.uniform(0.02, 0.98)), 1) for i in range(units)),
            costs=costs,
            intercept=units * random.uniform(0.05, 1.1) - slope * law(costs).median(),
            slope=slope,
            shock=random_distribution(random, -reach, reach) if random.random() < 0.5 else None,
            pricing=["uniform", "pay_as_bid"][seed % 2],
            price_cap=low + width * random.uniform(0.6, 3) if random.random() < 0.4 else math.inf,
        )
        if not faults(auction):
            return auction
