"""The figures that `Sample.plot` offers."""

from typing import TYPE_CHECKING

from covary.base.errors import CovaryError, one_of
from covary.plots.heat_maps import heat_maps
from covary.plots.histograms import histograms
from covary.plots.plottable import Plottable, columns_to_plot
from covary.plots.s_curves import s_curves
from covary.plots.scatter import scatter_plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# More would make one figure too tall to read.
_MOST_HISTOGRAMS = 60


def figure_of(sample: Plottable, kind: str) -> "Figure":
    """The sample's "scatter", "marginals", "correlations" or "outputs"."""
    kind = one_of("kind", kind, ("scatter", "marginals", "correlations", "outputs"))
    if not len(sample):
        raise CovaryError("there are no rows to plot. Draw some.")
    if kind == "correlations":
        return heat_maps(sample.report)
    if kind == "outputs":
        return s_curves(sample)
    if kind == "marginals":
        return histograms(sample, columns_to_plot(sample)[:_MOST_HISTOGRAMS])
    return scatter_plots(sample)
