"""The three-pivotal-supplier test on links, and its cut-offs."""

from itertools import combinations

import numpy as np
import pytest
from pytest import approx

from gridclear.studies.market_power import STUDY
from tests.markets import blocks, column, line, linear, link, load, network, run


def structure(market, **thresholds):
    return run(STUDY, market=market, parts=["structure"], thresholds=thresholds)["structure"]


def pocket(**branches):
    """Bus 2 imports 50 MW at 10, and makes 30 at 40 or less."""
    town = [blocks(name, (20, price), bus="2") for name, price in zip("ABCDE", (35, 40, 50, 55, 56), strict=True)]
    return {
        "network": network(2, *branches.pop("lines", ()), **branches),
        "offers": [blocks("far", (500, 10), bus="1"), *town],
        "loads": [load("home", 80, bus="1"), load("town", 80, bus="2")],
    }


@pytest.mark.parametrize(
    "branches",
    [{"lines": [line(1, 2, limit=50)]}, {"links": [link(1, 2, limit=50)]}, {"links": [link(2, 1, limit=50)]}],
)
@pytest.mark.parametrize(
    ("multiple", "score", "sellers"), [(None, 40 / 30, "ABCDE"), (1.5, 20 / 30, "ABCD"), (1, 0, "AB")]
)
def test_a_link_scores_as_a_radial_line_does(branches, multiple, score, sellers):
    """Half of a MW in the town relieves the line, and all of it the link. So its relief costs more on the line."""
    found = structure(pocket(**branches), max_cost_multiple=multiple)
    if multiple == 1.5 and "lines" in branches:
        score, sellers = 0, "AB"
    (limit,) = found["lines"]
    assert (limit["shadow_price"], limit["score"], limit["competitive"]) == (approx(30), approx(score), score > 1)
    assert "".join(row["owner"] for row in found["relief"]) == sellers


def test_zones_behind_a_link_relieve_it_only_if_their_power_can_arrive():
    market = pocket()
    market["network"] = network(4, links=[link(1, 2, limit=50), link(2, 3, limit=5), link(4, 2, limit=5)])
    market["offers"] += [blocks("beyond", (90, 70), bus="3"), blocks("locked", (90, 5), bus="4")]
    market["loads"].append(load("village", 15, bus="3"))
    found = structure(market)
    assert {row["owner"] for row in found["relief"] if row["line"] == "1=2"} == {*"ABCDE", "beyond"}
    assert column(found["lines"], "relief_demand_mw") == approx({"1=2": 30, "2=3": 10, "4=2": 30})


def beyond(*links):
    """Zone 3 has five idle sellers of 500 MW, and zone 4 none."""
    market = pocket()
    market["network"] = network(4, links=[link(1, 2, limit=50), *links])
    market["offers"] += [blocks(f"idle {number}", (500, 200), bus="3") for number in range(5)]
    return structure(market)["lines"][0]


@pytest.mark.parametrize(
    ("links", "arrives"),
    [
        ([link(3, 2, limit=1)], 1),
        ([link(3, 4), link(4, 2, limit=7)], 7),
        ([link(3, 4, limit=2), link(4, 2), link(2, 3, limit=4)], 6),
        ([link(3, 2)], 2500),
    ],
)
def test_spare_mw_of_another_zone_count_as_far_as_the_links_have_room(links, arrives):
    assert beyond(*links)["relief_supply_mw"] == approx(100 + arrives)


def test_two_zones_share_the_room_of_one_link():
    market = pocket()
    market["network"] = network(4, links=[link(1, 2, limit=50), link(3, 4), link(4, 2, limit=8)])
    market["offers"] += [blocks(f"idle {bus}", (500, 200), bus=bus) for bus in "34"]
    assert structure(market)["lines"][0]["relief_supply_mw"] == approx(108)


def test_a_dear_way_around_a_link_leaves_it_a_test():
    limit = beyond(link(1, 2, limit=5, loss_factor=0.9) | {"id": "lossy"})
    assert (limit["id"], limit["shadow_price"], limit["relief_demand_mw"]) == ("1=2", approx(30), approx(30))


def test_the_cut_off_does_not_clear_a_pocket_that_holds_nearly_all_demand():
    market = pocket(lines=[line(1, 2, limit=50)])
    market["loads"][0]["mw"] = 1  # so that a MW in the town is nearly all taken there
    market["offers"][1:] = [offer | {"owner": "one"} for offer in market["offers"][1:]]
    assert structure(market, min_shift_factor=0.03)["lines"][0]["score"] == 0
    result = run(STUDY, market=market, parts=["structure"], thresholds={"min_shift_factor": 0.9})
    assert "No relief over min_shift_factor is dispatched for '1-2'" in " ".join(result["warnings"])


def test_a_full_link_with_a_way_around_it_has_no_test():
    market = pocket(lines=[line(1, 2)], links=[link(1, 2, limit=20, reverse_limit=-20)])
    assert structure(market)["lines"] == []


