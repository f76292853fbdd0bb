"""The schemas import nothing from the engine, so what both state is held equal here."""

from typing import get_args, get_type_hints

from gridclear import errors
from gridclear.engine.auction import auction as engine_auction
from gridclear.engine.games import price_limits
from gridclear.engine.games.equilibrium.result import Status
from gridclear.engine.market_power.impact import Side
from gridclear.engine.mitigation.rule import Limit
from gridclear.engine.model.market import UNLIMITED_MW
from gridclear_schemas import auction, base, game
from gridclear_schemas.market_power.conduct import EffectResult
from gridclear_schemas.mitigation import MitigationResult


def test_limits_and_choices_are_the_engines():
    assert (UNLIMITED_MW, engine_auction.MAX_UNITS) == (base.UNLIMITED_MW, auction.MAX_UNITS)
    assert (auction.Pricing, game.PriceSetter) == (engine_auction.Pricing, price_limits.PriceSetter)
    assert set(get_args(game.GameStatus)) == {status.value for status in Status}
    assert get_type_hints(EffectResult)["side"] == Side
    assert get_type_hints(MitigationResult)["limited_by"] == Limit | None
    assert base.pointer_to("a/b~", 1) == errors.pointer_to("a/b~", 1) == "/a~1b~0/1"
