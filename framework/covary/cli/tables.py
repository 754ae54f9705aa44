"""The commands that work on a table of data: reorder and fit."""

from typing import Annotated, Any

import typer

import covary
from covary.account.warning import gathered
from covary.base.errors import CovaryError
from covary.base.files import files_read, refuse_overlap
from covary.base.formats import chunks_of
from covary.cli import console, options, progress, say
from covary.fitting.options import as_fit_method
from covary.io.formats.toml import Toml
from covary.io.frames import as_table
from covary.matrix.correlation import as_unstated
from covary.model.target import as_measure

Table = Annotated[str, typer.Argument(metavar="TABLE", help="A CSV, xlsx or Parquet file of data.")]


def reorder(
    context: typer.Context,
    table: Table,
    correlation: Annotated[
        str, typer.Option(metavar="FILE", help="A matrix or a list of pairs that names columns.")
    ],
    covariance: options.Covariance = False,
    measure: Annotated[str, typer.Option(metavar="M", help="pearson or spearman.")] = "pearson",
    unstated: options.Unstated = None,
    pipeline: Annotated[
        str, typer.Option(metavar="P", help="The transforms.")
    ] = "iman-conover-rk | swap",
    seed: options.Seed = None,
    output: options.Output = None,
    report: options.ReportFile = None,
    strict: options.Strict = False,
) -> None:
    with files_read() as read, progress.working("Reading"):
        data = as_table(table)
        matrix = covary.read_correlation(correlation, covariance=covariance)
    console.check_outputs(read, output=output, rows=data.row_count(), report=report)
    with gathered(), progress.working("Reordering"):
        result = covary.reorder(
            data,
            matrix,
            as_measure(measure),
            pipeline,
            unstated=as_unstated(unstated or "blank"),
            rng=seed,
            strict=strict,
        )
    console.write_rows(chunks_of(result), output)
    console.summarise(result.report, result, report, context, read)


def fit(
    table: Table,
    output: Annotated[
        str | None,
        typer.Option(
            "-o", "--output", metavar="MODEL", help="A .toml file, in place of standard output."
        ),
    ] = None,
    marginals: Annotated[
        str, typer.Option(metavar="HOW", help="empirical or parametric.")
    ] = "empirical",
    measure: Annotated[
        str, typer.Option(metavar="M", help="spearman, pearson or kendall.")
    ] = "spearman",
    family: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=FAMILY", help="Fix one column's family, or drop it."),
    ] = None,
    copula: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="gaussian, t, clayton, gumbel, frank, joe, vine, empirical or auto.",
        ),
    ] = "gaussian",
    lags: Annotated[
        list[str] | None, typer.Option(metavar="1,12", help="The lags of a time series to learn.")
    ] = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="WHAT", help="Any of decimals, limits and missing, as in the data."),
    ] = None,
    limit: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=LOW..HIGH", help="One column's limits. An end may be open."),
    ] = None,
    tails: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[COLUMN=]END", help="Extend the upper, lower or both tails by a Pareto law."
        ),
    ] = None,
    candidate: Annotated[
        list[str] | None,
        typer.Option(metavar="FAMILY", help="A family for --marginals parametric to try."),
    ] = None,
    report: Annotated[
        str | None, typer.Option(metavar="PAGE", help="An .html file that shows the fit.")
    ] = None,
) -> None:
    ranges = _by_column("--limit", limit, "age=0..120")
    settings: dict[str, Any] = {
        "families": _by_column("--family", family, "price=lognormal"),
        "copula": copula,
        "lags": [_number("--lags", word) for word in _words(lags)],
        "keep": _words(keep),
        "limits": {column: _ends(text) for column, text in ranges.items()},
        "tails": _tails(tails or []),
        "candidates": candidate,
    }
    with files_read() as read, progress.working("Reading"):
        data = as_table(table)
    console.check_outputs(read, output=output, job="write_model")
    refuse_overlap([output, report], read)
    with gathered() as told, progress.working("Fitting"):
        how = as_fit_method(marginals)
        target = covary.fit(data, how, as_measure(measure), report=report, **settings)
    if output is None:
        with console.standard_output() as file:
            Toml().write_model(target, file)
    else:
        target.save(output)
    # The model keeps its notes as plain text, so only the warning shows which are serious.
    serious = [note for note in target.notes if any(note in text for text in told)]
    plain = tuple(note for note in target.notes if note not in serious)
    say("\n".join([repr(target._replaced(notes=plain)), *(f"warning: {note}" for note in serious)]))


def _by_column(option: str, items: list[str] | None, example: str) -> dict[str, str]:
    stated = {}
    for item in items or []:
        column, equals, value = item.partition("=")
        if not equals:
            raise CovaryError(f"cannot read {option} {item}. Write it as {example}.")
        stated[column] = value
    return stated


def _words(items: list[str] | None) -> list[str]:
    return [word for item in items or [] for word in item.replace(",", " ").split()]


def _number(option: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise CovaryError(f"cannot read '{text}' in {option}. Write a number.") from None


def _ends(text: str) -> tuple[float | None, ...]:
    if ".." not in text:
        raise CovaryError(f"cannot read the limits {text}. Write them as 0..120, or as 0.. alone.")
    return tuple(_number("--limit", end) if end.strip() else None for end in text.split("..", 1))


def _tails(items: list[str]) -> str | dict[str, str]:
    if len(items) == 1 and "=" not in items[0]:
        return items[0]
    if any("=" not in item for item in items):
        raise CovaryError("give --tails once for all columns, or once for each, as in loss=upper.")
    return _by_column("--tails", items, "loss=upper")
