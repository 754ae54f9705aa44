"""Fitting a whole table: each column's marginal, and then the dependence between them."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from covary.base.arrays import Array, Indices, floats
from covary.base.errors import CovaryError, listing, located
from covary.base.notes import Note
from covary.base.stages import stage
from covary.dependence.observations import Observations
from covary.fitting.choosing import Choice, choose_copula
from covary.fitting.columns import FittedLaw, column_law
from covary.fitting.comparing import Standing
from covary.fitting.copulas import as_wanted
from covary.fitting.dates import holds_dates, notes_on_order_of_dates
from covary.fitting.dependence import fitted_correlation, serial_correlation
from covary.fitting.observed import Observed
from covary.fitting.options import FitOptions
from covary.fitting.series import fit_series
from covary.marginals.base import Marginal
from covary.model.target import Target


@attrs.frozen(eq=False)
class Fit:
    """A fitted Target, with all that it was fitted to and chosen from."""

    target: Target
    notes: Sequence[Note]
    data: Observations
    laws: Mapping[str, FittedLaw]
    ranking: Sequence[Standing]
    # The options that fit the same families and the same kind of copula to other rows.
    held: FitOptions


def fit_columns(
    columns: Mapping[str, Observed],
    options: FitOptions,
    notes: list[Note],
    rows: Indices | None = None,
) -> Fit:
    """Fit all the rows; or else these, with no look at what is lost. It adds to `notes`."""
    is_whole = rows is None
    rows = np.arange(len(next(iter(columns.values())).values)) if rows is None else rows
    laws = {}
    coded = {}
    for name, column in columns.items():
        own = column if is_whole else attrs.evolve(column, values=column.values[rows])
        with located(f"column '{name}'"), stage(f"Fitting {name}"):
            # So few cells may be filled that none of these rows has one.
            own = own if len(own.filled) else column
            laws[name] = column_law(name, own, options.columns[name], notes)
        # Correlations must be measured on the positions that will be drawn.
        labels = laws[name].law.labels
        coded[name] = column.in_order_of(labels) if column.labels and labels else column
    marginals = {name: fitted.law for name, fitted in laws.items()}
    notes += _notes_on_columns(coded, options)
    notes += notes_on_order_of_dates(coded) if is_whole else []

    data = _observations(coded, marginals, options, rows, notes)
    if options.lags:
        _require_gaussian(options.copula)
        series = {name: coded[name].values for name in _names(data, data.ordered)}
        choice = Choice(fit_series(data, series, options.lags, rows, notes, looks=is_whole))
    else:

        def among(some: Indices) -> Observations:
            return _observations(coded, marginals, options, rows[some], [])

        with stage("Fitting the dependence"):
            choice = choose_copula(options.copula, data, among, notes, looks=is_whole)
        notes += _notes_on_serial_correlation(data, coded) if is_whole else []
    if not choice.takes_labels:
        text = "is unordered text: it keeps its frequencies, but its dependence was not kept."
        notes += [Note(f"{name} {text}") for name in _names(data, data.unordered)]

    shares = dict(zip(marginals, np.isnan(data.values).mean(axis=0).tolist(), strict=True))
    missing = {name: share for name, share in shares.items() if share and options.keeps_missing}
    # The warning is given once, by the caller. As plain text, the notes will not warn again.
    plain = tuple(dict.fromkeys(Note(str(note)) for note in notes))
    target = choice.target._replaced(notes=plain, missing=missing)
    held = {name: attrs.evolve(fitted.held, is_held=True) for name, fitted in laws.items()}
    held_options = attrs.evolve(options, columns=held, copula=choice.held or options.copula)
    return Fit(target, notes, data, laws, choice.ranking, held_options)


def _observations(
    columns: Mapping[str, Observed],
    laws: Mapping[str, Marginal],
    options: FitOptions,
    rows: Indices,
    notes: list[Note],
) -> Observations:
    """These rows, with their correlation."""
    lines = floats([column.values[rows] for column in columns.values()])
    ordered: dict[str, Array] = {}
    places: tuple[list[int], list[int]] = ([], [])
    for place, (name, column) in enumerate(columns.items()):
        filled = lines[place][~np.isnan(lines[place])]
        if laws[name].is_constant or not len(filled) or filled.min() == filled.max():
            continue
        has_no_order = column.is_text and len(column.labels) > 2
        places[has_no_order].append(place)
        if not has_no_order:
            ordered[name] = lines[place]
    correlation = None
    if len(ordered) > 1:
        correlation = fitted_correlation(ordered, laws, options.measure, notes)
    target = Target(laws, correlation, options.measure)
    return Observations(target, lines.T, *(np.array(own, dtype=np.intp) for own in places))


def _names(data: Observations, places: Indices) -> list[str]:
    return [data.target.names[place] for place in places]


def _require_gaussian(copula: object) -> None:
    if copula == "auto" or not as_wanted(copula).is_gaussian:
        raise CovaryError(
            "a time series is drawn by 'varta', whose copula is Gaussian. Leave out the copula, or "
            "the lags."
        )


def _notes_on_columns(columns: Mapping[str, Observed], options: FitOptions) -> list[Note]:
    notes = []
    gaps = []
    for name, column in columns.items():
        if column.is_text and len(column.labels) == 2:
            ranking = " below ".join(f"'{label}'" for label in column.labels)
            notes.append(Note(f"{name} has two labels. Its correlations rank {ranking}."))
        if missing := int(np.isnan(column.values).sum()):
            gaps.append(f"{name} ({missing:,})")
    if gaps:
        text = f"Cells are missing in {listing(gaps)}, so each pair uses its complete rows."
        if options.keeps_missing:
            text += " The same shares of the drawn cells are left empty, each column's by itself."
        else:
            text += " Drawn rows have none, unless you keep 'missing'."
        notes.append(Note(text))
    return notes


def _notes_on_serial_correlation(data: Observations, columns: Mapping[str, Observed]) -> list[Note]:
    serial = []
    for place in data.ordered:
        # A table is often sorted by date, which alone does not make it a series.
        if holds_dates(columns[data.target.names[place]]):
            continue
        correlation = serial_correlation(data.values[:, place])
        if correlation is not None:
            serial.append(f"{data.target.names[place]} ({correlation:.2f})")
    if not serial:
        return []
    text = (
        f"Successive rows show serial correlation in {listing(serial)}, and drawn rows will "
        "not. If they are a time series, fit it with lags, such as lags=[1], for 'varta'."
    )
    return [Note(text, "warning")]
