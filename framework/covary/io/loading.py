"""`covary.load` and `covary.read_correlation`: what a format reads, with the user's changes."""

import os
from collections.abc import Mapping, Sized
from typing import Any, Literal, cast

import attrs

from covary.base import formats
from covary.base.errors import CovaryError, input_at_fault, located
from covary.base.files import PathLike
from covary.base.format_choice import outside_reader_for
from covary.base.input_file import File, notes_of, open_file
from covary.base.installed_formats import Installed
from covary.base.notes import Note
from covary.io.covariance import read_covariance
from covary.io.format import Model
from covary.io.formats.input_table import holds_inputs
from covary.matrix.correlation import Correlation
from covary.matrix.square import Square
from covary.model.target import Measure, Target


@attrs.frozen
class Loaded:
    """A Target, with the defaults that its file gives the command line."""

    target: Target
    rows: int | None
    seed: int | None
    # One that the Target does not hold itself.
    pipeline: str | None


def load(
    path: PathLike,
    correlation: object = None,
    measure: Measure | None = None,
    *,
    unstated: Literal["blank", "zero"] | None = None,
    group: str | None = None,
    family: str | None = None,
) -> Target:
    """Read a model from a file.

    Parameters
    ----------
    path : str or path
        A TOML model; a table of inputs, an estimate or a risk register in a CSV file or a
        workbook; a design workbook; or a file of any registered `Format`. It may name a sheet and
        a range: `"book.xlsx#Sheet!A1:D9"`.
    correlation : optional
        Replaces the file's own. It is a file, or anything else that `Correlation` takes.
    measure : {"pearson", "spearman", "kendall", "gaussian"}, optional
        Replaces what the file says that its correlations measure.
    unstated : {"blank", "zero"}, optional
        Replaces what the file says of the pairs that it omits.
    group : str, optional
        The model to take from a file that holds several, as a design workbook may.
    family : str, optional
        The distribution of each three-point estimate that names none, such as "triangular". By
        default it is "pert", or "percentiles" for P10, P50 and P90.

    Returns
    -------
    Target
        Its `notes` list whatever in the file was skipped or guessed.

    Raises
    ------
    CovaryError
        If the file cannot be read. The message names the line or the cell.

    Examples
    --------
    >>> import covary
    >>> from pathlib import Path
    >>> _ = Path("inputs.csv").write_text("name,distribution\\ncost,gamma(2)\\ndays,poisson(9)")
    >>> target = covary.load("inputs.csv", {("cost", "days"): 0.4}, "spearman")
    >>> target.names
    ('cost', 'days')
    >>> float(target.correlation.values[0, 1])
    0.4
    """
    file = open_file(path, group=group, correlation=correlation, family=family)
    return load_file(file, measure, unstated).target


def read_correlation(path: PathLike, *, covariance: bool = False) -> Correlation:
    """Read a correlation matrix, or a list of pairs, from a file.

    Parameters
    ----------
    path : str or path
        A text table, a workbook, a Parquet or npy file, or a file of any registered `Format`.
        It may name a sheet and a range: `"book.xlsx#Sheet!D6:K13"`.
    covariance : bool, default False
        Whether the file holds covariances, which are then turned into Pearson correlations.

    Returns
    -------
    Correlation
        It has NaN for blanks, and need not be valid. Its `notes` list whatever in the file was
        skipped or guessed.

    Raises
    ------
    CovaryError
        If the file holds no matrix, or its two triangles disagree.

    Examples
    --------
    >>> import covary
    >>> from pathlib import Path
    >>> _ = Path("pairs.csv").write_text("cost,days,0.4\\ndays,rain,0.7")
    >>> matrix = covary.read_correlation("pairs.csv")
    >>> matrix.names
    ('cost', 'days', 'rain')
    >>> matrix.values[0].tolist()
    [1.0, 0.4, nan]
    """
    square: Any = read_covariance(path) if covariance else formats.read_matrix(path)
    with located(str(path)):
        return Correlation(square)


def holds_model(file: File) -> bool:
    """Whether the file holds inputs, and not a matrix alone."""
    with located(str(file.path)):
        model_reader = outside_reader_for(file, "read_model")
        matrix_reader = outside_reader_for(file, "read_matrix")
        if model_reader is None:
            return matrix_reader is None and holds_inputs(file)
    return matrix_reader is None or _read_model(file) is not None


