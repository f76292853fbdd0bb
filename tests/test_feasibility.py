"""The programs that check refusals do find dispatches, up to an edge that is known in closed form."""

import numpy as np
import pytest

from gridclear.errors import Infeasible
from tests import feasibility
from tests.markets import blocks, line, load, network


def two_buses(power_flow, mw, **fields):
    grid = network(2, line(1, 2, **fields))
    for bus in grid["buses"]:
        bus |= {"min_voltage": 1, "max_voltage": 1}
    offers = [blocks("G", (500, 10), bus="1"), blocks("condenser", (1, 10), bus="2", max_mw=0)]
    return {"network": grid, "offers": offers, "loads": [load("D", mw, bus="2")], "rules": {"power_flow": power_flow}}


@pytest.mark.parametrize(
    ("power_flow", "fields", "most_mw"),
    [
        ("dc", {"limit": 100}, 100),
        ("dc_losses", {"limit": 100, "resistance": 0.02}, 100 - 0.02 * 100**2 / 100 / 2),
        ("ac", {"limit": 100}, 100 * np.sin(2 * np.arcsin(0.1 / 2)) / 0.1),
    ],
)
def test_a_full_line_is_the_edge(power_flow, fields, most_mw):
    assert feasibility.can_clear(two_buses(power_flow, most_mw - 0.001, **fields))
    assert not feasibility.can_clear(two_buses(power_flow, most_mw + 0.001, **fields))


def test_a_false_refusal_fails_and_so_do_endless_true_ones(monkeypatch):
    def refuse(_):
        raise Infeasible("It cannot clear.")

    monkeypatch.setattr(feasibility, "clear", refuse)
    with pytest.raises(AssertionError, match="has a dispatch"):
        next(feasibility.markets_that_clear(lambda _: two_buses("dc", 50, limit=100), 0))
    with pytest.raises(AssertionError, match="none of"):
        next(feasibility.markets_that_clear(lambda _: two_buses("dc", 150, limit=100), 0))
