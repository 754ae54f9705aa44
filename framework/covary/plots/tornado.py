"""A tornado plot: bars by size, each with its interval."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from covary.base.errors import CovaryError
from covary.plots import canvas

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_NAME = 40
# In inches.
_WIDTH = 7
_BAR_HEIGHT = 0.28


def tornado(
    bars: Sequence[tuple[str, float, float, float]], title: str, *, are_shares: bool
) -> "Figure":
    """Each bar is a name, a value, and the two ends of its interval."""
    from matplotlib.ticker import PercentFormatter

    if not bars:
        raise CovaryError("there are no figures to plot.")
    names, values, lows, highs = zip(*bars, strict=True)
    figure, panels = canvas.grid(1, 1, _WIDTH, 1 + _BAR_HEIGHT * len(bars))
    panel = panels[0, 0]
    places = -np.arange(len(bars))
    panel.barh(places, values, color=canvas.BLUE)
    panel.hlines(places, lows, highs, color="black", linewidth=1)
    panel.axvline(0, color="black", linewidth=0.6)
    canvas.label_ticks(panel.yaxis, places, [canvas.short_label(n, _LONGEST_NAME) for n in names])
    if are_shares:
        panel.xaxis.set_major_formatter(PercentFormatter(1))
    panel.set_title(canvas.short_label(title, 2 * _LONGEST_NAME), fontsize=canvas.TITLE_TYPE)
    panel.spines[["top", "right"]].set_visible(False)
    return figure
