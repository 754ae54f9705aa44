"""From the correlations as a user gives them, now and at each lag, to tables over the inputs."""

import numbers
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from covary.base.arguments import whole_number
from covary.base.arrays import Array, Indices, read_only
from covary.base.errors import CovaryError, listing, located
from covary.base.limits import MAX_ORDER
from covary.base.notes import Note, pair_name
from covary.marginals.base import Marginal
from covary.matrix.correlation import Correlation, CorrelationLike
from covary.matrix.entries import LinkTest, Stated, Whole, places_by_label
from covary.matrix.factors import Factors
from covary.matrix.linalg import component_labels, first_cell
from covary.matrix.loadings import Loadings
from covary.matrix.square import ROUNDING, as_square
from covary.model.columns import Columns


def read_correlation(spec: CorrelationLike | None, columns: Columns) -> Correlation:
    """The matrix in the order of the inputs. A derived column may not be in it."""
    stated = (
        spec if isinstance(spec, Correlation | Factors) else as_square({} if spec is None else spec)
    )
    for name in stated.names or ():
        if name in columns.derivations:
            raise CovaryError(
                f"'{name}' is looked up or worked out by a formula, so its correlations follow "
                "from that. Correlate the inputs that it uses."
            )
    laws = columns.laws
    sections = {
        section: [name for name in members if name in laws and not laws[name].is_constant]
        for section, members in columns.scope.sections.items()
    }
    aligned = Correlation(stated, laws, sections=sections)
    _check_stated_range(aligned)
    notes = _notes_on_members(stated.names or (), columns.scope.sections, sections)
    if isinstance(aligned.entries, Loadings):
        aligned = _without_constants(aligned, aligned.entries, list(laws.values()))
    return aligned.replace(notes=tuple(dict.fromkeys((*aligned.notes, *notes))))


def _notes_on_members(
    labels: Sequence[str], whole: Mapping[str, Sequence[str]], kept: Mapping[str, Sequence[str]]
) -> list[Note]:
    """Notes on the columns that a section's correlations cannot reach."""
    folded = {label.casefold() for label in labels} if whole else set()
    notes = []
    for section, members in whole.items():
        if section.casefold() not in folded or len(kept[section]) == len(members):
            continue
        inputs = set(kept[section])
        others = listing([name for name in members if name not in inputs])
        text = (
            f"The correlations of '{section}' leave out its constant or derived columns: {others}."
        )
        notes.append(Note(text, "info" if inputs else "warning"))
    return notes


def _without_constants(
    stated: Correlation, loadings: Loadings, laws: Sequence[Marginal]
) -> Correlation:
    """A constant has no correlation, so its loadings are set aside."""
    is_idle = np.array([law.is_constant for law in laws]) & loadings.values.any(axis=1)
    if not is_idle.any():
        return stated
    names = listing([stated.labels[place] for place in np.flatnonzero(is_idle)])
    note = Note(f"These inputs are constant, so their loadings are not used: {names}.")
    values = np.where(is_idle[:, None], 0, loadings.values)
    changed = stated._with_values(attrs.evolve(loadings, values=values))
    return changed.replace(notes=(*stated.notes, note))


def _check_stated_range(stated: Correlation) -> None:
    entries = stated.entries
    if isinstance(entries, Whole) and not (np.abs(entries.values) > 1 + ROUNDING).any():
        return
    i, j = entries.telling_pairs()
    values = entries.at(i, j)
    outside = np.abs(values) > 1 + ROUNDING
    if outside.any():
        k = int(np.argmax(outside))
        raise _out_of_range(stated.pair(i[k], j[k]), values[k])


def read_lags(
    lags: Mapping[int, object], names: tuple[str, ...], *, blanks_are_zero: bool
) -> tuple[dict[int, Array], list[Note]]:
    """A table for each lag, in rising order, and the notes on the files that they came from."""
    if not isinstance(lags, Mapping):
        raise CovaryError("lags must map each lag to its correlations, as in {1: {'a': 0.7}}.")
    if lags and len(names) > MAX_ORDER:
        raise CovaryError(
            f"a time series can have at most {MAX_ORDER:,} inputs, not {len(names):,}. "
            "Put the inputs that have lags in a model of their own."
        )
    tables = {}
    notes: list[Note] = []
    for lag, spec in lags.items():
        with located(f"lag {lag}"):
            square = as_square(_with_autocorrelations_as_pairs(spec, names))
            values = square.spread(names)
            _check_range(values, names)
        notes += square.notes
        if blanks_are_zero:
            values = np.nan_to_num(values)
        tables[whole_number("a lag", lag, 1)] = read_only(np.clip(values, -1, 1))
    return dict(sorted(tables.items())), notes


def _with_autocorrelations_as_pairs(spec: object, names: tuple[str, ...]) -> object:
    """Spell {a: r} as {(a, a): r}, and a bare number as that for every input."""
    if isinstance(spec, numbers.Real):
        return {(name, name): spec for name in names}
    if not isinstance(spec, Mapping):
        return spec
    pairs = {}
    for key, value in spec.items():
        if isinstance(key, str) and not isinstance(value, Mapping):
            key = (key, key)
        pairs[key] = value
    return pairs


def _check_range(values: Array, names: tuple[str, ...]) -> None:
    outside = np.abs(values) > 1 + ROUNDING
    if outside.any():
        i, j = first_cell(outside)
        raise _out_of_range(pair_name(names[i], names[j]), values[i, j])


def _out_of_range(pair: str, value: float) -> CovaryError:
    return CovaryError(f"{pair} is {value:.12g}, outside [-1, 1]. Write 50% as 0.5.")


def linked_groups(
    stated: Correlation, lags: Mapping[int, Array], varying: Indices
) -> tuple[Indices, ...]:
    """Each set of two or more of the `varying` inputs that links join. Their order is kept."""
    lists = [table._take(varying)._links(test) for table, test in link_tests(stated)]
    for lagged in lags.values():
        i, j = np.nonzero(np.nan_to_num(lagged[np.ix_(varying, varying)]))
        lists.append((i, j))
    labels = component_labels(len(varying), *map(np.concatenate, zip(*lists, strict=True)))
    linked = np.flatnonzero(np.bincount(labels)[labels] > 1)
    return tuple(varying[linked[own]] for own in places_by_label(labels[linked]))


def link_tests(stated: Correlation) -> list[tuple[Stated, LinkTest]]:
    """A link is a stated correlation that is not zero, or a limit that rules zero out."""
    tests: dict[str, LinkTest] = {
        "values": lambda values: np.abs(values) > 0,
        "lower": lambda limits: limits > 0,
        "upper": lambda limits: limits < 0,
    }
    return [(stated._tables[key], test) for key, test in tests.items() if key in stated._tables]
