import pytest
from pytest import approx

from gridclear.engine.deadline import Cancelled, Monitor
from gridclear.engine.games.response.best_response import best_response
from gridclear.errors import InvalidInput, SolverFailure
from gridclear.examples import load_example
from gridclear.studies.market_power import STUDY
from tests.markets import blocks, column, line, linear, load, network, run


def one(market, part, owner, **fields):
    result = run(STUDY, market=market, parts=[part], owners=[owner], **fields)[part]
    return result["owners"][0], result


@pytest.mark.parametrize("part", ["financial", "physical"])
def test_a_monopolist_meets_marginal_revenue(part):
    # 100 - 2q = 20 + 2q at 20 MW and a price of 80. Competition gives 80/3 MW at 220/3.
    market = {"offers": [linear("A", 20, 2)], "bids": [linear("D", 100, -1)]}
    row, result = one(market, part, "A")
    assert (row["status"], row["proof"]) == ("profitable", "global")
    assert (row["profit"], row["withheld_mw"], row["price_rise"]) == approx((800, 20 / 3, 20 / 3))
    assert row["welfare_loss"] == approx(20 / 3 * (80 - 60) / 2)
    (unit,) = result["units"]
    assert unit.get("multiplier", unit.get("offered_mw")) == approx(80 / 60 if part == "financial" else 20)


def test_an_owner_withdraws_its_dear_unit_to_lift_the_cheap_one():
    # Just under 110 MW from A, the price is C's 50: 100 * 40 + 10 * 30, against 100 * 10.
    offers = [blocks("A1", (100, 10), owner="A"), blocks("A2", (100, 20), owner="A"), blocks("B", (40, 25))]
    market = {"offers": [*offers, blocks("C", (500, 50))], "loads": [load("D", 150)]}
    row, result = one(market, "physical", "A")
    assert (row["profit_before"], row["profit"], row["proof"]) == (1000, approx(4300, abs=0.01), "global")
    assert column(result["units"], "offered_mw")["A2"] == approx(10, abs=1e-3)
    assert column(result["effects"], "role") == {"A:seller:B": "free_rider", "A:load:D": "loser"}
    assert [effect["surplus_change"] for effect in result["effects"]] == approx([40 * 25, -150 * 30], abs=0.01)
    assert row["welfare_loss"] == approx(40 * 5, abs=0.01)


@pytest.mark.parametrize("part", ["financial", "physical"])
def test_an_owner_that_buys_as_much_as_it_sells_gains_nothing(part):
    market = {
        "offers": [blocks("G", (100, 10), owner="A"), linear("B", 20, 0.1, max_mw=900)],
        "bids": [blocks("own", (100, 500), owner="A")],
        "loads": [load("D", 100)],
    }
    row, result = one(market, part, "A")
    assert (row["status"], row["proof"], row["gain"], row["price_rise"]) == ("unprofitable", "global", 0, 0)
    assert result["units"] == result["effects"] == []


def test_a_buyer_withholds_demand():
    # Its marginal outlay 10 + 2q meets its value 100 - q at 30 MW, where competition gives 45.
    row, _ = one({"offers": [linear("S", 10, 1)], "bids": [linear("D", 100, -1)]}, "financial", "D")
    assert (row["profit"], row["price_rise"]) == approx((100 * 30 - 450 - 40 * 30, -15))


def pocket(**rules):
    return {
        "network": network(2, line(1, 2, limit=100)),
        "offers": [blocks("far", (500, 20), bus="1"), blocks("near", (100, 10), bus="2")],
        "loads": [load("D", 160, bus="2")],
        "rules": rules,
    }


def test_withholding_that_stops_the_market_is_no_number():
    result = run(STUDY, market=pocket(), owners=["near"])
    (row,) = result["physical"]["owners"]
    assert (row["status"], row["short_mw"]) == ("cannot_clear", approx(60))
    assert row["profit"] is row["gain"] is row["price_rise"] is row["welfare_loss"] is row["proof"] is None
    assert "'1-2'" in row["detail"]
    assert any("cannot clear" in warning for warning in result["warnings"])


