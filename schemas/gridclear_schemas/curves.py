"""Marginal price curves as they are written in a request."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from gridclear_schemas.base import UNLIMITED_MW, Fault, Items, Mw, NonNegativeMw, Price, StrictModel, pointer_to

# Start and end in MW, the price at the start, and the slope.
Piece = tuple[float, float, float, float]

# Points closer than this make a step, since the slope between them could overflow.
_STEP_MW = 1e-9


class Block(StrictModel):
    mw: NonNegativeMw = Field(description="The block's own size, MW.")
    price: Price = Field(description="Its price, currency per MWh.")


class Point(StrictModel):
    mw: Mw = Field(description="Total output or consumption, MW.")
    price: Price = Field(description="The marginal price there, currency per MWh.")


class BlocksCurve(StrictModel):
    """Steps of constant price, stacked from 0 MW."""

    type: Literal["blocks"] = Field(description="The kind of curve.")
    blocks: Items[Block] = Field(min_length=1, description="In order from 0 MW. A block of no size is ignored.")

    def end_mw(self) -> float:
        return sum([block.mw for block in self.blocks])

    def faults(self, direction: int) -> Iterator[Fault]:
        last = None
        for index, block in enumerate(self.blocks):
            if block.mw > 0:
                if last is not None and direction * (block.price - last) < 0:
                    yield _wrong_way("blocks", index, last, block.price)
                last = block.price
        if self.end_mw() >= UNLIMITED_MW:
            yield Fault("/curve/blocks", f"the blocks must add up to less than {UNLIMITED_MW:g} MW")

    def pieces(self, low: float, high: float) -> list[Piece]:
        pieces, start = [], 0.0
        for block in self.blocks:
            if (end := start + block.mw) > start:
                pieces.append((start, end, block.price, 0.0))
                start = end
        return _extended(pieces or [(0.0, 0.0, self.blocks[0].price, 0.0)], low, high)


class LinearCurve(StrictModel):
    """price = intercept + slope * MW. A cost b*P + a*P^2 has intercept b and slope 2a."""

    type: Literal["linear"] = Field(description="The kind of curve.")
    intercept: Price = Field(description="The marginal price at 0 MW, currency per MWh.")
    slope: Price = Field(description="The change in price for each MW, currency per MWh per MW.")

    def end_mw(self) -> float:
        return UNLIMITED_MW

    def faults(self, direction: int) -> Iterator[Fault]:
        if direction * self.slope < 0:
            yield Fault("/curve/slope", f"{_rule(self.slope)}, but the slope is {self.slope:.12g}")

    def pieces(self, low: float, high: float) -> list[Piece]:
        return [(low, high, self.intercept + self.slope * low, self.slope)]


class PointsCurve(StrictModel):
    """Straight lines between points. The first price holds below the first point."""

    type: Literal["points"] = Field(description="The kind of curve.")
    points: Items[Point] = Field(min_length=2, description="In order of MW. Two points at one MW make a step.")

    def end_mw(self) -> float:
        return self.points[-1].mw

    def faults(self, direction: int) -> Iterator[Fault]:
        for index, (last, point) in enumerate(zip(self.points, self.points[1:], strict=False), start=1):
            if point.mw < last.mw:
                detail = f"points must be in order of mw, but {point.mw:.12g} follows {last.mw:.12g}"
                yield Fault(pointer_to("curve", "points", index, "mw"), detail)
            elif direction * (point.price - last.price) < 0:
                yield _wrong_way("points", index, last.price, point.price)

    def pieces(self, low: float, high: float) -> list[Piece]:
        first, last = self.points[0], self.points[-1]
        pieces = [(low, first.mw, first.price, 0.0)] if low < first.mw else []
        for left, right in zip(self.points, self.points[1:], strict=False):
            if (width := right.mw - left.mw) > 0:
                slope = (right.price - left.price) / width if width > _STEP_MW else 0.0
                pieces.append((left.mw, right.mw, left.price, slope))
        if high > last.mw or not pieces:
            pieces.append((last.mw, high, last.price, 0.0))
        return pieces


# Each kind gives its last MW, its faults for an offer (direction 1) or a bid (-1), and pieces that cover low..high.
Curve = Annotated[BlocksCurve | LinearCurve | PointsCurve, Field(discriminator="type")]


def _extended(pieces: list[Piece], low: float, high: float) -> list[Piece]:
    """Stretch the first and the last of some flat pieces."""
    if low < pieces[0][0]:
        pieces[0] = (low, *pieces[0][1:])
    if high > pieces[-1][1]:
        pieces[-1] = (pieces[-1][0], high, *pieces[-1][2:])
    return pieces


def _rule(change: float) -> str:
    return "an offer's price must never fall" if change < 0 else "a bid's price must never rise"


def _wrong_way(field: str, index: int, last: float, price: float) -> Fault:
    detail = f"{_rule(price - last)}, but {field}/{index}/price is {price!r} after {last!r}"
    return Fault(pointer_to("curve", field, index, "price"), detail)
