"""Known values and ranges of inputs, as intervals of their normal scores."""

import datetime
import math
import numbers
import re
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from covary.base.arguments import numbers_from
from covary.base.arrays import Array, Mask, floats
from covary.base.errors import CovaryError, located
from covary.base.normal import normal_mass, normal_score
from covary.base.notes import Note
from covary.marginals.base import Marginal
from covary.marginals.label_column import as_moments
from covary.marginals.labels import position_of
from covary.marginals.tables import Table
from covary.matrix.names import positions
from covary.model.target import Target
from covary.steps.interfaces import Known

_PERCENTILE = re.compile(r"\s*[pP](\d+\.?\d*)\s*")
# To see whether a value lies in a gap, the quantiles are taken this far either side of its score,
# and one must come this near to it, as a share of its size and the law's spread.
_SCORE_STEP = 1e-9
_NEARNESS = 1e-6


@attrs.frozen(eq=False)
class Condition:
    """An input lies in [low, high]. Each end is one number, or one for each row."""

    text: str
    known: Known
    low: Array
    high: Array
    notes: tuple[Note, ...] = ()

    @property
    def length(self) -> int | None:
        """The number of values in a given column, or None for one value or range."""
        return len(self.low) if self.low.ndim else None

    def at(self, place: int) -> "Condition":
        """The same condition, for a Target that has the input at another place."""
        return attrs.evolve(self, known=attrs.evolve(self.known, index=place))

    def impose(self, values: Array, start: int) -> None:
        """Remove what rounding added on the way to scores and back."""
        column = values[:, self.known.index]
        if self.length is None:
            np.clip(column, self.low, self.high, out=column)
        else:
            column[:] = self.low[start : start + len(values)]


def read_conditions(target: Target, stated: Mapping[str, object]) -> list[Condition]:
    """The conditions that the argument of `given` states."""
    # A pandas row or frame is no Mapping, but serves as one.
    if not callable(getattr(stated, "items", None)):
        raise CovaryError("give the known inputs as a dict, such as {'price': 80}.")
    conditions = []
    for name, spec in stated.items():
        _refuse_derived(target, name)
        place = int(positions([name], target.names)[0])
        with located(f"given '{name}'"):
            conditions.append(_condition(target.names[place], place, target.marginals[place], spec))
    return conditions


def _refuse_derived(target: Target, name: object) -> None:
    if target._columns.scope.vocabulary.find(str(name)) in target._columns.derivations:
        raise CovaryError(
            f"'{name}' is worked out from other columns, so it cannot be given. Give those, or "
            f"keep some rows with `where`, as in source.where('{name} > 0')."
        )


def _condition(name: str, place: int, law: Marginal, spec: Any) -> Condition:
    if isinstance(spec, tuple):
        if len(spec) != 2:
            raise CovaryError("a range is (lowest, highest), with None for an open end.")
        low, high = map(floats, _range_ends(law, *spec))
        text = f"{name} in {_range_text(*spec)}"
    elif np.ndim(spec) == 0:
        low = high = floats(known_value(law, spec))
        text = f"{name} = {spec}"
    else:
        low = high = _known_column(law, spec)
        text = f"{name} from a column of {len(low):,} values"
    lower, upper = score_interval(law, low, high, text)
    notes = (_range_note(text, law, lower, upper),) if isinstance(spec, tuple) else ()
    return Condition(text, Known(place, lower, upper), low, high, notes)


def _known_column(law: Marginal, cells: Any) -> Array:
    if law.labels:
        cells = [known_value(law, cell) for cell in cells]
    column = numbers_from("the column", cells)
    if column.ndim != 1 or not len(column):
        raise CovaryError("a column must be one list of values, one for each row.")
    return column


