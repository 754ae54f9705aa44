"""The commands for getting started: init and plugins."""

import io
import os
import tomllib
from importlib import resources
from typing import Annotated, Any

import typer

from covary.base.errors import CovaryError
from covary.base.files import as_path, check_folder, replacing, wrong_suffix
from covary.base.format_choice import suffix_clashes
from covary.base.installed_formats import installed_formats
from covary.base.registry import BUILT_IN, Entry, registry
from covary.cli import console, say, starter_estimate
from covary.cli.starter_estimate import Rows
from covary.io.formats.xlsx_cells import new_workbook

# A sampler is listed under its own kind, and any other plugin under that of its hook.
_TITLES = {
    "rows": "row samplers",
    "points": "points",
    "matrices": "matrix samplers",
    "transform": "transforms",
    "repairer": "repairers",
    "marginal": "marginals",
    "function": "functions of formulas",
}
_STARTER_SUFFIXES = (".toml", ".xlsx")
_REMARKS = {
    "price": "Experts' percentiles: a 10% chance of less than 40, and of more than 90.",
    "volume": "The lowest, most likely and highest values.",
    "delay": "A 10% chance of an impact, and otherwise 0.",
    "grade": "Numbers, labels or dates, with weights.",
    "wear": "`covary plugins` lists the other names. scipy.pareto(3) and the like work too.",
}


def plugins() -> None:
    lines = []
    for kind, title in _TITLES.items():
        lines.append(title)
        lines += [_line(entry) for entry in registry.entries if _listed_kind(entry) == kind]
    formats, broken_formats = installed_formats()
    lines.append("formats")
    lines += [_line(known.entry, " ".join(known.suffixes)) for known in formats]
    with console.standard_output() as file:
        file.write("".join(f"{line}\n" for line in lines).encode())
    failures = [*registry.failures, *broken_formats]
    for fault in [*failures, *registry.clashes(), *suffix_clashes(formats)]:
        say(f"warning: {fault}")


def _listed_kind(entry: Entry) -> str:
    if entry.kind == "sampler":
        return getattr(entry.factory, "kind", "rows")
    return entry.kind


def _line(entry: Entry, suffixes: str = "") -> str:
    is_shadowed = entry.kind != "format" and registry.is_shadowed(entry)
    name = f"{BUILT_IN}.{entry.name}" if is_shadowed else entry.name
    line = f"  {name:<18} {entry.summary}"
    if suffixes:
        line += f" ({suffixes})"
    if entry.package != BUILT_IN:
        line += f" [{entry.package}]"
    return line


def init(
    path: Annotated[
        str | None,
        typer.Argument(metavar="FILE", help="A new .toml or .xlsx file. By default, model.toml."),
    ] = None,
    estimate: Annotated[
        bool,
        typer.Option("--estimate", help="Write a workbook of three-point costs and risks instead."),
    ] = False,
) -> None:
    if path is None:
        path = "estimate.xlsx" if estimate else "model.toml"
    suffixes = (".xlsx",) if estimate else _STARTER_SUFFIXES
    place = as_path(path)
    suffix = place.suffix.lower()
    if suffix not in suffixes:
        raise CovaryError(wrong_suffix(place, suffixes))
    check_folder(place)
    if os.path.lexists(place):
        raise CovaryError(f"{path} exists, and was left as it is. Give another name.")
    content = resources.files(__package__).joinpath("starter.toml").read_bytes()
    if estimate:
        content = _workbook(starter_estimate.SHEETS)
    elif suffix == ".xlsx":
        content = _workbook(_as_sheets(tomllib.loads(content.decode())))
    with replacing(path) as file:
        file.write(content)
    say(f"Wrote {path}. Edit it, then run: covary sample {path} -n 10000 -o rows.csv")


def _as_sheets(model: dict[str, Any]) -> dict[str, Rows]:
    return {
        "inputs": [
            ["variable", "distribution", "remark"],
            *([name, text, _REMARKS[name]] for name, text in model["inputs"].items()),
        ],
        "correlation": [
            *_lower_triangle(list(model["inputs"]), model["correlation"]),
            [],
            ["Fill in one triangle. An empty cell is not 0: it follows from the stated ones."],
        ],
        "settings": [
            ["setting", "value", "remark"],
            ["measure", model["measure"], "pearson, spearman or kendall"],
        ],
    }


def _workbook(sheets: dict[str, Rows]) -> bytes:
    file = io.BytesIO()
    with new_workbook(file, in_memory=True) as book:
        bold = book.add_format({"bold": True})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for place, row in enumerate(rows):
                sheet.write_row(place, 0, row, bold if place == 0 else None)
            if len(rows[-1]) > 1:  # A remark at the foot would make the first column very wide.
                sheet.autofit()
    return file.getvalue()


def _lower_triangle(names: list[str], pairs: list[list[Any]]) -> Rows:
    """A labelled matrix, with None for each pair that is not stated."""
    stated = {frozenset((first, second)): value for first, second, value in pairs}
    rows: Rows = [[None, *names]]
    for place, name in enumerate(names):
        cells = [stated.get(frozenset((name, earlier))) for earlier in names[:place]]
        rows.append([name, *cells, 1])
    return rows
