"""Where each part of a chart lies, in percent. The page sets all text itself, so that any name can wrap."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.results.report.outline import Bars, Lines

_MOST_POINTS = 1200
_TICKS_ACROSS = 5


class DrawnBar(NamedTuple):
    label: str
    text: str
    solid: tuple[float, float]  # where it starts, and its width
    pale: tuple[float, float]
    is_benchmark: bool


class DrawnBars(NamedTuple):
    bars: list[DrawnBar]
    zero: float
    threshold: float | None


class DrawnLines(NamedTuple):
    paths: dict[str, str]  # in a square of 100, with y downwards
    up: list[tuple[float, str]]  # ticks, from the top
    across: list[tuple[float, str]]


def draw_bars(chart: Bars) -> DrawnBars:
    """Each bar starts at zero. It is solid as far as all of its range reaches."""
    ends = [(bar.low or 0.0, bar.low or 0.0 if bar.high is None else bar.high) for bar in chart.bars]
    values = [end for pair in ends for end in pair]
    least, most = min(0.0, *values), max(0.0, chart.threshold or 0.0, *values)
    texts = chart.heading.texts(values)

    def place(value: float) -> float:
        return 100 * (value - least) / (most - least or 1.0)

    def stretch(a: float, b: float) -> tuple[float, float]:
        return place(min(a, b)), abs(place(a) - place(b))

    bars = [
        DrawnBar(
            bar.label,
            " to ".join(dict.fromkeys(texts[2 * at : 2 * at + 2])),
            stretch(0.0, min(max(low, 0.0), high)),
            stretch(low, high),
            bar.is_benchmark,
        )
        for at, (bar, (low, high)) in enumerate(zip(chart.bars, ends, strict=True))
    ]
    return DrawnBars(bars, place(0.0), None if chart.threshold is None else place(chart.threshold))


def draw_lines(chart: Lines) -> DrawnLines:
    values = {name: np.array(each, float) for name, each in chart.lines.items()}
    ticks = _ticks(np.concatenate(list(values.values())))
    places = np.array(chart.places, float)
    x = 100 * (places - places[0]) / (places[-1] - places[0] or 1.0)
    paths = {name: _path(x, 100 * (ticks[-1] - y) / (ticks[-1] - ticks[0])) for name, y in values.items()}
    decimals = max(-math.floor(math.log10(ticks[1] - ticks[0]) + 1e-9), 0)
    up = [(100 * at / (len(ticks) - 1), f"{tick:z,.{decimals}f}") for at, tick in enumerate(reversed(ticks))]
    return DrawnLines(paths, up, _labels(x, chart.labels))


def _ticks(values: Floats) -> list[float]:
    """Round figures that enclose the values."""
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
    if high - low <= 1e-6 * max(abs(high), 1e-3):  # so that rounding is not drawn as a change
        low, high = low - max(abs(low) / 10, 0.01), high + max(abs(high) / 10, 0.01)
    power = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= 5 + 1e-9)
    return [step * at for at in range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)]


def _labels(x: Floats, labels: Sequence[str]) -> list[tuple[float, str]]:
    """The points nearest to even distances, leaving out any that would crowd the one before."""
    middles = ((x[:-1] + x[1:]) / 2 if len(x) > len(labels) else x).tolist()
    chosen: list[tuple[float, str]] = []
    for wanted in np.linspace(middles[0], middles[-1], min(_TICKS_ACROSS, len(labels))):
        after = min(bisect_right(middles, wanted), len(middles) - 1)
        at = min(max(after - 1, 0), after, key=lambda each: abs(middles[each] - wanted))
        if not chosen or middles[at] - chosen[-1][0] >= 100 / (_TICKS_ACROSS + 1):
            chosen.append((middles[at], labels[at]))
    return chosen


def _path(x: Floats, y: Floats) -> str:
    """With one more x than y, steps. A null leaves a gap, and a long line keeps the extremes of each stretch."""
    is_steps = len(x) > len(y)
    kept = range(len(y)) if len(y) <= _MOST_POINTS else _extremes(y)
    parts, is_drawing = [], False
    for at in kept:
        if np.isfinite(y[at]):
            parts.append(f"{'L' if is_drawing else 'M'}{x[at]:.2f} {y[at]:.2f}H{x[at + is_steps]:.2f}")
        is_drawing = bool(np.isfinite(y[at]))
    return "".join(parts)


def _extremes(y: Floats) -> list[int]:
    kept = {0, len(y) - 1}
    for part in np.array_split(np.arange(len(y)), _MOST_POINTS // 2):
        known = part[np.isfinite(y[part])]
        kept |= {known[y[known].argmin()], known[y[known].argmax()]} if len(known) else {part[0]}
    return sorted(kept)
