"""The commands that work on a table of data: reorder and fit."""

from typing import Annotated

import typer

import covary
from covary.account.warning import gathered
from covary.api.fitting import as_fit_method
from covary.base.errors import CovaryError
from covary.base.files import files_read
from covary.base.formats import chunks_of
from covary.cli import console, options, say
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
    with files_read() as read:
        data = as_table(table)
        matrix = covary.read_correlation(correlation, covariance=covariance)
    console.check_outputs(read, output=output, rows=data.row_count(), report=report)
    with gathered():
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
) -> None:
    families = _families(family or [])
    with files_read() as read:
        data = as_table(table)
    console.check_outputs(read, output=output, job="write_model")
    with gathered():
        target = covary.fit(data, as_fit_method(marginals), as_measure(measure), families=families)
    if output is None:
        with console.standard_output() as file:
            Toml().write_model(target, file)
    else:
        target.save(output)
    say(repr(target))


def _families(items: list[str]) -> dict[str, str]:
    families = {}
    for item in items:
        column, equals, family = item.partition("=")
        if not equals:
            raise CovaryError(f"cannot read --family {item}. Write it as price=lognormal.")
        families[column] = family
    return families
