"""Reports as a page, as JSON, or as they are printed."""

from typing import BinaryIO

from covary.account.answers import answers_in
from covary.account.report import Report
from covary.base.files import write_text
from covary.io.format import Format
from covary.plots.page import report_page
from covary.run.sample import Sample


class HtmlReport(Format):
    suffixes = (".html",)

    def write_report(self, report: Report, sample: Sample | None, file: BinaryIO) -> None:
        write_text(report_page(report, sample), file)


class JsonReport(Format):
    suffixes = (".json",)

    def write_report(self, report: Report, sample: Sample | None, file: BinaryIO) -> None:
        write_text(report.to_json(), file)


class TextReport(Format):
    suffixes = (".txt",)

    def write_report(self, report: Report, sample: Sample | None, file: BinaryIO) -> None:
        parts = [repr(report), *(answer.as_text() for answer in answers_in(report.details))]
        write_text("\n\n".join(parts) + "\n", file)
