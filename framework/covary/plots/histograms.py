"""Each input's drawn values, against the probabilities that its marginal gives the same bins."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from covary.base.arrays import Array, Indices
from covary.marginals.base import Marginal
from covary.plots import canvas
from covary.plots.plottable import Plottable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Four panels fill the page's width. Their height is in inches.
_MOST_ACROSS = 4
_PANEL_HEIGHT = 1.9
# What a panel has room for: characters in its title and in a label, bars, and labelled ticks.
_LONGEST_TITLE = 32
_LONGEST_LABEL = 10
_MOST_BARS = 30
_MOST_TICKS = 4

# A value that holds more than this share of the rows, as a risk event's zero does, would dwarf
# the rest. It is written out and not drawn.
_SPIKE_SHARE = 0.3
# The bins span these quantiles, so that a far outlier does not squeeze the rest.
_SHOWN_QUANTILES = (0.002, 0.998)
# The number of bins is the square root of the number of rows, within these limits.
_FEWEST_BINS = 5
_MOST_BINS = 40
# A bin is open on the left, so the first is widened by this share of the range.
_FIRST_BIN_MARGIN = 1e-9
# With more steps than this in the range, a step more or less in a bin cannot be seen.
_MOST_VISIBLE_STEPS = 1000


def histograms(sample: Plottable, names: Sequence[str]) -> "Figure":
    """A panel for each of these inputs."""
    columns = min(len(names), _MOST_ACROSS)
    rows = math.ceil(len(names) / columns)
    width = canvas.PAGE_WIDTH / _MOST_ACROSS
    # Fixed margins draw these many small plots three times faster than a solved layout.
    figure, panels = canvas.grid(rows, columns, width, _PANEL_HEIGHT, layout=None)
    figure.subplots_adjust(
        left=0.2 / columns,
        bottom=0.16 / rows,
        right=1 - 0.05 / columns,
        top=1 - 0.16 / rows,
        wspace=0.28,
        hspace=0.48,
    )
    for panel in panels.flat[len(names) :]:
        panel.set_visible(False)
    for panel, name in zip(panels.flat, names, strict=False):
        panel.set_title(canvas.short_label(name, _LONGEST_TITLE), fontsize=canvas.LABEL_TYPE, y=1)
        panel.locator_params(axis="y", nbins=3)
        panel.spines[["top", "right"]].set_visible(False)
        filled = np.asarray(sample[name])[~np.isnan(sample[name])]
        if len(filled):
            _draw_input(panel, filled, sample._marginals.get(name), sample.labels.get(name))
    return figure


def _draw_input(
    panel: "Axes", values: Array, law: Marginal | None, labels: Sequence[object] | None
) -> None:
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) <= _MOST_BARS and (law is None or np.isin(levels, law.atoms.values).all()):
        _draw_bars(panel, levels, counts / len(values), law)
        _label_bars(panel, levels, labels)
    else:
        _draw_bins(panel, values, levels, counts, law)


def _mass_at(law: Marginal, levels: Array) -> Array:
    """The probability of exactly each level."""
    return law.cdf(levels) - law.cdf(np.nextafter(levels, -np.inf))


def _bar_width(levels: Array) -> float:
    if len(levels) == 1:
        return float(0.1 * max(abs(levels[0]), 1))
    return float(0.7 * np.diff(levels).min())


def _draw_bars(panel: "Axes", levels: Array, shares: Array, law: Marginal | None) -> None:
    panel.bar(levels, shares, _bar_width(levels), color=canvas.BLUE, edgecolor=canvas.BLUE)
    if law is not None:
        panel.plot(levels, _mass_at(law, levels), "o", color=canvas.RED, markersize=3)


def _label_bars(panel: "Axes", levels: Array, labels: Sequence[object] | None) -> None:
    """Name labels and a constant. Other numbers keep matplotlib's own ticks."""
    is_constant = len(levels) == 1
    if not labels and not is_constant:
        return
    shown = levels[:: math.ceil(len(levels) / _MOST_TICKS)]
    names = [labels[int(level)] if labels else f"{level:g}" for level in shown]
    texts = [canvas.short_label(name, _LONGEST_LABEL) for name in names]
    canvas.label_ticks(panel.xaxis, shown, texts)
    # Wide margins keep a lone bar from filling the panel.
    panel.margins(x=2 if is_constant else 0.05)


def _draw_bins(
    panel: "Axes", values: Array, levels: Array, counts: Indices, law: Marginal | None
) -> None:
    total = len(values)
    commonest = levels[counts.argmax()]
    mass_left_out = 0.0
    if counts.max() > _SPIKE_SHARE * total:
        stated = ""
        if law is not None:
            mass_left_out = float(_mass_at(law, commonest))
            stated = f" (stated {mass_left_out:.1%})"
        _write_in_corner(panel, f"and {counts.max() / total:.1%} at {commonest:g}\n{stated}")
        values = values[values != commonest]
        counts = np.where(levels == commonest, 0, counts)

    edges = _bin_edges(values, levels)
    running_counts = np.append(0, np.cumsum(counts))
    rows_up_to_edge = running_counts[np.searchsorted(levels, edges, side="right")]
    panel.stairs(np.diff(rows_up_to_edge) / total, edges, fill=True, color=canvas.BLUE)
    panel.locator_params(axis="x", nbins=_MOST_TICKS)
    if law is not None:
        middles = (edges[1:] + edges[:-1]) / 2
        stated_up_to_edge = law.cdf(edges) - np.where(edges >= commonest, mass_left_out, 0.0)
        panel.plot(middles, np.diff(stated_up_to_edge), color=canvas.RED, linewidth=1.2)


def _write_in_corner(panel: "Axes", text: str) -> None:
    panel.text(
        1, 0.97, text, ha="right", va="top", fontsize=canvas.SMALL_TYPE, transform=panel.transAxes
    )


def _bin_edges(values: Array, levels: Array) -> Array:
    """Edges for these values. `levels` are the column's distinct values, with any spike."""
    low, high = np.quantile(values if len(values) else levels, _SHOWN_QUANTILES)
    if low >= high:
        low -= 0.5
        high += 0.5
    span = high - low
    bins = int(np.clip(len(values) ** 0.5, _FEWEST_BINS, _MOST_BINS))
    step = np.diff(levels).min(initial=np.inf)
    levels_recur = len(levels) < len(values) / 2
    if levels_recur and span / _MOST_VISIBLE_STEPS < step < np.inf:
        # Each bin gets the same whole number of steps, or the histogram would look like a comb.
        bin_width = step * math.ceil(span / bins / step)
        return np.arange(low - step / 2, high + step, bin_width)
    return np.linspace(low - span * _FIRST_BIN_MARGIN, high, bins + 1)
