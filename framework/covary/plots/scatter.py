"""Scatter plots of the pairs of inputs that tell most about a sample."""

import math
from typing import TYPE_CHECKING

import numpy as np

from covary.account.report import Report
from covary.plots import canvas
from covary.plots.histograms import histograms
from covary.plots.plottable import Plottable, columns_to_plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# More inputs would make the panels too small to read.
MOST_SCATTERED = 6
# More rows would only blot the panel. Above the second number, their dots are smaller.
_MOST_ROWS = 2000
_MOST_LARGE_DOTS = 1000
# A panel's greatest width in inches, and its height as a share of its width.
_WIDEST_PANEL = 4
_PANEL_SHAPE = 0.85
_LONGEST_NAME = 26

# A miss of 0.001 weighs as much as the strongest correlation.
_WEIGHT_OF_A_MISS = 1e3
# This ranks even a blank pair above the diagonal and the lower triangle.
_LEAST_WEIGHT = 1e-9


def scatter_plots(sample: Plottable, most: int = MOST_SCATTERED) -> "Figure":
    """A triangle of panels, one for each pair. A lone input gets its histogram."""
    names = _most_telling(sample.report._focus, most)
    if not set(names) <= set(sample.names):  # Only some columns were kept.
        names = list(columns_to_plot(sample)[:most])
    if len(names) < 2:
        return histograms(sample, names)
    side = len(names) - 1
    width = min(canvas.PAGE_WIDTH / side, _WIDEST_PANEL)
    figure, panels = canvas.grid(side, side, width, width * _PANEL_SHAPE)
    for (row, column), panel in np.ndenumerate(panels):
        if column <= row:
            _draw_pair(panel, sample, across=names[column], up=names[row + 1])
        else:
            panel.set_visible(False)
    return figure


def _draw_pair(panel: "Axes", sample: Plottable, across: str, up: str) -> None:
    stride = math.ceil(len(sample) / _MOST_ROWS)
    panel.plot(
        sample[across][::stride],
        sample[up][::stride],
        ".",
        markersize=4 if len(sample) > _MOST_LARGE_DOTS else 6,
        markeredgewidth=0,
        alpha=0.6,
        color=canvas.BLUE,
    )
    panel.set_xlabel(canvas.short_label(across, _LONGEST_NAME), fontsize=canvas.LABEL_TYPE)
    panel.set_ylabel(canvas.short_label(up, _LONGEST_NAME), fontsize=canvas.LABEL_TYPE)
    panel.locator_params(nbins=4)
    panel.label_outer()


def _most_telling(report: Report, most: int) -> list[str]:
    """The inputs of the worst misses, then of the strongest correlations, in their own order."""
    weights = np.nan_to_num(np.abs(report.requested))
    if report.expected is not None:
        misses = np.nan_to_num(np.abs(report.expected - report.requested))
        weights += np.where(misses > report.tolerance, _WEIGHT_OF_A_MISS * misses, 0)
    pair_weights = np.triu(weights + _LEAST_WEIGHT, 1)
    # So many pairs cannot all lie among fewer inputs than are wanted.
    heaviest = np.argsort(-pair_weights, axis=None, kind="stable")[: most**2]
    pairs = np.column_stack(np.unravel_index(heaviest, weights.shape))
    places = list(dict.fromkeys(pairs.ravel().tolist()))
    return [report.names[place] for place in sorted(places[:most])]