def score_interval(law: Marginal, low: Array, high: Array, text: str) -> tuple[Array, Array]:
    """The normal scores at which the law's value lies in [low, high]. There must be some."""
    lower = _scores(law, np.nextafter(low, -np.inf))
    upper = _scores(law, high)
    # A value that is no atom has no width. It is possible only where the law has a density.
    is_atom = np.isin(low, law.atoms.values) | law.has_unlisted_atoms
    has_no_width = (low == high) & ~is_atom
    lower = np.where(has_no_width, upper, lower)
    possible = np.where(has_no_width, _has_density(law, low, upper), upper > lower)
    if not possible.all():
        row = int(np.argmin(possible))
        what = f"row {row + 1}, {low[row]:g}," if low.ndim else text
        least, greatest = law.ppf([0.0, 1.0])
        of_table = " A table takes only the values that it lists." if isinstance(law, Table) else ""
        raise CovaryError(
            f"{what} is impossible under {law!r}, whose values lie between {least:g} and "
            f"{greatest:g}. Give a value that it takes, other than the very end of a continuous "
            f"range; or give a wider range.{of_table}"
        )
    return lower, upper


def _range_text(lowest: object, highest: object) -> str:
    return f"[{'-inf' if lowest is None else lowest}, {'inf' if highest is None else highest}]"


def _range_note(text: str, law: Marginal, lower: Array, upper: Array) -> Note:
    probability = float(normal_mass(lower, upper))
    if probability < 1:
        return Note(f"The range {text} has the probability {probability:.3g}.")
    warning = f"The range {text} holds every row, so it changes nothing."
    if law.atoms.values.size:
        warning += " A percentile that falls on a tied value takes in all of it."
    return Note(warning, "warning")


def _range_ends(law: Marginal, lowest: object, highest: object) -> tuple[float, float]:
    if has_dates(law):
        return _dates_between(law, lowest, highest)
    low = -np.inf if lowest is None else known_value(law, lowest)
    high = np.inf if highest is None else known_value(law, highest)
    return low, high


def has_dates(law: Marginal) -> bool:
    return law.labels is not None and isinstance(law.labels[0], datetime.date)


def _dates_between(law: Marginal, earliest: object, latest: object) -> tuple[float, float]:
    """The first and the last position of the dates in a range, whose ends may be any dates."""
    moments = as_moments(law.labels or ())
    inside = np.ones(len(moments), dtype=bool)
    if earliest is not None:
        inside &= moments >= as_moments([earliest])[0]
    if latest is not None:
        inside &= moments <= as_moments([latest])[0]
    places = np.flatnonzero(inside)
    if not len(places):
        raise CovaryError("none of its dates lies in that range. Widen it.")
    if not inside[places[0] : places[-1]].all():
        raise CovaryError(
            "its dates are not listed in order of time, so that range is not one stretch of "
            "them. List them in order, or use `where`."
        )
    return float(places[0]), float(places[-1])


def known_value(law: Marginal, value: Any) -> float:
    """The number that a value, a label or a percentile such as 'p95' stands for."""
    if law.labels is not None:
        return position_of(law, value)
    percentile = _PERCENTILE.fullmatch(value) if isinstance(value, str) else None
    if percentile:
        return float(law.ppf(float(percentile[1]) / 100))
    if not isinstance(value, numbers.Real) or math.isnan(value):
        raise CovaryError(f"{value!r} must be a number, or a percentile such as 'p95'.")
    return float(value)


def _scores(law: Marginal, x: Array) -> Array:
    """The normal score of the chance of x or less."""
    finite = np.where(np.isfinite(x), x, 0.0)
    return np.where(np.isfinite(x), normal_score(law.cdf(finite), law.sf(finite)), x)


def _has_density(law: Marginal, x: Array, z: Array) -> Mask:
    """Whether x is the quantile at its own score, and so lies in no gap."""
    inside = np.isfinite(z)
    z = np.atleast_1d(np.where(inside, z, 0.0))
    step = _SCORE_STEP * np.maximum(np.abs(z), 1)
    below = law.at_scores(z - step)
    above = law.at_scores(z + step)
    slack = _NEARNESS * (np.abs(x) + np.ptp(law.ppf([0.25, 0.75])))
    near = np.minimum(np.abs(below - x), np.abs(above - x)) <= slack
    tied = law.atoms.holding(z - step)[1] & law.atoms.holding(z + step)[1]
    has_density: Mask = inside & (near & ~tied).reshape(np.shape(x))
    return has_density