def test_under_a_cap_the_same_owner_congests_the_line_and_earns_the_cap():
    row, _ = one(pocket(price_cap=300), "physical", "near")
    assert (row["profit"], row["proof"]) == (approx(60 * 290, abs=0.01), "global")
    assert (row["congested_lines"], row["max_price_rise_bus"], row["max_price_rise"]) == (["1-2"], "2", approx(280))
    assert row["congestion_rent_change"] == approx(100 * 280)


def test_an_owner_that_can_just_be_done_without_has_a_proven_answer():
    market = {"offers": [blocks("A", (100, 10)), linear("B", 10, 1, max_mw=100)], "loads": [load("D", 100)]}
    row, _ = one(market, "physical", "A")
    assert (row["profit"], row["proof"]) == (approx(50 * 50), "global")


def test_gross_last_block_has_a_free_rider_and_losers():
    request = load_example("gross-market-power")["request"]
    row, result = one(request["market"], "physical", "S3")
    assert row["profit"] == approx(200 * (300 - 20), abs=0.01)
    roles = {effect["party"]: effect["role"] for effect in result["effects"]}
    assert roles == {"S2": "free_rider", "B2": "loser", "B3": "loser"}
    brief, result = one(request["market"], "physical", "S3", max_effects=1)
    assert [effect["party"] for effect in result["effects"]] == ["S2", "B3"]
    assert brief == row


def test_one_owners_failure_leaves_the_others(monkeypatch):
    def failing(game, player, *arguments):
        if player.id == "far":
            raise SolverFailure("No method worked.")
        return best_response(game, player, *arguments)

    monkeypatch.setattr("gridclear.engine.market_power.conduct.best_response", failing)
    far, near = run(STUDY, market=pocket(), parts=["financial"])["financial"]["owners"]
    assert (far["status"], far["gain"], far["detail"]) == ("failed", None, "No method worked.")
    assert (near["status"], near["profit"]) == ("profitable", approx(60 * (40 - 10)))


def test_the_time_limit_returns_what_there_is():
    result = run(STUDY, **load_example("weber-merger")["request"], time_limit=1e-9)
    assert result["timed_out"]
    assert result["structure"]["capacity_hhi"] == approx(10_000 / 9)
    assert {row["must_run_mw"] for row in result["structure"]["owners"]} == {None}
    assert {(row["status"], row["gain"]) for row in result["physical"]["owners"]} == {("timed_out", None)}
    assert [view["gain"] for view in result["merger"]["views"]] == [None, None]


@pytest.mark.parametrize("stage", ["must-run", "conduct"])
def test_each_stage_reports_progress_and_can_be_cancelled(stage):
    class Stopper(Monitor):
        latest = None

        def report(self, progress):
            self.latest = progress["stage"]

        def check(self):
            if self.latest == stage:
                raise Cancelled

    with pytest.raises(Cancelled):
        run(STUDY, Stopper(), market=pocket(price_cap=300))


@pytest.mark.parametrize(
    ("fields", "pointer", "words"),
    [
        ({"owners": ["neat"]}, "/owners/0", "did you mean 'near'"),
        ({"merger": {"owners": ["far", "far"]}}, "/merger/owners/1", "repeated"),
        ({"merger": {"owners": ["far"]}}, "/merger/owners", "2"),
        ({"parts": []}, "/parts", "nothing is asked"),
        ({"parts": ["conduct"]}, "/parts/0", "financial"),
        ({"max_multiplier": 0.5}, "/max_multiplier", "1"),
    ],
)
def test_a_wrong_request_is_named(fields, pointer, words):
    with pytest.raises(InvalidInput) as refusal:
        run(STUDY, market=pocket(), **fields)
    (fault,) = refusal.value.faults
    assert fault.pointer == pointer
    assert words in fault.detail
