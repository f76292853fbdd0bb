"""A right answer must not mislead: what sets its price, how many there are, and what was assumed or cut short."""

import numpy as np
import pytest

from gridclear.engine.clearing.dispatch import dispatch
from gridclear.engine.games.firms import Firms, FirmTerms
from gridclear.engine.games.game import Game
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.response.best_response import Effort, best_response
from gridclear.engine.games.strategies.quantity import Quantities
from gridclear.studies import best_response as response_study
from gridclear.studies import cournot, market_power, mitigation, supply_function
from tests.gridclear.engine.games.cournot.deviations import holding, oligopoly
from tests.gridclear.engine.games.fillable import fillable_market
from tests.markets import blocks, clear, column, engine, linear, load, run

TWO_PIVOTAL = {"offers": [blocks("A", (100, 10)), blocks("B", (100, 12))], "loads": [load("D", 150)]}


def saying(result, words):
    return [text for text in result["warnings"] if words in text]


def test_a_game_gives_its_range_of_prices_and_says_once_that_a_bound_sets_them():
    result = run(supply_function.STUDY, market=TWO_PIVOTAL)
    prices = [each["outcome"]["buses"][0]["price"] for each in result["equilibria"]]
    assert result["price_range"] == pytest.approx({"low": min(prices), "high": max(prices)})
    assert (result["price_range"]["high"], result["price_set_by"]) == (pytest.approx(48, abs=1e-3), "bound")
    (warning,) = saying(result, "bound")
    assert warning.startswith("A bound, not competition, sets the price")


def test_competition_is_not_blamed_on_a_bound():
    result = run(supply_function.STUDY, market={"offers": TWO_PIVOTAL["offers"], "loads": [load("D", 80)]})
    assert (result["equilibria"][0]["price_set_by"], saying(result, "not competition")) == ("competition", [])


def test_only_the_players_own_bound_counts_in_a_best_response():
    market = {"offers": [blocks("A", (100, 10)), blocks("B", (100, 12))], "loads": [load("D", 80)]}
    bids = [{"id": "B", "multiplier": 4}]
    result = run(response_study.STUDY, market=market, player={"id": "A", "max_multiplier": 9}, multipliers=bids)
    assert result["outcome"]["buses"][0]["price"] == pytest.approx(48)
    assert (result["price_set_by"], saying(result, "bound")) == ("competition", [])
    assert run(response_study.STUDY, market=market, player={"id": "A"}, multipliers=bids)["price_set_by"] == "bound"


def test_cournot_at_the_cap_says_so_though_nobody_is_pivotal():
    offers = [blocks(f"G{index}", (100, 20 + index)) for index in range(5)]
    result = run(cournot.STUDY, market={"offers": offers, "loads": [load("D", 200)], "rules": {"price_cap": 500}})
    assert (result["price_range"]["high"], result["price_set_by"]) == (pytest.approx(500), "cap")
    assert len(saying(result, "price cap, not competition")) == 1


def test_a_whole_study_of_market_power_names_each_limit_once():
    market = TWO_PIVOTAL | {"rules": {"price_cap": 300}}
    result = run(market_power.STUDY, market=market, merger={"owners": ["A", "B"]})
    assert (len(saying(result, "bound")), len(saying(result, "price cap"))) == (1, 1)
    assert column(result["financial"]["owners"], "price_set_by") == {"A": "bound", "B": "bound"}
    assert column(result["physical"]["owners"], "price_set_by") == {"A": "cap", "B": "cap"}
    assert result["merger"]["price_range_after"] == pytest.approx({"low": 48, "high": 48})


def test_a_merger_with_several_equilibria_gives_their_prices_and_no_certain_direction():
    market = {"offers": [*TWO_PIVOTAL["offers"], blocks("C", (5, 1)), blocks("E", (5, 2))], "loads": [load("D", 160)]}
    result = run(market_power.STUDY, market=market, parts=[], merger={"owners": ["C", "E"]})
    (game,) = result["merger"]["equilibria"]
    for when in ("before", "after"):
        prices = [each["outcome"]["buses"][0]["price"] for each in game[when]["equilibria"]]
        assert result["merger"][f"price_range_{when}"] == pytest.approx({"low": min(prices), "high": max(prices)})
    (warning,) = saying(result, "one of several")
    assert "40.00 to 48.00 before the merger and 40.00 to 48.00 after the merger, so even the direction" in warning


