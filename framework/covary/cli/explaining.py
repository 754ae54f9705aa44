"""The command `explain`."""

import math
from typing import Annotated, Any

import typer

import covary
from covary import analysis
from covary.account.status import is_refused
from covary.account.warning import gathered, serious_notes
from covary.base.errors import CovaryError
from covary.base.files import files_read
from covary.base.input_file import open_file
from covary.cli import console, options, progress, say
from covary.cli.drawing import ModelFile
from covary.io.loading import load_file

_QUESTIONS = 4


def explain(
    context: typer.Context,
    model: ModelFile,
    of: Annotated[
        str | None,
        typer.Option(metavar="OUTPUT", help="A column or a formula. By default, the last output."),
    ] = None,
    level: Annotated[
        str, typer.Option(metavar="P", help="The quantile, such as P80, 99.5% or 0.995.")
    ] = "P90",
    by: Annotated[
        str | None, typer.Option(metavar="inputs|sections", help="What gets a share.")
    ] = None,
    n: options.Count = None,
    correlation: options.Matrix = None,
    covariance: options.Covariance = False,
    loadings: options.Loadings = None,
    measure: options.Measure = None,
    unstated: options.Unstated = None,
    group: options.Group = None,
    family: options.Family = None,
    pipeline: options.Steps = None,
    seed: options.Seed = None,
    report: options.ReportFile = None,
    strict: options.Strict = False,
) -> None:
    chance = _level(level)
    with files_read() as read, progress.working("Reading"):
        matrix, measure = options.matrix_and_measure(
            correlation, measure, covariance=covariance, loadings=loadings
        )
        file = open_file(model, group=group, correlation=matrix, family=family)
        loaded = load_file(file, measure, unstated, {})
    console.check_outputs(read, report=report)
    if of is None and not loaded.target.outputs:
        raise CovaryError('the model has no output. Name one, as in --of "a + b".')
    settings: dict[str, Any] = {
        "n": None if n is None else options.count(n),
        "by": by,
        "rng": loaded.seed if seed is None else seed,
    }
    with gathered() as told:
        with progress.working("Setting up"):
            source = covary.prepare(loaded.target, pipeline or loaded.pipeline, strict=strict)
        with progress.steps("Drawing", 1 + _QUESTIONS) as start:
            found = analysis.explain(source, of, chance, progress=start, **settings)

    account = found.sample.report
    say(account.headline)
    for text in dict.fromkeys(serious_notes(account) if is_refused(account) else told):
        say(f"warning: {text}")
    with console.standard_output() as out:
        out.write(f"{found!r}\n".encode(errors="replace"))
    console.save_report(account, found.sample, report, context, read)


def _level(text: str) -> float:
    number = text.strip().lower().removeprefix("p").removesuffix("%")
    try:
        chance = float(number) / (1 if number == text.strip() else 100)
    except ValueError:
        chance = math.nan
    if not 0 < chance < 1:
        raise CovaryError(f"cannot read --level {text}. Write it as P80, 80% or 0.8.")
    return chance
