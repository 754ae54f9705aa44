"""The report as one self-contained HTML page, and a sample's view in a notebook."""

import numpy as np

from covary.account.report import Report
from covary.base.arrays import Array
from covary.plots.heat_maps import heat_maps
from covary.plots.histograms import histograms
from covary.plots.html import image, template
from covary.plots.plottable import Plottable, columns_to_plot
from covary.plots.scatter import MOST_SCATTERED, scatter_plots

# These keep the page of a large model quick to make and to open.
_MOST_HISTOGRAMS = 160
_MOST_PAIRS = 25
_MOST_LISTED = 5_000
# A figure of this many histograms fits on a printed page.
_HISTOGRAMS_PER_FIGURE = 20
# The template's headings call these P10, P50 and P90.
_PERCENTILES = [0.1, 0.5, 0.9]

_PROMISES = {
    "iid": "independent rows",
    "marginals": "exact marginals",
    "stratified": "stratified values",
    "moments": "exact means and covariance",
}


def notebook_view(sample: Plottable) -> str:
    """The report's summary as HTML, with scatter plots if there are rows."""
    summary = sample.report._repr_html_()
    if not len(sample):
        return summary
    return f'{summary}<img alt="Scatter plots" src="{image(scatter_plots(sample))}">'


def report_page(report: Report, sample: Plottable | None) -> str:
    """The whole page. Without rows it has no histograms and no scatter plots."""
    if sample is not None and not len(sample):
        sample = None
    plotted = () if sample is None else columns_to_plot(sample)[:_MOST_HISTOGRAMS]
    has_pairs = len(report.names) > 1
    return template("report.html").render(
        number=_number_or_blank,
        report=report,
        promises=[words for promise, words in _PROMISES.items() if promise in report.promises],
        pairs=report.worst_pairs(_MOST_PAIRS),
        stated=report._requested._stated_count(),
        inputs=_table_of_inputs(report, sample),
        heat_maps=image(heat_maps(report)) if has_pairs else None,
        histograms=[] if sample is None else _histogram_images(sample, plotted),
        most_listed=_MOST_LISTED,
        is_cut=len(plotted) == _MOST_HISTOGRAMS,
        plotted=len(plotted),
        summary=_summary(report, sample),
        scatter=image(scatter_plots(sample)) if sample and has_pairs and len(plotted) > 1 else None,
        most_scattered=MOST_SCATTERED,
    )


def _summary(report: Report, sample: Plottable | None) -> str:
    """The command line's summary of its whole run, or else that of these rows' outputs."""
    if "summary_text" in report.details:
        return str(report.details["summary_text"])
    if sample is None or report.outputs.keys().isdisjoint(sample.names):
        return ""
    return repr(sample.summary())


def _number_or_blank(value: float) -> str:
    return "" if np.isnan(value) else f"{value:.5f}"


def _histogram_images(sample: Plottable, names: tuple[str, ...]) -> list[str]:
    images = []
    for start in range(0, len(names), _HISTOGRAMS_PER_FIGURE):
        figure = histograms(sample, names[start : start + _HISTOGRAMS_PER_FIGURE])
        images.append(image(figure))
    return images


def _table_of_inputs(report: Report, sample: Plottable | None) -> list[list[str]]:
    """Each input's name and marginal, and its percentiles if there are rows."""
    rows = []
    for name, marginal_text in zip(report.names[:_MOST_LISTED], report.marginals, strict=False):
        row = [name, marginal_text]
        if sample is not None:
            row += _percentile_cells(sample, name)
        rows.append(row)
    return rows


def _percentile_cells(sample: Plottable, name: str) -> list[str]:
    """The stated and the drawn percentiles. Labels have none."""
    if name in sample.labels or name not in sample.names:
        return ["", ""]
    if np.isnan(sample[name]).all():
        return ["", ""]
    drawn = np.nanquantile(sample[name], _PERCENTILES, method="inverted_cdf")
    law = sample._marginals.get(name)
    stated = drawn if law is None else law.ppf(_PERCENTILES)
    return [_with_slashes(stated), _with_slashes(drawn)]


def _with_slashes(values: Array) -> str:
    return " / ".join(f"{value:.5g}" for value in values)
