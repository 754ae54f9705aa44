"""The page's charts, as the shapes of an SVG picture. They are quick to make, and print sharply."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from covary.account.answers import Bar
from covary.base.arrays import Array, floats
from covary.base.figures import shown

# The part of the picture that holds the data, in its own units.
LEFT, RIGHT, TOP, BOTTOM = 44, 404, 14, 174
_BINS = 40
_MOST_TICKS = 5
# The charts span these quantiles, so that a far outlier does not squeeze the rest.
_SHOWN_QUANTILES = (0.001, 0.999)
_CURVE_POINTS = 200
_MARKED = ("p10", "p50", "p90")
# A small histogram has this many bins, of at most so many rows.
_SMALL_BINS = 20
_SMALL_ROWS = 20_000
_SMALL_HEIGHT = 18
_SMALL_STEP = 4


class Tick(NamedTuple):
    place: float
    text: str


class Mark(NamedTuple):
    x: float
    y: float
    text: str


class Distribution(NamedTuple):
    """A histogram and an S-curve over the same range."""

    ticks: list[Tick]
    histogram: str
    # The share of the rows in the tallest bin.
    tallest: float
    curve: str
    marks: list[Mark]


def distribution(values: Array, figures: Mapping[str, float]) -> Distribution:
    ordered = np.sort(values)
    edges = bin_edges(ordered, _BINS)
    shares = np.histogram(ordered, edges)[0] / len(ordered)

    def across(x: Array | float) -> Array:
        return floats(
            LEFT + (RIGHT - LEFT) * (np.clip(x, *edges[[0, -1]]) - edges[0]) / np.ptp(edges)
        )

    def up(share: Array | float) -> Array:
        return floats(BOTTOM - (BOTTOM - TOP) * np.asarray(share))

    tallest = max(float(shares.max()), 1e-9)
    outline = np.column_stack([across(edges).repeat(2), up(np.pad(shares.repeat(2), 1) / tallest)])
    grid = np.linspace(edges[0], edges[-1], _CURVE_POINTS)
    below = np.searchsorted(ordered, grid, side="right") / len(ordered)
    ticks = _round_values(edges[0], edges[-1])
    keys = [key for key in _MARKED if key in figures]
    texts = shown([figures[key] for key in keys], float(np.ptp(edges)) / 5)
    return Distribution(
        ticks=[
            Tick(float(across(tick)), text) for tick, text in zip(ticks, _short(ticks), strict=True)
        ],
        histogram=_path(outline),
        tallest=tallest,
        curve=_path(np.column_stack([across(grid), up(below)])),
        marks=[
            Mark(
                float(across(figures[key])), float(up(int(key[1:]) / 100)), f"{key.upper()} {text}"
            )
            for key, text in zip(keys, texts, strict=True)
        ],
    )


def bin_edges(ordered: Array, bins: int) -> Array:
    """For ascending values. Whole numbers get whole bins, or they would look like a comb."""
    low, high = np.quantile(ordered, _SHOWN_QUANTILES, method="nearest")
    if low == high:
        low, high = ordered[0], ordered[-1]
    if (ordered == np.round(ordered)).all() and high - low < 50 * bins and abs(high) < 1e12:
        step = math.ceil((high - low + 1) / bins)
        return floats(np.arange(low - 0.5, high + step, step))
    if high - low <= 1e-9 * abs(high):
        return floats(np.linspace(low - abs(low) / 10, high + abs(high) / 10, bins))
    return floats(np.linspace(low, high, bins + 1))


def small_histogram(values: Array) -> str:
    """The outline of a histogram that fits in a line of a table."""
    some = values[:_SMALL_ROWS]
    some = np.sort(some[~np.isnan(some)])
    if not len(some) or some[0] == some[-1]:
        return ""
    counts = np.histogram(some, bin_edges(some, _SMALL_BINS))[0]
    across = np.linspace(0, _SMALL_BINS * _SMALL_STEP, len(counts) + 1).repeat(2)
    up = _SMALL_HEIGHT * (1 - np.pad(counts.repeat(2), 1) / counts.max())
    return _path(np.column_stack([across, up]))


class BarPlace(NamedTuple):
    """A bar and its interval, each as a start and a length in percent of the chart's width."""

    bar: Bar
    start: float
    length: float
    interval: tuple[float, float] | None


def bar_places(bars: Sequence[Bar]) -> list[BarPlace]:
    ends = [end for bar in bars for end in (bar.value, bar.low, bar.high) if math.isfinite(end)]
    low, high = min([0, *ends]), max([0, *ends])

    def span(a: float, b: float) -> tuple[float, float]:
        return 100 * (min(a, b) - low) / (high - low or 1), 100 * abs(b - a) / (high - low or 1)

    return [
        BarPlace(bar, *span(0, bar.value), span(bar.low, bar.high) if bar.low < bar.high else None)
        for bar in bars
    ]


def _round_values(low: float, high: float) -> list[float]:
    rough = (high - low) / _MOST_TICKS
    unit = 10 ** math.floor(math.log10(rough))
    step = next(unit * times for times in (1, 2, 5, 10) if unit * times >= rough)
    return [step * k for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _short(ticks: Sequence[float]) -> list[str]:
    """Evenly spaced ticks, in millions or billions if they are that far apart."""
    step = ticks[1] - ticks[0] if len(ticks) > 1 else math.nan
    for unit, letter in ((1e9, "bn"), (1e6, "m")):
        if step >= unit / 10 and abs(ticks[-1]) >= unit:
            return [
                f"{text}{letter}"
                for text in shown([t / unit for t in ticks], 1.001 * step / unit, 1)
            ]
    return shown(ticks, 1.001 * step, digits=1)


def _path(points: Array) -> str:
    return "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in points.tolist())
