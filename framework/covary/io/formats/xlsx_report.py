"""A report as a workbook, for a reader who has only a spreadsheet."""

import io
import math
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np

from covary.account.answers import answers_in
from covary.account.report import Report
from covary.base.figures import decimals_for
from covary.base.limits import SHEET_COLUMNS, SHEET_TEXT
from covary.base.notes import Note
from covary.io.formats.xlsx_cells import new_workbook, write_rows
from covary.plots import contents
from covary.run.sample import Sample

# More cells would take over ten seconds to write, and be slow to open.
_MOST_CELLS = 1_000_000
_MOST_INPUTS = 100_000
_MOST_PAIRS = 1000
_MOST_CHARTS = 6
# The levels of an S-curve, in percent.
_CURVE = (0.1, *range(1, 100), 99.9)
# A line of the summary holds about this many characters, across so many columns.
_LINE = 125
_ACROSS = 10
_LINE_HEIGHT = 15
_ROWS_FOR_CHART = 16
_BLUE = "#2c5683"


def write_report(report: Report, sample: Sample | None, file: BinaryIO) -> None:
    packed = io.BytesIO()
    with new_workbook(packed, in_memory=True) as book:
        rows = sample if sample is not None and len(sample) else None
        outputs = contents.outputs_of(report, rows)
        summary = _Sheet(book, "Summary", [26] + [12] * (_ACROSS - 1))
        _write_summary(summary, report, outputs)
        if report.marginals:
            _write_inputs(_Sheet(book, "Inputs", [28, 16, 46, 10, *[12] * 5, 40]), report, sample)
        _write_pairs(_Sheet(book, "Correlations", [44, *[14] * 4]), report)
        record = _Sheet(book, "Run", [30, 100])
        for line in contents.record_of(report, rows):
            record.line(line, [record.style(bold=True), record.style(text_wrap=True)])
        if rows is not None:
            _write_curves(book, summary, outputs)
            _write_rows(book, record, report, rows)
    file.write(packed.getbuffer())


class _Sheet:
    """A worksheet that is written from the top down. Text is always written as text."""

    def __init__(self, book: Any, name: str, widths: Sequence[float]) -> None:
        self.book = book
        self.sheet = book.add_worksheet(name)
        self.sheet.hide_gridlines(2)
        self.sheet.set_landscape()
        self.sheet.fit_to_pages(1, 0)
        for column, width in enumerate(widths):
            self.sheet.set_column(column, column, width)
        self.row = 0
        self._styles: dict[str, Any] = {}

    def style(self, **properties: object) -> Any:
        key = repr(properties)
        if key not in self._styles:
            self._styles[key] = self.book.add_format({"valign": "top", **properties})
        return self._styles[key]

    def numbers(self, values: Sequence[float], scale: float) -> Any:
        decimals = min(decimals_for(values, scale), 12)
        return self.style(num_format="#,##0" + ("." + "0" * decimals if decimals else ""))

    def line(self, cells: Sequence[object], styles: Sequence[Any] = ()) -> None:
        for column, cell in enumerate(cells):
            style = styles[min(column, len(styles) - 1)] if styles else self.style()
            if isinstance(cell, float) and math.isfinite(cell):
                self.sheet.write_number(self.row, column, cell, style)
            elif isinstance(cell, str) or not math.isnan(cell):  # type: ignore[arg-type]
                self.sheet.write_string(self.row, column, str(cell)[:SHEET_TEXT], style)
        self.row += 1

    def headings(self, titles: Sequence[str], texts: int = 1) -> None:
        """The first `texts` columns hold text, and the rest numbers."""
        left, right = (self.style(bold=True, bottom=1, align=side) for side in ("left", "right"))
        self.line(titles, [*[left] * texts, right])

    def title(self, text: str) -> None:
        self.row += bool(self.row)
        self.line([text], [self.style(bold=True, font_size=13, font_color=_BLUE)])

    def paragraph(self, text: str, **properties: object) -> None:
        style = self.style(text_wrap=True, **properties)
        self.sheet.merge_range(self.row, 0, self.row, _ACROSS - 1, "", style)
        self.sheet.set_row(self.row, min(_LINE_HEIGHT * math.ceil(len(text) / _LINE), 400))
        self.line([text], [style])


def _write_summary(page: _Sheet, report: Report, outputs: Sequence[contents.OutputFigures]) -> None:
    attention = {"bg_color": "#fdf6e7"}
    verdict = contents.verdict_of(report)
    page.title("Summary")
    page.paragraph(verdict.sentence, bold=True, **(attention if verdict.needs_attention else {}))
    page.paragraph(report.headline)

    numeric = [own for own in outputs if "mean" in own.figures]
    if outputs:
        page.title("Outputs")
    if numeric:
        titles = {"mean": "Mean", "sd": "Std dev"}
        page.headings(["Output", *(titles.get(key, key.upper()) for key in numeric[0].figures)])
    for own in numeric:
        values = [float(value) for value in own.figures.values()]
        page.line([own.name, *values], [page.style(bold=True), page.numbers(values, values[1])])
    for own in outputs:
        if "mean" not in own.figures:
            shares = ", ".join(f"{label} {share:.1%}" for label, share in own.figures.items())
            page.paragraph(f"{own.name}: {shares}")

    for answer in answers_in(report.details):
        page.title(answer.question)
        for sentence in answer.sentences:
            page.paragraph(sentence)
        if answer.bars:
            page.headings(["", "", "Estimate", "Low", "High"])
            values = [bar.value for bar in answer.bars]
            style = (
                page.style(num_format="0.0%")
                if answer.are_shares
                else page.numbers(values, max(map(abs, values)))
            )
            for bar in answer.bars:
                page.line([bar.name, math.nan, bar.value, bar.low, bar.high], [page.style(), style])

    page.title("What was filled, repaired or guessed")
    for note in sorted(report.notes, key=lambda note: note.kind == "info") or [Note("Nothing.")]:
        page.paragraph(note, **({} if note.kind == "info" else attention))
    if report._findings():
        page.title("Checks")
    for sentence in report._findings():
        page.paragraph(sentence)


