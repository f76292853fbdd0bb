"""The rule and the deterrent against grids of curtailments and of offers. MITIGATION_SEEDS widens the check."""

import json
import os

import numpy as np
import pytest

from gridclear.engine.clearing.dispatch import dispatch
from gridclear.engine.mitigation.contracts import Offers
from gridclear.engine.mitigation.deterrent import deterrent
from gridclear.engine.mitigation.rule import decide, required
from gridclear.parsing import parse
from gridclear.studies.conversion import to_engine
from gridclear.studies.mitigation import contracts_of
from gridclear_schemas.mitigation import MitigationRequest
from tests.gridclear.engine.games.cournot.deviations import capacity
from tests.gridclear.engine.mitigation.brute_force import gain, least_on_grid, withholding
from tests.markets import clear, column

SEEDS = int(os.environ.get("MITIGATION_SEEDS", "16"))


def prepared(request):
    body = json.dumps({"model": "mitigation", **request}).encode()
    request = parse(MitigationRequest, body)
    return contracts_of(request, dispatch(to_engine(request.market)))


@pytest.mark.parametrize("seed", range(SEEDS))
def test_no_smaller_curtailment_deters(seed):
    request = withholding(seed)
    offers = Offers(*prepared(request))
    decision = decide(offers)
    curtailed = {
        each["bid"]: mw for each, mw in zip(request["interruptible"], decision.curtailed.tolist(), strict=True)
    }
    left = gain(request["market"], "F0", column(request["offered"], "max_mw"), curtailed)
    assert offers.after(decision.curtailed).gains[0] == pytest.approx(left, abs=1e-3)
    assert (decision.curtailed <= offers.contracts.contracted).all()
    assert decision.limit or left <= 1e-3
    if (least := least_on_grid(request, 6)) < np.inf:
        assert required(offers, decision).sum() <= least + 1e-5


def test_no_withholding_pays_against_the_deterrent():
    checked = 0
    for seed in range(SEEDS // 2):
        request = withholding(seed)
        bid = request["market"]["bids"][0]
        contracts, _ = prepared(request | {"interruptible": [{"bid": bid["id"], "max_mw": capacity(bid)}]})
        if (mw := deterrent(contracts, 0).mw) < np.inf:
            assert_deters(request, bid, mw * 1.001 + 1e-3, seed)
            checked += 1
    assert checked >= SEEDS // 8


def assert_deters(request, bid, enough, seed):
    market = request["market"]
    sold, rng = column(clear(market)["offers"], "mw"), np.random.default_rng(seed)
    for _ in range(15):
        offered = {plant["id"]: max(sold[plant["id"]] * rng.uniform(0.3, 1), 5) for plant in request["offered"]}
        shifts = np.linspace(min(enough, capacity(bid)), 0, 5).tolist()
        assert any(gain(market, "F0", offered, {bid["id"]: shift}) <= 1e-3 for shift in shifts), seed
