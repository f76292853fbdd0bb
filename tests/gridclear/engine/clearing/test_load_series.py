import numpy as np
import pytest

from gridclear.engine.clearing.dispatch import dispatch
from gridclear.engine.clearing.load_series import LoadSeries
from gridclear.engine.model.market import Kind
from gridclear.errors import Infeasible
from tests.markets import engine, random_market


def test_each_load_gets_the_answer_of_a_fresh_clearing():
    reused = []
    for seed in range(40):
        market, series = engine(random_market(seed)), LoadSeries()
        loads = np.flatnonzero(market.units.kind == Kind.LOAD)
        # Round factors land on the edges of regions, where ties and ranges of prices are.
        for factor in [1, 1.01, 0.99, 0.5, 0.51, 0.5, 1.5, 1.49, 1, 0, -0.5, 2, 1.02]:
            mw = factor * market.units.max_mw[loads]
            changed = market.with_limits(loads, mw, mw)
            try:
                expected = dispatch(changed)
            except Infeasible:
                with pytest.raises(Infeasible):
                    series.dispatch(changed)
                continue
            result = series.dispatch(changed)
            reused.append(series.is_unique)
            assert result.mw == pytest.approx(expected.mw, abs=1e-7)
            assert result.price == pytest.approx(expected.price, abs=1e-6, nan_ok=True)
    assert sum(reused) > 50
