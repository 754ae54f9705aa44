"""Options that several commands take, and the parsers of their text."""

import re
from typing import Annotated, Any

import typer

import covary
from covary.base.arguments import whole_number
from covary.base.errors import CovaryError
from covary.base.format_choice import suffixes_for
from covary.io.cells.spelling import readings


def _option(*names: str, metavar: str, help: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


Count = Annotated[
    str | None, _option("-n", "--rows", metavar="N", help="How many to draw, such as 5000 or 1e6.")
]
Matrix = Annotated[
    str | None,
    _option(
        "--correlation",
        metavar="FILE",
        help="A matrix or a list of pairs, such as book.xlsx#Sheet!D6:K13.",
    ),
]
Covariance = Annotated[
    bool, typer.Option("--covariance", help="The matrix holds covariances, not correlations.")
]
Loadings = Annotated[
    str | None,
    _option(
        "--loadings", metavar="FILE", help="Factor loadings. --correlation is then the factors'."
    ),
]
Measure = Annotated[
    str | None, _option("--measure", metavar="M", help="pearson, spearman, kendall or gaussian.")
]
Unstated = Annotated[
    str | None,
    _option("--unstated", metavar="blank|zero", help="What a pair that is not stated means."),
]
Group = Annotated[
    str | None, _option("--group", metavar="NAME", help="The group to take from a design workbook.")
]
Family = Annotated[
    str | None,
    _option("--family", metavar="F", help="The law of three-point estimates, such as triangular."),
]
Steps = Annotated[
    str | None,
    _option(
        "--pipeline",
        metavar="P",
        help="The steps, such as 'sobol | t-copula(df=3)' or 'market: t-copula; norta'.",
    ),
]
Columns = Annotated[
    list[str] | None,
    _option("--columns", metavar="A,B", help="Write only these columns or sections."),
]
Where = Annotated[
    list[str] | None,
    _option("--where", metavar="FORMULA", help="Keep only some rows, as in 'total > 500'."),
]
Seed = Annotated[
    int | None,
    _option("--seed", metavar="S", help="Repeats a run. Without it, one is chosen and printed."),
]
Output = Annotated[
    str | None,
    _option(
        "-o",
        "--output",
        metavar="FILE",
        help="A .csv, .parquet, .xlsx, .npy or plugin's file, in place of standard output.",
    ),
]
ReportFile = Annotated[
    str | None,
    _option("--report", metavar="FILE", help="Also write the report: .html, .xlsx, .json or .txt."),
]
Strict = Annotated[
    bool,
    typer.Option("--strict", help="Exit with 1, and write nothing, if the request cannot be met."),
]
Given = Annotated[
    list[str] | None,
    _option(
        "--given",
        metavar="NAME=VALUE",
        help="A known input: price=80, price=60..90, price>p95, or price=@file.csv.",
    ),
]
Fixed = Annotated[
    list[str] | None,
    _option("--fixed", metavar="A,B,...|FILE", help="A pair or block that a repair must keep."),
]
Weights = Annotated[
    list[str] | None,
    _option("--weights", metavar="A,B=W|FILE", help="How much a change to a pair costs."),
]
Lower = Annotated[
    list[str] | None,
    _option("--lower", metavar="R|A,B=R|FILE", help="The least that a repair may make a pair."),
]
Upper = Annotated[
    list[str] | None,
    _option("--upper", metavar="R|A,B=R|FILE", help="The most that a repair may make a pair."),
]
Floor = Annotated[
    float | None,
    _option("--min-eigenvalue", metavar="X", help="A floor on the smallest eigenvalue."),
]


def count(text: str | None, default: int | None = None) -> int:
    """The number that -n gives."""
    if text is None:
        if default is None:
            raise CovaryError("say how many to draw, as in -n 10000.")
        return default
    number = readings(text.replace("_", ""))[0]
    if number is None or re.fullmatch(r"\d+\.\d{3}", text):  # 1.000 may mean a thousand.
        return whole_number("-n", text)  # This refuses it.
    return whole_number("-n", number)


def matrix_and_measure(
    correlation: str | None, measure: str | None, *, covariance: bool, loadings: str | None
) -> tuple[object, str | None]:
    """What --correlation and --measure give a model. Covariances imply Pearson's measure."""
    if loadings is not None:
        if covariance:
            raise CovaryError("--loadings takes factors of variance 1. Leave --covariance out.")
        return covary.Factors(loadings, correlation), measure
    if not covariance:
        return correlation, measure
    if correlation is None:
        raise CovaryError("--covariance is about the file of --correlation. Give that too.")
    return covary.read_correlation(correlation, covariance=True), measure or "pearson"


def controls(
    fixed: list[str] | None = None,
    weights: list[str] | None = None,
    lower: list[str] | None = None,
    upper: list[str] | None = None,
    min_eigenvalue: float | None = None,
) -> dict[str, Any]:
    """The keyword arguments of Correlation that these options give."""
    stated: dict[str, Any] = {}
    if min_eigenvalue is not None:
        stated["min_eigenvalue"] = min_eigenvalue
    for key, items in {"fixed": fixed, "weights": weights, "lower": lower, "upper": upper}.items():
        if items:
            stated[key] = _control(key, items)
    return stated


def _control(key: str, items: list[str]) -> object:
    """A file, blocks of names, one number for all pairs, or a number for each of some."""
    first = items[0]
    if len(items) == 1 and _is_matrix_file(first):
        return first
    if key == "fixed":
        return [item.split(",") for item in items]
    if len(items) == 1 and "=" not in first:
        return _number(key, first, first)
    pairs = []
    for item in items:
        names, _, value = item.rpartition("=")
        pairs.append((*names.split(","), _number(key, item, value)))
    return pairs


def _is_matrix_file(item: str) -> bool:
    address = item.lower()
    suffixes = suffixes_for("read_matrix")
    return any(address.endswith(suffix) or f"{suffix}#" in address for suffix in suffixes)


def _number(key: str, item: str, text: str) -> float:
    number = readings(text.strip())[0]
    if number is None or "," in text:
        raise CovaryError(f"cannot read --{key} {item}. Give a number, A,B=number, or one file.")
    return number
