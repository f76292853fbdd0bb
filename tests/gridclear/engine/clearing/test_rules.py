"""Small markets worked by hand: ties, price ranges, caps and floors, and the features of real networks."""

import math

import pytest

from gridclear.errors import InvalidInput
from tests.markets import blocks, clear, column, line, linear, load, network


def prices(result):
    return [bus["price"] for bus in result["buses"]]


def mw(result):
    return column(result["offers"] + result["bids"] + result["loads"], "mw")


def warns(result, text):
    return any(text in warning for warning in result["warnings"])


def two_buses(*lines, demand=100):
    return {
        "network": network(2, *lines),
        "offers": [blocks("cheap", (200, 10), bus="1"), blocks("dear", (200, 30), bus="2")],
        "loads": [load("D", demand, bus="2")],
    }


def test_tied_blocks_share_by_size_above_their_minimums():
    offers = [blocks("A", (100, 20)), blocks("B", (300, 20)), blocks("C", (150, 20), min_mw=50)]
    assert mw(clear({"offers": offers, "loads": [load("D", 150)]})) == pytest.approx(
        {"A": 20, "B": 60, "C": 70, "D": 150}
    )


def test_an_offer_and_a_bid_at_one_price_trade_all_they_can():
    assert mw(clear({"offers": [blocks("A", (100, 20))], "bids": [blocks("B", (80, 20))]})) == {"A": 80, "B": 80}


def test_a_lone_marginal_block_makes_the_load_to_the_last_digit():
    for demand in range(1, 60):
        assert mw(clear({"offers": [blocks("A", (100, 10))], "loads": [load("D", demand)]}))["A"] == demand


def test_ties_share_pro_rata_as_far_as_a_line_allows():
    market = two_buses(line(1, 2, limit=30))
    market["offers"] = [blocks("far", (200, 10), bus="1"), blocks("near", (200, 10), bus="2")]
    result = clear(market)
    assert mw(result) == pytest.approx({"far": 30, "near": 70, "D": 100})
    assert prices(result) == pytest.approx([10, 10])
    assert result["totals"]["congestion_rent"] == 0


def test_a_range_of_prices_gives_the_lowest_and_a_warning():
    result = clear({"offers": [blocks("A", (0.1, 5), (0.2, 10)), blocks("B", (1, 30))], "loads": [load("D", 0.3)]})
    assert prices(result) == [10]
    assert warns(result, "from 10 to 30")


def test_a_millionth_of_a_mw_or_of_the_price_is_not_a_tie():
    offers = [blocks("A", (100, 10)), blocks("B", (100, 10.000001)), blocks("C", (100, 30))]
    assert mw(clear({"offers": offers, "loads": [load("D", 100)]}))["B"] == 0
    assert prices(clear({"offers": offers, "loads": [load("D", 200.000001)]})) == [30]


def test_where_no_price_is_lowest_the_cost_of_one_more_mw_is_reported():
    market = {"offers": [blocks("A", (100, 10), min_mw=40)], "loads": [load("D", 40)]}
    assert prices(clear(market)) == [10]
    assert prices(clear(market | {"rules": {"price_floor": -50}})) == [-50]


def test_a_line_that_just_fits_gets_no_shadow_price_but_a_warning():
    result = clear(two_buses(line(1, 2, limit=100)))
    assert prices(result) == [10, 10]
    assert result["lines"][0] == {"id": "1-2", "flow_mw": pytest.approx(100), "shadow_price": 0, "congested": True}
    assert warns(result, "not unique")


def test_equal_parallel_lines_get_equal_shadow_prices():
    result = clear(two_buses(line(1, 2, limit=30), line(1, 2, limit=30, id="twin")))
    assert column(result["lines"], "shadow_price") == pytest.approx({"1-2": 20, "twin": 20})
    assert result["warnings"] == []


@pytest.mark.parametrize(
    ("second", "flow"),
    [
        ({"reactance": 0.3}, 25),
        ({"tap_ratio": 3}, 25),
        ({"reactance": -0.3}, -50),
        ({"reactance": 0}, 100),
        ({"in_service": False, "limit": 0}, 0),
        ({"phase_shift": math.degrees(0.02)}, 40),
    ],
)
def test_flow_on_the_second_of_two_lines(second, flow):
    result = clear(two_buses(line(1, 2), line(1, 2, id="second") | second))
    assert column(result["lines"], "flow_mw") == pytest.approx({"1-2": 100 - flow, "second": flow})


