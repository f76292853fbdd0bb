"""`ramp_limits_reserves` on offers that are always on."""

import pytest

from gridclear.errors import Infeasible
from tests.committed_days import pool_day, seeds
from tests.day_oracle import Plain
from tests.markets import clear
from tests.schedule_oracle import near


def always_on(seed):
    market = pool_day(seed, count=5, flat=True, plain=True)
    market["reserves"] = [{"id": "R", "mw": 40, "shortage_price": 70}]
    for offer in market["offers"]:
        is_thermal = offer.pop("commitment", None) is not None
        offer["reserves"] = [{"id": "R"}] * is_thermal
        offer |= {"ramp_limits_reserves": True, "ramp_up": 25} if is_thermal else {}
    return market


@pytest.mark.parametrize("seed", seeds(8))
def test_the_day_is_optimal_and_each_window_keeps_the_ramp_from_the_last(seed):
    market = always_on(seed)
    if (best := Plain(market).solve()) is None:
        with pytest.raises(Infeasible):
            clear(market)
        return
    result = clear(market)
    assert Plain(market).holding(result).solve() == near(best)
    for row in result["offers"]:  # the plain program would charge it on output alone
        row.pop("ramp_up_value", None)
    assert Plain(market).trading_at(result).solve() == near(best)
    try:
        rolled = clear(market | {"rules": market["rules"] | {"rolling": {"window_hours": 1, "look_ahead_hours": 1}}})
    except Infeasible as refused:
        assert "rolling window" in refused.detail
    else:
        assert Plain(market).holding(rolled).solve() >= best - 5e-3