def load_file(
    file: File,
    measure: str | None = None,
    unstated: str | None = None,
    controls: Mapping[str, Any] | None = None,
    *,
    reader: Installed | None = None,
) -> Loaded:
    """The file's model, as `reader` or else the format that suits it reads it.

    The other arguments, and `file.correlation`, replace what it says.
    """
    given = file.correlation
    address = given if isinstance(given, str | os.PathLike) else None
    if address is not None:
        given = formats.read_matrix(address)
    model = _read_model(file, reader)
    # Only a model with sections can judge a matrix's diagonal. Otherwise it is judged here.
    if address is not None and not (model and model.sections):
        with located(str(address)):
            given = Correlation(cast(Square, given))
    with located(str(file.path)):
        if model is None:
            raise CovaryError("it holds no model. Give a file with inputs.")
        notes = [*model.notes, *notes_of(file)]
        if measure is None:
            notes += model._notes_on_measure()
        if given is not None and _states_something(model.correlation):
            notes.append(Note("The given correlation replaces the file's own."))
        model = attrs.evolve(
            model,
            correlation=model.correlation if given is None else given,
            measure=model.measure if measure is None else measure,
            unstated=model.unstated if unstated is None else unstated,
            notes=notes,
            controls={**model.controls, **(controls or {})},
        )
        target = _target_of(model)
    if model.command_line_only:
        return Loaded(target, model.rows, model.seed, model.pipeline)
    return Loaded(target, target.rows, target.seed, None)


def _read_model(file: File, reader: Installed | None = None) -> Model | None:
    with formats.reading(file, "read_model", reader) as chosen:
        format: Any = chosen.format
        if file.group is not None and not format.has_groups:
            raise CovaryError("it is not a design workbook, so it has no groups.")
        if file._family is not None and not format._takes_family:
            raise CovaryError("it holds no three-point estimates, so it takes no family.")
        model = format.read_model(file)
        if model is None:
            return None
        if isinstance(model, Target):
            return _model_of(model)
        if not isinstance(model, Model):
            raise chosen.wrong_type(model, "a covary.Target")
        if callable(model.correlation) and file.correlation is None:
            return attrs.evolve(model, correlation=model.correlation())
        return model


def _model_of(target: Target) -> Model:
    """A Target taken apart, so that the user's arguments can replace its parts."""
    marginals: dict[str, object] = dict(zip(target.names, target.marginals, strict=True))
    marginals |= target.derived
    stated = target.correlation
    has_pairs = target._stated_count > 0
    says_something = has_pairs or stated.notes or stated.controls - {"blanks"}
    return Model(
        marginals,
        stated if says_something else None,
        target.measure,
        lags=target.lags,
        notes=[note for note in target.notes if note not in stated.notes],
        sections=target.sections,
        outputs=target.outputs,
        pipeline=target.pipeline,
        rows=target.rows,
        seed=target.seed,
        learned=target.learned,
        missing=target.missing,
    )


def _states_something(correlation: object) -> bool:
    if isinstance(correlation, Sized):
        return len(correlation) > 0
    return bool(correlation)


def _target_of(model: Model) -> Target:
    if model.measure is None and (_states_something(model.correlation) or model.lags):
        raise CovaryError(
            'it does not say what its correlations measure. Add measure = "spearman" or '
            '"pearson" above [inputs].'
        )
    settings = {
        "correlation": model.correlation,
        "measure": model.measure,
        "unstated": model.unstated,
        "lags": model.lags,
        "notes": model.notes,
        "sections": model.sections,
        "outputs": model.outputs,
        "learned": model.learned,
        "missing": model.missing,
    }
    if not model.command_line_only:
        settings |= {"pipeline": model.pipeline, "rows": model.rows, "seed": model.seed}
    stated: dict[str, Any] = {key: value for key, value in settings.items() if value is not None}
    try:
        target = Target(model.marginals, **stated)
    except CovaryError as error:
        name = input_at_fault(error)
        place = None if name is None else model._place_of(name)
        if place is None:
            raise
        raise CovaryError(f"{place}: {error}") from error.__cause__
    if not model.controls:
        return target
    # Controls may name any input, so they come once the matrix covers them all.
    return target.with_correlation(Correlation(target.correlation, **model.controls))
