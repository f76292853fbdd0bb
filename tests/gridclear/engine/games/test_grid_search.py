import numpy as np
import pytest

from gridclear.engine.games.grid_search import grid_search


@pytest.mark.parametrize("holds_kinks", [False, True])
@pytest.mark.parametrize("twin", [0.4 + 1e-9, 0.7])
def test_a_top_is_found_beyond_or_between_points_that_earn_the_same(twin, holds_kinks):
    line = grid_search(lambda x: -((x - 0.55) ** 2), np.array([0, 0.4, twin, 1]), 1, 16, holds_kinks=holds_kinks)
    assert line.best(0)[0] == pytest.approx(0.55, abs=0.01)
