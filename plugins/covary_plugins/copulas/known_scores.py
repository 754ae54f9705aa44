"""Exact draws of the scores that are known, or confined to intervals.

The scores are `factor @ errors`, for a Cholesky factor. So each condition in turn confines one
error, given those before. A point fixes its error, and one interval is drawn by inversion. Several
intervals are proposed in turn, and accepted in proportion to their probabilities.

Here an array of errors or noise has a line for each condition, and a column for each sample row.
"""

import math
from collections.abc import Sequence

import numpy as np

import covary
from covary import kit
from covary.kit import Array, Indices, Mask
from covary_plugins.copulas.student import student_tables
from covary_plugins.copulas.truncated_normal import Tilt, log_mass, minimax_tilt, score_within
from covary_plugins.copulas.truncated_student import TiltedStudent, tilted_student

# Proposals in a row that may fail before the ranges are called impossible.
_PATIENCE = 2_000_000
# A round of retries makes enough proposals to hide Python's overhead, and more as failures mount.
# The limit for each row bounds its memory.
_FEWEST_RETRIES = 4096
_MOST_RETRIES_PER_ROW = 2**17
# A score that the earlier ones imply may miss its own condition by this much, as rounding.
_IMPLIED_SLACK = 1e-7
# A tilt changes a seed's rows. So a t copula takes one only for this many ranges, and only if
# plain proposals pass more rarely than this.
_FEWEST_TILTED_UNDER_T = 5
_LEAST_PLAIN_CHANCE = 0.01