def _write_inputs(page: _Sheet, report: Report, sample: Sample | None) -> None:
    titles = ["Input", "Section", "Distribution", "Occurs", "Mean", "P10", "P50", "P90", "P99"]
    page.headings(titles, texts=3)
    page.sheet.freeze_panes(1, 1)
    text, chance = page.style(), page.style(num_format="0.0#%")
    for own in contents.assumptions_of(report, sample, _MOST_INPUTS):
        numbers = page.numbers(own.figures, own.figures[3] - own.figures[1])
        remark = own.shares or ("" if math.isnan(own.chance) else "Percentiles: if it occurs")
        cells = [own.name, own.section, own.text, own.chance, *own.figures, remark]
        page.line(cells, [text, text, text, chance, *[numbers] * 5, page.style(indent=1)])
    if len(report.names) > _MOST_INPUTS:
        page.line([f"Only the first {_MOST_INPUTS:,} inputs are listed."])
    if report.outputs:
        page.row += 1
        page.headings(["Output", "", "Formula"], texts=3)
    for name, formula in report.outputs.items():
        page.line([name, math.nan, formula])


def _write_pairs(page: _Sheet, report: Report) -> None:
    titles = ["Requested", "Expected", "Achieved", "Sampling error"]
    page.headings([f"Pair, worst first ({report.measure})", *titles])
    page.sheet.freeze_panes(1, 1)
    # The rows of very many inputs are measured only for the worst pairs.
    pairs = report.worst_pairs(_MOST_PAIRS, with_rows=not report._is_large)
    for pair in pairs:
        marked = (
            {"bg_color": "#fdf6e7"}
            if abs(pair.expected - pair.requested) > report.tolerance
            else {}
        )
        page.line(pair, [page.style(**marked), page.style(num_format="0.0000", **marked)])
    if len(pairs) == _MOST_PAIRS:
        page.line([f"Only the worst {_MOST_PAIRS:,} pairs are listed."])
    if not pairs:
        page.line(["No correlation is stated."])


def _write_curves(book: Any, summary: _Sheet, outputs: Sequence[contents.OutputFigures]) -> None:
    """Each output's percentiles on a sheet, and a chart of them beside the summary."""
    charted = [own for own in outputs if own.values is not None]
    if not charted:
        return
    page = _Sheet(book, "Percentiles", [12] * (1 + len(charted)))
    page.headings(["Chance", *(own.name for own in charted)], texts=0)
    page.sheet.freeze_panes(1, 1)
    points = [np.percentile(np.asarray(own.values), _CURVE).tolist() for own in charted]
    styles = [page.numbers(own, own[-1] - own[0]) for own in points]
    for level, *values in zip(_CURVE, *points, strict=True):
        page.line([level / 100, *values], [page.style(num_format="0.0%"), *styles])
    for place in range(min(len(charted), _MOST_CHARTS)):
        chart = book.add_chart({"type": "scatter", "subtype": "straight"})
        across, up = (["Percentiles", 1, k, len(_CURVE), k] for k in (place + 1, 0))
        chart.add_series({"categories": across, "values": up, "line": {"color": _BLUE, "width": 2}})
        # A title that is given as text may be read as a formula, so this one is a cell's.
        chart.set_title({"name": ["Percentiles", 0, place + 1], "name_font": {"size": 12}})
        chart.set_x_axis(
            {
                "min": _round_below(points[place]),
                "num_format": "#,##0.###;-#,##0.###;0" if points[place][-1] < 10 else "#,##0",
            }
        )
        chart.set_y_axis(
            {
                "min": 0,
                "max": 1,
                "num_format": "0%",
                "label_position": "low",
                "name": "Chance of no more",
            }
        )
        chart.set_legend({"none": True})
        summary.sheet.insert_chart(1 + _ROWS_FOR_CHART * place, _ACROSS + 1, chart)


def _round_below(points: Sequence[float]) -> float:
    step = 10 ** math.floor(math.log10(points[-1] - points[0] or 1))
    return float(step * math.floor(points[0] / step))


def _write_rows(book: Any, record: _Sheet, report: Report, sample: Sample) -> None:
    names = sample.names
    if len(names) > SHEET_COLUMNS:
        record.line(["Rows in this workbook", "None: they have more columns than a sheet."])
        return
    count = min(len(sample), _MOST_CELLS // len(names))
    first = sample if count == len(sample) else sample._first(count)
    sheet = book.add_worksheet("Rows")
    sheet.freeze_panes(1, 0)
    sheet.set_row(0, None, book.add_format({"bold": True}))
    sheet.set_column(0, len(names) - 1, 13)
    write_rows(book, sheet, [first.to_arrow()])
    words = "All" if count == report.rows else f"The first {count:,}. For all, write them with -o."
    record.line(["Rows in this workbook", words], [record.style(bold=True), record.style()])
