"""Seeded withholding, and the rule's terms worked out by editing the JSON and clearing it."""

import copy
from itertools import product

import numpy as np

from gridclear.errors import Infeasible
from tests.gridclear.engine.games.cournot.deviations import capacity, oligopoly, owned
from tests.markets import clear, column


def withholding(seed):
    """F0 withdraws part of what it would sell, and up to two bids are interruptible."""
    rng = np.random.default_rng(seed)
    request = oligopoly(seed, buses=1 + seed // 2 % 3)
    market = request["market"]
    sold = column(clear(market)["offers"], "mw")
    plants = [offer for offer in market["offers"] if offer.get("owner") == "F0"]
    return {
        "market": market,
        "players": [{"id": "F0"}],
        "offered": [{"id": plant["id"], "max_mw": max(sold[plant["id"]] * rng.uniform(0.5, 1), 5)} for plant in plants],
        "interruptible": [
            {"bid": bid["id"], "max_mw": capacity(bid) * rng.uniform(0.2, 0.9)}
            for bid in market["bids"][:2]
            if "owner" not in bid
        ],
    }


def edited(market, offered, curtailed):
    market = copy.deepcopy(market)
    for offer in market["offers"]:
        offer["max_mw"] = offered.get(offer["id"], offer.get("max_mw"))
    for bid in market["bids"]:
        curve, shift = bid["curve"], curtailed.get(bid["id"], 0)
        if curve["type"] == "linear":
            curve["intercept"] += curve["slope"] * shift
            bid["max_mw"] -= shift
        for block in curve.get("blocks", []):
            block["mw"], shift = max(block["mw"] - shift, 0), max(shift - block["mw"], 0)
    return market


def gain(market, firm, offered, curtailed):
    """Benefit stays on the original curve, so the firm's own bids must not be among the curtailed."""

    def profit(result):
        surplus = column(result["offers"] + result["bids"], "surplus")
        return sum(surplus[unit["id"]] for unit in owned(market, firm))

    try:
        return profit(clear(edited(market, offered, curtailed))) - profit(clear(market))
    except Infeasible:
        return np.inf


def least_on_grid(request, points):
    """The least total within the contracts that leaves F0 no gain."""
    contracts = request["interruptible"]
    plans = sorted(product(*(np.linspace(0, each["max_mw"], points).tolist() for each in contracts)), key=sum)
    for plan in plans:
        curtailed = {each["bid"]: mw for each, mw in zip(contracts, plan, strict=True)}
        if gain(request["market"], "F0", column(request["offered"], "max_mw"), curtailed) <= 0:
            return sum(plan)
    return np.inf