def test_a_pool_whose_list_of_equilibria_is_cut_short_has_timed_out():
    whole, cut = run(cournot.STUDY, **oligopoly(2)), run(cournot.STUDY, **oligopoly(2), time_limit=1e-9)
    assert len(cut["equilibria"]) < len(whole["equilibria"])
    assert (whole["timed_out"], cut["timed_out"]) == (False, True)
    assert saying(whole, "31.43 to 80.00")


def test_prices_that_the_quantities_leave_open_are_said_to_be():
    request = oligopoly(0, buses=2)
    result = run(cournot.STUDY, **request)
    found = result["equilibria"][0]
    reported = column(found["outcome"]["buses"], "price")["1"]
    cleared = column(clear(holding(request["market"], column(found["units"], "mw")))["buses"], "price")["1"]
    (warning,) = saying(result, "not unique")
    assert f"gives {cleared:.7g} at bus '1', not {reported:.7g}" in warning


def test_an_assumed_floor_that_shapes_the_answer_is_named():
    def solved(rules):
        request = {"players": [{"id": "firm"}], "anticipate_congestion": True}
        return run(cournot.STUDY, market=fillable_market(0) | {"rules": rules}, **request)

    assert saying(solved({}), "set rules.price_floor")
    assert not saying(solved({"price_floor": -500}), "floor")


def test_mitigation_keeps_the_warnings_of_a_mixed_cournot_equilibrium():
    offers = [linear("A", 10, 0, max_mw=200), linear("B", 30, 0, max_mw=40)]
    bids = [linear("D", 100, -1, max_mw=100), linear("E", 34, -0.2, max_mw=100)]
    result = run(mitigation.STUDY, market={"offers": offers, "bids": bids}, interruptible=[{"bid": "D", "max_mw": 5}])
    assert saying(result, "Cournot offers: No pure equilibrium was found")
    assert saying(result, "likeliest profile")


def test_a_firm_that_the_floor_rations_in_one_draw_is_not_proven_short():
    """In the flooded draw the firm sells only its share, so it loses less there than its residual demand shows."""
    offers = [blocks("A", (100, 20)), blocks("B", (300, 20))]
    market = engine({"offers": offers, "bids": [linear("D", 100, -0.5, max_mw=100)], "rules": {"price_floor": -60}})
    game = Game(Quantities(Firms(dispatch(market), [FirmTerms("A"), FirmTerms("B")])))
    mixture, firm = Mixture(np.array([[0.0, 0.0], [0.0, 300.0]]), np.array([0.6, 0.4])), game.firms[0]
    response = best_response(game, firm, mixture, Effort.FULL)
    best = max(game.payoff_against(firm, np.array([mw]), mixture) for mw in np.linspace(0, 100, 51))
    assert best <= response.bound
    assert best <= response.payoff + 0.01


def test_a_bound_that_rules_out_the_true_curve_sets_the_price():
    market = {"offers": [blocks(name, (100, 20)) for name in "ABCD"], "loads": [load("L", 80)]}
    result = run(supply_function.STUDY, market=market, players=[{"id": name, "min_multiplier": 2} for name in "ABCD"])
    assert (result["price_range"]["high"], result["price_set_by"]) == (pytest.approx(40), "bound")


@pytest.mark.parametrize("price", [0.001, 100_000])
def test_a_crowd_of_offers_that_set_no_price_does_not_set_the_scale(price):
    crowd = [blocks(f"W{number}", (1, price)) for number in range(14)]
    market = {"offers": [*TWO_PIVOTAL["offers"], *crowd], "loads": [load("D", 150)]}
    assert Firms(dispatch(engine(market)), [FirmTerms("A")]).typical_price == pytest.approx(12)


def test_prices_in_thousands_list_the_same_equilibria_and_gains():
    def answers(money):
        offers = [blocks("A", (100, 10 * money)), blocks("B", (100, 11 * money))]
        market = {"offers": offers, "bids": [blocks("D", (80, 10.005 * money))]}
        (owner,) = run(market_power.STUDY, market=market, owners=["A"], parts=["financial"])["financial"]["owners"]
        offers = [blocks("A", (100, 10 * money)), blocks("B", (100, 10.001 * money))]
        game = run(supply_function.STUDY, market={"offers": offers, "loads": [load("D", 150)]})
        return owner["status"], len(game["equilibria"])

    assert answers(0.001) == answers(1)
