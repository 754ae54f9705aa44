"""The report as one self-contained HTML page, and a sample's view in a notebook."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from covary.account.answers import answers_in
from covary.account.report import Report
from covary.base.figures import percent, shown
from covary.plots import charts, contents
from covary.plots.contents import Assumption, OutputFigures
from covary.plots.heat_maps import heat_maps
from covary.plots.html import image, template
from covary.plots.plottable import Plottable, columns_to_plot
from covary.plots.scatter import scatter_plots

# These keep the page of a large model quick to make and to open.
_MOST_LISTED = 10_000
_MOST_WITH_SHAPES = 300
_MOST_CHARTED = 12
_MOST_PAIRS = 25
_MOST_SCATTERED = 4
# So many assumptions stand open. More are folded away, at most so many to a fold.
_MOST_OPEN = 60
_IN_FOLD = 250


class _Fold(NamedTuple):
    title: str
    assumptions: Sequence[Assumption]


def notebook_view(sample: Plottable) -> str:
    """The report's summary as HTML, with scatter plots if there are rows."""
    summary = sample.report._repr_html_()
    if not len(sample):
        return summary
    return f'{summary}<img alt="Scatter plots" src="{image(scatter_plots(sample))}">'


def report_page(report: Report, sample: Plottable | None) -> str:
    """The whole page. Without rows it has no charts of them."""
    rows = sample if sample is not None and len(sample) else None
    outputs = contents.outputs_of(report, rows)
    assumptions = contents.assumptions_of(report, sample, _MOST_LISTED)
    has_pairs = report._requested._stated_count() > 0
    has_scatter = has_pairs and rows is not None and len(columns_to_plot(rows)) > 1
    return template("report.html").render(
        report=report,
        verdict=contents.verdict_of(report),
        outputs=[own for own in outputs if "mean" in own.figures],
        labelled_outputs=[own for own in outputs if "mean" not in own.figures],
        figures_of=_figures_of,
        distributions={
            own.name: charts.distribution(own.values, own.figures)
            for own in outputs[:_MOST_CHARTED]
            if own.values is not None
        },
        frame=charts,
        answers=answers_in(report.details),
        assumptions=assumptions,
        folds=_folds(assumptions),
        has_figures=sample is not None,
        shapes=_shapes(assumptions, rows),
        serious=[note for note in report.notes if note.kind != "info"],
        notes=[note for note in report.notes if note.kind == "info"],
        pairs=report.worst_pairs(_MOST_PAIRS),
        stated=report._requested._stated_count(),
        heat_maps=image(heat_maps(report, is_brief=True)) if has_pairs else None,
        scatter=image(scatter_plots(rows, _MOST_SCATTERED)) if rows and has_scatter else None,
        record=contents.record_of(report, rows),
        percent=percent,
        is_known=lambda value: not math.isnan(value),
    )


def _figures_of(output: OutputFigures) -> list[str]:
    figures = output.figures
    points = [value for key, value in figures.items() if key.startswith("p")]
    # Under a heavy tail the deviation is far wider than the percentiles are apart.
    scales = [own for own in (figures["sd"], np.ptp(points or [0])) if own > 0]
    return shown(list(figures.values()), min(scales, default=math.nan))


def _shapes(assumptions: Sequence[Assumption], sample: Plottable | None) -> dict[str, str]:
    """A small histogram of each input's rows. A risk event's leaves its zeros out."""
    shapes = {}
    drawn = set(() if sample is None else sample.names)
    for own in assumptions[:_MOST_WITH_SHAPES]:
        if sample is not None and own.name in drawn:
            values = np.asarray(sample[own.name])
            is_event = not math.isnan(own.chance)
            shapes[own.name] = charts.small_histogram(values[values != 0] if is_event else values)
    return shapes


def _folds(assumptions: Sequence[Assumption]) -> list[_Fold]:
    """The assumptions of a large model, by section and then a few hundred at a time."""
    if len(assumptions) <= _MOST_OPEN:
        return []
    sizes = Counter(own.section for own in assumptions)
    by_section: dict[str, list[Assumption]] = {}
    for own in assumptions:
        by_section.setdefault(own.section if len(sizes) <= _MOST_OPEN else "", []).append(own)
    folds = []
    for section, members in by_section.items():
        for start in range(0, len(members), _IN_FOLD):
            some = members[start : start + _IN_FOLD]
            span = f"{some[0].name} to {some[-1].name}" if len(some) > 1 else some[0].name
            folds.append(_Fold(f"{section}: {span}" if section else span, some))
    return folds