@pytest.mark.parametrize(("least", "sellers"), [(0, {"near", "side"}), (0.1, {"near"}), (0.9, set())])
def test_small_shift_factors_are_cut_off(least, sellers):
    lines = line(1, 3, limit=40), line(1, 2, 0.01), line(2, 3, 0.09)
    offers = [
        blocks("far", (6000, 10), bus="1"),
        blocks("side", (100, 90), bus="2"),
        blocks("near", (100, 50), bus="3"),
    ]
    market = {"network": network(3, *lines), "offers": offers, "loads": [load("L", 100, bus="3")]}
    market["loads"].append(load("most", 4900, bus="1"))  # which makes the factors 0.04 and 0.49
    assert {row["owner"] for row in structure(market, min_shift_factor=least)["relief"]} == sellers


@pytest.mark.parametrize("large", [[], [blocks("large", (3000, 900), bus="3")]])
def test_rivals_fill_the_room_that_a_seller_leaves(large):
    """The town needs 120 MW. Without three of its sellers, 50 are left there and 100 can arrive."""
    offers = [blocks("far", (500, 10), bus="1"), *(blocks(name, (50, 40), bus="2") for name in "ABCD")]
    offers += [blocks(name, (100, 200), bus="3") for name in "VWXYZ"] + large
    links = [link(1, 2, limit=50), link(3, 2, limit=100)]
    found = structure({"network": network(3, links=links), "offers": offers, "loads": [load("L", 170, bus="2")]})
    assert (found["lines"][0]["score"], found["lines"][0]["relief_supply_mw"]) == approx((1.25, 300))


@pytest.mark.parametrize("multiple", [None, 100])
def test_unlimited_relief_is_null(multiple):
    market = pocket()
    market["network"] = network(3, links=[link(1, 2, limit=50), link(3, 2)])
    market["offers"] += [linear(name, 200, 0, bus="3") for name in "WXYZ"]
    limit = structure(market, max_cost_multiple=multiple)["lines"][0]
    assert (limit["relief_supply_mw"], limit["score"], limit["competitive"]) == (None, None, True)


def test_room_that_one_zone_cannot_use_is_not_lent_to_others():
    """Zones 3 and 4 share 8 MW of room. Zone 5 has room for 1,000, and 1 MW to send."""
    market = pocket()
    links = [link(1, 2, limit=50), link(3, 4), link(4, 2, limit=8), link(5, 2, limit=1000)]
    market["network"] = network(5, links=links)
    market["offers"] += [
        blocks(f"idle {bus}", (mw, 200), bus=bus) for bus, mw in zip("345", (500, 500, 1), strict=True)
    ]
    assert structure(market)["lines"][0]["relief_supply_mw"] == approx(100 + 8 + 1)


def test_three_sellers_that_stand_in_for_each_other_are_taken_out_together():
    """The town needs 45 MW, and has 40 without V, W and X. Any one of those could fill the link."""
    offers = [blocks("far", (500, 10), bus="1"), *(blocks(name, (10, 40), bus="2") for name in "ABCD")]
    offers += [blocks(name, (100, price), bus="3") for name, price in zip("VWX", (200, 201, 202), strict=True)]
    links = [link(1, 2, limit=50), link(3, 2, limit=100)]
    found = structure({"network": network(3, links=links), "offers": offers, "loads": [load("L", 95, bus="2")]})
    assert (found["lines"][0]["score"], found["lines"][0]["competitive"]) == (approx(40 / 45), False)
    assert {row["owner"] for row in found["relief"] if row["jointly_pivotal"]} == {*"VWX"}


@pytest.mark.parametrize("seed", range(8))
def test_a_links_score_is_that_of_the_worst_three_by_the_least_cut(seed):
    random, zones = np.random.default_rng(seed), (3, 4, 5, 6)
    rooms = {(zone, int(to)): int(random.integers(1, 90)) for zone in zones for to in random.integers(2, zone, 2)}
    idle = [
        (owner, int(zone), int(random.integers(1, 90))) for owner in "UVWXYZ" for zone in random.choice(zones, 2, False)
    ]
    market = pocket()
    market["network"] = network(
        6, links=[link(1, 2, limit=50), *(link(*ends, limit=mw, reverse_limit=0) for ends, mw in rooms.items())]
    )
    market["offers"] += [blocks(f"{owner}{zone}", (mw, 200), bus=str(zone), owner=owner) for owner, zone, mw in idle]

    def left(out):
        return 20 * len({*"ABCDE"} - {*out}) + min(
            sum(mw for (start, end), mw in rooms.items() if start in behind and end not in behind)
            + sum(mw for owner, zone, mw in idle if owner not in out and zone not in behind)
            for size in range(5)
            for behind in combinations(zones, size)
        )

    limit = structure(market)["lines"][0]
    assert limit["relief_supply_mw"] == approx(left(""))
    assert limit["score"] == approx(min(map(left, combinations("ABCDEUVWXYZ", 3))) / 30)


def test_a_link_that_is_out_of_service_has_no_room():
    assert beyond(link(3, 2, limit=40, in_service=False))["relief_supply_mw"] == approx(100)
