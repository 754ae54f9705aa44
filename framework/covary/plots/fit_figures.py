"""Figures of a table's columns beside those that its fitted model draws."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np

from covary.base.arrays import Array, floats
from covary.marginals.base import Marginal
from covary.matrix.measures import mid_ranks
from covary.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Pair = tuple["ShownColumn", "ShownColumn"]

_RIVAL_COLOURS = ("#e69f00", "#009e73", "#7f7f7f")
_LONGEST_NAME = 28
_LONGEST_LABEL = 12
_MOST_BARS = 30
_MOST_TICKS = 6
_MOST_BINS = 40
_MOST_QUANTILES = 300
_MOST_DOTS = 1500
# Joint tails are shown from this share of the rows down to where the data have so few.
_WIDEST_TAIL = 0.3
_FEWEST_IN_TAIL = 10


@attrs.frozen(eq=False, kw_only=True)
class ShownColumn:
    name: str
    # With NaN for missing cells.
    data: Array
    drawn: Array
    law: Marginal
    rivals: Mapping[str, Marginal]
    is_ordered: bool

    @property
    def title(self) -> str:
        return canvas.short_label(self.name, _LONGEST_NAME)


def column_figure(columns: Sequence[ShownColumn]) -> "Figure":
    """A histogram and a quantile plot for each column, two columns abreast."""
    figure, panels = canvas.grid(math.ceil(len(columns) / 2), 4, canvas.PAGE_WIDTH / 4, 2.2)
    for column, (histogram, quantiles) in zip(columns, panels.reshape(-1, 2), strict=False):
        values = np.sort(column.data[~np.isnan(column.data)])
        laws = {"fitted": column.law, **column.rivals}
        histogram.set_title(column.title, fontsize=canvas.LABEL_TYPE)
        _draw_histogram(histogram, values, laws)
        if column.law.labels:
            quantiles.set_visible(False)
        else:
            _draw_quantiles(quantiles, values, laws)
    for panel in panels.flat[2 * len(columns) :]:
        panel.set_visible(False)
    return figure


def pair_figure(pairs: Sequence[Pair]) -> "Figure":
    """Each pair in the data, and beside it as many drawn rows."""
    figure, panels = canvas.grid(math.ceil(len(pairs) / 2), 4, canvas.PAGE_WIDTH / 4, 2.5)
    rng = np.random.default_rng(0)
    for (first, second), (left, right) in zip(pairs, panels.reshape(-1, 2), strict=False):
        rows = rng.permutation(np.flatnonzero(~np.isnan(first.data + second.data)))[:_MOST_DOTS]
        drawn = rng.permutation(len(first.drawn))[: len(rows)]
        right.sharex(left)
        right.sharey(left)
        sides = (
            (left, first.data[rows], second.data[rows], "data", canvas.RED),
            (right, first.drawn[drawn], second.drawn[drawn], "drawn", canvas.BLUE),
        )
        for panel, x, y, title, colour in sides:
            x, y = _spread(x, first, rng), _spread(y, second, rng)
            panel.plot(x, y, ".", markersize=4, markeredgewidth=0, alpha=0.55, color=colour)
            panel.set_title(title, fontsize=canvas.LABEL_TYPE)
            panel.set_xlabel(first.title, fontsize=canvas.LABEL_TYPE)
        left.set_ylabel(second.title, fontsize=canvas.LABEL_TYPE)
        left.locator_params(nbins=4)
        for axis, column in ((left.xaxis, first), (left.yaxis, second)):
            if column.law.labels:
                canvas.label_ticks(axis, *_label_ticks(column.law.labels))
    for panel in panels.flat[2 * len(pairs) :]:
        panel.set_visible(False)
    return figure


def tail_figure(pairs: Sequence[Pair]) -> "Figure":
    """For each pair and end, the chance that one column is in its tail given that the other is."""
    figure, panels = canvas.grid(math.ceil(len(pairs) / 2), 4, canvas.PAGE_WIDTH / 4, 2.3)
    for (first, second), both in zip(pairs, panels.reshape(-1, 2), strict=False):
        data = pair_shares(first.data, second.data)
        drawn = pair_shares(first.drawn, second.drawn)
        is_opposed = is_negative(data)
        narrowest = min(_FEWEST_IN_TAIL / len(data), _WIDEST_TAIL / 3)
        levels = np.geomspace(max(narrowest, 0.002), _WIDEST_TAIL, 12)
        for panel, is_high in zip(both, (False, True), strict=True):
            seen = joint_tail(data, levels, is_high=is_high, is_opposed=is_opposed)
            wanted = joint_tail(drawn, levels, is_high=is_high, is_opposed=is_opposed)
            # Where nineteen in twenty tables of this size would lie, were the model right.
            reach = 2 * np.sqrt(wanted * np.maximum(1 - wanted, 0) / (levels * len(data)))
            panel.fill_between(100 * levels, wanted - reach, wanted + reach, color="#dbe5ef")
            panel.plot(100 * levels, wanted, color=canvas.BLUE, label="drawn")
            panel.plot(100 * levels, seen, "o", color=canvas.RED, markersize=3, label="data")
            ends = ("high", "low") if is_high else ("low", "high")
            title = f"{first.title} {ends[0]},\n{second.title} {ends[is_opposed]}"
            panel.set_title(title, fontsize=canvas.SMALL_TYPE)
            panel.set(ylim=(0, 1))
            panel.set_xlabel("tail, % of rows", fontsize=canvas.SMALL_TYPE)
    panels[0, 0].legend(fontsize=canvas.SMALL_TYPE, frameon=False)
    for panel in panels.flat[2 * len(pairs) :]:
        panel.set_visible(False)
    return figure


def pair_shares(x: Array, y: Array) -> Array:
    """The complete rows of a pair, as ranks between 0 and 1. Ties are broken at random."""
    rows = ~np.isnan(x + y)
    rng = np.random.default_rng(0)
    ranks = (mid_ranks(own[rows]) + rng.random(rows.sum()) / 4 for own in (x, y))
    return floats([mid_ranks(own) - 0.5 for own in ranks]).T / max(rows.sum(), 1)


def is_negative(shares: Array) -> bool:
    return bool(((shares - 0.5).prod(axis=1)).sum() < 0)


def joint_tail(shares: Array, levels: Array, *, is_high: bool, is_opposed: bool) -> Array:
    """At each level, the share of the first column's tail that is also in the second's."""
    x = 1 - shares[:, 0] if is_high else shares[:, 0]
    y = 1 - shares[:, 1] if is_high != is_opposed else shares[:, 1]
    in_first = np.searchsorted(np.sort(x), levels)
    return floats(np.searchsorted(np.sort(np.maximum(x, y)), levels) / np.maximum(in_first, 1))


def _draw_histogram(panel: "Axes", values: Array, laws: Mapping[str, Marginal]) -> None:
    levels, counts = np.unique(values, return_counts=True)
    labels = laws["fitted"].labels
    are_bars = len(levels) <= min(_MOST_BARS, len(values) / 2) or bool(labels)
    if are_bars:
        gap = np.diff(levels).min(initial=1.0)
        edges = np.concatenate([[levels[0] - gap / 2], levels + gap / 2])
        places = levels
        panel.bar(levels, counts / len(values), 0.7 * gap, color="#e3b5b0")
    else:
        bins = int(np.clip(len(values) ** 0.5, 5, _MOST_BINS))
        edges = np.linspace(np.nextafter(levels[0], -np.inf), levels[-1], bins + 1)
        places = (edges[1:] + edges[:-1]) / 2
        shares = np.diff(np.searchsorted(values, edges, side="right")) / len(values)
        panel.stairs(shares, edges, fill=True, color="#e3b5b0")
    for (name, law), colour in zip(laws.items(), (canvas.BLUE, *_RIVAL_COLOURS), strict=False):
        is_chosen = name == "fitted"
        panel.plot(
            places,
            np.diff(law.cdf(edges)),
            "o" if are_bars else "-",
            color=colour,
            markersize=3,
            linewidth=1.6 if is_chosen else 0.9,
            zorder=2 + is_chosen,
            label=f"{law.family} (chosen)" if is_chosen and len(laws) > 1 else name,
        )
    if len(laws) > 1:
        # The legend gets room of its own, above the bars.
        panel.set_ylim(0, 1.4 * panel.get_ylim()[1])
        size = canvas.SMALL_TYPE - 1
        panel.legend(
            fontsize=size,
            frameon=False,
            handlelength=1,
            ncols=2,
            loc="upper center",
            columnspacing=0.8,
        )
    panel.locator_params(nbins=4)
    if labels:
        canvas.label_ticks(panel.xaxis, *_label_ticks(labels))


def _draw_quantiles(panel: "Axes", values: Array, laws: Mapping[str, Marginal]) -> None:
    # The rows are picked so that the tails keep all of theirs.
    even = np.linspace(0, np.pi, min(len(values), _MOST_QUANTILES))
    rows = np.unique(np.round((1 - np.cos(even)) / 2 * (len(values) - 1)).astype(np.intp))
    panel.plot(values[[0, -1]], values[[0, -1]], color="#bbbbbb", linewidth=0.8)
    for (name, law), colour in zip(laws.items(), (canvas.BLUE, *_RIVAL_COLOURS), strict=False):
        is_chosen = name == "fitted"
        fitted = law.ppf((rows + 0.5) / len(values))
        size = 4 if is_chosen else 2
        panel.plot(fitted, values[rows], ".", color=colour, markersize=size, zorder=2 + is_chosen)
    panel.set_xlabel("the law's quantiles", fontsize=canvas.SMALL_TYPE)
    panel.set_ylabel("the data's", fontsize=canvas.SMALL_TYPE)
    panel.locator_params(nbins=4)


def _label_ticks(labels: Sequence[object]) -> tuple[list[int], list[str]]:
    ticks = list(range(0, len(labels), math.ceil(len(labels) / _MOST_TICKS)))
    return ticks, [canvas.short_label(labels[tick], _LONGEST_LABEL) for tick in ticks]


def _spread(values: Array, column: ShownColumn, rng: "np.random.Generator") -> Array:
    """A few levels are shaken apart, so that their dots can be told from each other."""
    levels = np.unique(column.data[~np.isnan(column.data)])
    if not 1 < len(levels) <= _MOST_BARS:
        return values
    return floats(values + np.diff(levels).min() * rng.uniform(-0.3, 0.3, len(values)))