class KnownScores:
    """The law of the errors behind the known scores. Raises if the conditions cannot be met.

    Parameters
    ----------
    known : sequence of Known
        The conditions, points first. Each is a point in every row or in none.
    factor : ndarray
        Their lower Cholesky factor, with a zero column for a score that the earlier ones imply.
    df : float
        The copula's degrees of freedom, which are infinite for a Gaussian one.
    row_numbers : ndarray or None
        The user's own numbers of the rows, if the known columns hold only some of them.
    """

    def __init__(
        self, known: Sequence[kit.Known], factor: Array, df: float, row_numbers: Indices | None
    ) -> None:
        self._factor = factor
        self._df = df
        self._row_numbers = row_numbers
        self._point_count = sum(bool((item.lower == item.upper).all()) for item in known)
        # The conditions on the copula's own scores. Each end is a number, or a column.
        self._ends = [
            (kit.student_from_normal(item.lower, df), kit.student_from_normal(item.upper, df))
            for item in known
        ]
        self._row_count = max((np.size(low) for low, _ in self._ends), default=1)
        # The t law of what is left after k conditions. Each error adds a degree of freedom.
        errors_so_far = np.cumsum(np.append(0, np.diag(factor) > 0))
        self.student_after = [student_tables(df + count) for count in errors_so_far]
        self._tilt = self._best_tilt()
        self._check_possible()

    def draw_errors(self, rows: Indices, z: Array, rng: "np.random.Generator") -> Array:
        """Errors that meet every condition: from the noise `z`, or from `rng` if that fails."""
        errors, log_chances = self._propose_all(rows, z, rng)
        if not log_chances.any():
            return errors
        pending = np.flatnonzero(~_accepted(log_chances, rng))
        # Points leave nothing to chance, so a second try would fail as the first did.
        can_retry = self._point_count < len(z)
        failures = 0
        while len(pending):
            if failures > _PATIENCE or not can_retry:
                raise covary.CovaryError(
                    f"the correlations make this impossible{self._place(rows[pending[0]])}, or "
                    "too rare to draw. Widen a range, or drop a condition."
                )
            per_row = max(_FEWEST_RETRIES, failures) // len(pending) + 1
            tries = np.tile(pending, min(per_row, _MOST_RETRIES_PER_ROW))
            fresh = rng.standard_normal((len(z), len(tries)))
            proposals, log_chances = self._propose_all(rows[tries], fresh, rng)
            passed = np.flatnonzero(_accepted(log_chances, rng))
            done, first_passed = np.unique(tries[passed], return_index=True)
            errors[:, done] = proposals[:, passed[first_passed]]
            pending = np.setdiff1d(pending, done)
            failures = 0 if len(done) else failures + len(tries)
        return errors

    def _check_possible(self) -> None:
        """Draw each row once, so that impossible conditions are refused when they are given."""
        rng = np.random.default_rng(0)
        z = rng.standard_normal((len(self._ends), self._row_count))
        self.draw_errors(np.arange(self._row_count), z, rng)

    def _best_tilt(self) -> Tilt | TiltedStudent:
        """Shifts that make proposals for several intervals likely to pass, where there are any."""
        untilted = Tilt(np.zeros(len(self._ends)), None)
        points = slice(self._point_count)
        ranges = slice(self._point_count, None)
        block = self._factor[ranges, ranges]
        same_in_every_row = all(np.ndim(low) == 0 for low, _ in self._ends)
        fewest = 2 if self._df == math.inf else _FEWEST_TILTED_UNDER_T
        if not (len(block) >= fewest and np.diag(block).all() and same_in_every_row):
            return untilted

        point_errors, _ = self._at_points()
        means = self._factor[ranges, points] @ point_errors[:, 0]
        lower, upper = kit.floats(self._ends[ranges]).T - means
        if self._df < math.inf:
            if self._chance_to_pass(untilted) >= _LEAST_PLAIN_CHANCE:
                return untilted
            # Given the points, the other errors are a t vector again, with a new scale and df.
            scale, df = self._t_scale(point_errors), self.student_after[self._point_count].df
            return tilted_student(block, lower / scale, upper / scale, df) or untilted
        found = minimax_tilt(block, lower, upper)
        if found is None:
            return untilted
        return Tilt(np.append(untilted.shifts[points], found.shifts), found.ceiling)

    def _chance_to_pass(self, tilt: Tilt) -> float:
        """The mean over a fixed round of proposals."""
        z = np.random.default_rng(0).standard_normal((len(self._ends), _FEWEST_RETRIES))
        _, log_chances = self._propose(np.zeros(_FEWEST_RETRIES, np.intp), z, tilt)
        return float(np.exp(log_chances).mean())

    def _at_points(self) -> tuple[Array, Array]:
        """The errors that the points fix in the first row, and whether they can all be met."""
        z = np.zeros((self._point_count, 1))
        return self._propose(np.zeros(1, np.intp), z, Tilt(z[:, 0], None))

    def _propose_all(
        self, rows: Indices, z: Array, rng: "np.random.Generator"
    ) -> tuple[Array, Array]:
        """Errors that meet every condition, and each row's log chance to pass."""
        if isinstance(self._tilt, Tilt):
            return self._propose(rows, z, self._tilt)
        point_errors, log_chance = self._at_points()
        errors, log_chances = self._tilt.propose(z[self._point_count :], rng)
        errors *= self._t_scale(point_errors)
        return np.vstack([np.tile(point_errors, len(rows)), errors]), log_chance + log_chances

    def _propose(self, rows: Indices, z: Array, tilt: Tilt) -> tuple[Array, Array]:
        """Errors that meet the first len(z) conditions, and each row's log chance to pass."""
        errors = np.zeros(z.shape)
        log_chances = np.zeros(len(rows))
        if tilt.ceiling is not None:
            log_chances -= tilt.ceiling
        for k in range(len(z)):
            low, high = (_at_rows(end, rows) for end in self._ends[k])
            mean = self._factor[k, :k] @ errors[:k] if k else 0.0
            deviation = self._factor[k, k]
            if deviation == 0:
                is_met = (mean > low - _IMPLIED_SLACK) & (mean < high + _IMPLIED_SLACK)
                log_chances += np.where(is_met, 0, -np.inf)
                continue
            low = (low - mean) / deviation
            high = (high - mean) / deviation
            if k < self._point_count:
                errors[k] = low
                continue

            # From here, `low` and `high` confine a standard normal.
            shift = tilt.shifts[k]
            if self._df == math.inf:
                low = low - shift
                high = high - shift
                errors[k] = shift + score_within(low, high, z[k])
            else:
                student = self.student_after[k]
                scale = self._t_scale(errors[:k])
                low = kit.normal_from_student(low / scale, student.df)
                high = kit.normal_from_student(high / scale, student.df)
                errors[k] = scale * student.from_normal(score_within(low, high, z[k]))
            # Untilted, the first interval's probability is the same for every proposal.
            if k > self._point_count or tilt.ceiling is not None:
                log_chances += log_mass(low, high) + shift * (shift / 2 - errors[k])
        return errors, log_chances

    def _t_scale(self, earlier: Array) -> Array:
        """The scale of a t copula's next error. Large earlier errors make it wider."""
        # With no earlier error, one number serves all rows, which spares a t probability for each.
        squares = np.sum(earlier**2, axis=0) if len(earlier) else 0
        return kit.floats(np.sqrt((self._df + squares) / self.student_after[len(earlier)].df))

    def _place(self, row: int) -> str:
        """The words that name a row in an error, if the conditions differ between rows."""
        if self._row_numbers is not None:
            return f" in row {self._row_numbers[row] + 1}"
        if self._row_count > 1:
            return f" in row {row + 1}"
        return ""


def _at_rows(end: Array, rows: Indices) -> Array:
    """An end of a condition in these rows. Past the end of a column, its last row repeats."""
    if end.ndim == 0:
        return end
    return end[np.minimum(rows, len(end) - 1)]


def _accepted(log_chances: Array, rng: "np.random.Generator") -> Mask:
    # The logarithm of a uniform is minus an exponential.
    return log_chances > -rng.standard_exponential(len(log_chances))