def test_lines_of_zero_reactance_share_equally_and_keep_their_limits():
    result = clear(two_buses(line(1, 2, 0, limit=20), line(2, 1, 0)))
    assert column(result["lines"], "flow_mw") == pytest.approx({"1-2": 20, "2-1": -20})
    assert prices(result) == pytest.approx([10, 30])


def test_reactances_that_cancel_are_refused():
    with pytest.raises(InvalidInput, match="cancel"):
        clear(two_buses(line(1, 2), line(2, 1, -0.1)))


def test_an_angle_limit_binds_like_a_flow_limit():
    result = clear(two_buses(line(1, 2, limit=500, max_angle=math.degrees(0.06))))
    assert mw(result) == pytest.approx({"cheap": 60, "dear": 40, "D": 100})
    assert warns(result, "angle limit")


def test_negative_loads_minimums_and_prices():
    offers = [blocks("wind", (100, -20)), linear("storage", -10, 0.5, min_mw=-50, max_mw=50)]
    result = clear({"offers": offers, "loads": [load("D", 60), load("rooftop", -20)]})
    assert prices(result) == [-20]
    assert mw(result) == pytest.approx({"wind": 60, "storage": -20, "D": 60, "rooftop": -20})
    assert result["offers"][1]["cost"] == pytest.approx(300)


def test_load_is_shed_pro_rata_and_only_after_an_offer_at_the_cap():
    offers = [blocks("A", (60, 10)), blocks("B", (30, 500)), blocks("over", (99, 501))]
    result = clear({"offers": offers, "loads": [load("D", 100), load("E", 50)], "rules": {"price_cap": 500}})
    assert mw(result) == pytest.approx({"A": 60, "B": 30, "over": 0, "D": 60, "E": 30})
    assert column(result["loads"], "shed_mw") == pytest.approx({"D": 40, "E": 20})
    assert result["totals"]["welfare"] == pytest.approx(90 * 500 - 600 - 15_000)


def test_cut_off_load_is_not_served():
    market = two_buses(line(1, 2, in_service=False)) | {"rules": {"price_cap": 500}}
    market["offers"].pop()
    row = clear(market)["loads"][0]
    assert (row["mw"], row["shed_mw"], row["payment"], row["price"]) == (0, 100, 0, 500)


def test_the_cap_holds_against_a_higher_bid():
    market = {"offers": [blocks("A", (50, 10))], "bids": [linear("B", 200, -1)], "rules": {"price_cap": 100}}
    result = clear(market)
    assert prices(result) == [100]
    assert result["bids"][0]["benefit"] == pytest.approx(200 * 50 - 50**2 / 2)
    assert warns(result, "above the price cap")


def test_the_floor_curtails_minimum_output():
    market = {"offers": [blocks("A", (100, 10), min_mw=80)], "loads": [load("D", 50)], "rules": {"price_floor": -30}}
    result = clear(market)
    assert prices(result) == [-30]
    assert (result["offers"][0]["mw"], result["offers"][0]["curtailed_mw"]) == pytest.approx((50, 30))


def test_fixed_cost_counts_and_moves_no_price():
    result = clear({"offers": [blocks("A", (100, 10), fixed_cost=70)], "loads": [load("D", 50)]})
    assert prices(result) == [10]
    assert (result["totals"]["cost"], result["totals"]["producer_surplus"]) == (570, -70)


def test_linear_curves_need_no_max_mw():
    result = clear({"offers": [linear("S", 10, 0.02)], "bids": [linear("B", 30, -0.08)]})
    assert prices(result) == pytest.approx([14], abs=1e-12)
    assert mw(result) == pytest.approx({"S": 200, "B": 200}, abs=1e-10)


def test_trade_without_end_is_refused_unless_a_line_limits_it():
    units = {"offers": [linear("S", 10, 0, bus="1")], "bids": [linear("B", 30, 0, bus="2")]}
    with pytest.raises(InvalidInput, match="give it a max_mw"):
        clear(units | {"network": network(2, line(1, 2))})
    totals = clear(units | {"network": network(2, line(1, 2, limit=40))})["totals"]
    assert (totals["welfare"], totals["efficiency_loss"]) == (pytest.approx(800), None)


def test_a_line_that_curtails_a_dear_minimum_makes_the_efficiency_loss_negative():
    offers = [blocks("dear", (100, 40), min_mw=50, bus="1"), blocks("cheap", (100, 10), bus="2")]
    market = two_buses(line(1, 2, limit=30)) | {"offers": offers, "rules": {"price_floor": -20}}
    assert clear(market)["totals"]["efficiency_loss"] == pytest.approx(-20 * (40 - 10))
