"""Each output's histogram, beside the S-curve from which its percentiles are read."""

from typing import TYPE_CHECKING

import numpy as np

from covary.base.arrays import Array
from covary.base.errors import CovaryError
from covary.base.figures import shown
from covary.plots import canvas
from covary.plots.plottable import Plottable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A panel's size in inches, and what a figure has room for.
_PANEL_WIDTH = 3.8
_PANEL_HEIGHT = 2.6
_MOST_OUTPUTS = 12
_LONGEST_TITLE = 32
_BINS = 50
# Both panels span these levels, so that a far outlier does not squeeze the rest.
_LEVELS = np.linspace(0.001, 0.999, 999)
_MARKED_PERCENTILES = (10, 50, 80, 99)


def s_curves(sample: Plottable) -> "Figure":
    """A row of two panels for each output that is a number."""
    numbers = set(sample.names) - set(sample.labels)
    names = [name for name in sample.report.outputs if name in numbers][:_MOST_OUTPUTS]
    if not names:
        raise CovaryError(
            "these rows have no output that is a number. Give the Target one, as in "
            'outputs={"total": "a + b"}, or plot the kind "marginals".'
        )
    figure, panels = canvas.grid(len(names), 2, _PANEL_WIDTH, _PANEL_HEIGHT)
    for name, (left, right) in zip(names, panels, strict=True):
        values = np.asarray(sample[name])
        span = np.quantile(values, _LEVELS[[0, -1]])
        counts, edges = np.histogram(values, _BINS, (span[0], span[1]))
        left.stairs(100 * counts / len(values), edges, fill=True, color=canvas.BLUE)
        _draw_curve(right, values)
        for panel, what in ((left, "% of rows"), (right, "% of rows at or below")):
            panel.set_xlabel(canvas.short_label(name, _LONGEST_TITLE), fontsize=canvas.LABEL_TYPE)
            panel.set_ylabel(what, fontsize=canvas.LABEL_TYPE)
            panel.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_curve(panel: "Axes", values: Array) -> None:
    panel.plot(np.quantile(values, _LEVELS), 100 * _LEVELS, color=canvas.BLUE)
    marked = np.percentile(values, _MARKED_PERCENTILES)
    panel.plot(marked, _MARKED_PERCENTILES, "o", color=canvas.BLUE, markersize=4)
    texts = shown(marked.tolist(), float(np.ptp(marked)))
    for percentile, value, text in zip(_MARKED_PERCENTILES, marked, texts, strict=True):
        panel.annotate(
            f"P{percentile}: {text}",
            (value, percentile),
            xytext=(5, -10),
            textcoords="offset points",
            fontsize=canvas.SMALL_TYPE,
        )
