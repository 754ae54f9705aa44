"""Exact draws from a Gaussian or t copula when some scores are known or confined.

`known_scores` draws the known ones. Each free score is then its regression on those, plus noise.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

import covary
from covary import kit
from covary.kit import Array, Indices, Mask
from covary_plugins.copulas.known_scores import KnownScores
from covary_plugins.copulas.mixing import Mixer
from covary_plugins.copulas.student import scale_stream

# A score with no more variance than this, given the earlier ones, is implied by them.
_IMPLIED_VARIANCE = 1e-12
# A smaller covariance is rounding, which a square root would magnify into visible noise.
_ROUNDING = 1e-14


class Conditional:
    """The law of all scores, when each known one is a point in every row or in none."""

    def __init__(
        self,
        target: covary.Target,
        matrix: Array,
        known: Sequence[kit.Known],
        df: float,
        row_numbers: Indices | None = None,
    ) -> None:
        """`row_numbers` are the user's, if the known columns hold only some of the rows."""
        known = _tightest_first(known, target)
        self.width = len(matrix)
        self._df = df
        self._given = [item.index for item in known]
        self._free = [i for i in target.name_order if i not in self._given]
        inputs = self._given + self._free

        self.streams = [target.names[i] for i in inputs]
        if df < math.inf:
            self.streams.append(scale_stream(target))

        self._factor, free_covariance = _partial_cholesky(
            matrix[np.ix_(inputs, inputs)], len(known)
        )
        self._free_root = kit.matrix_root(free_covariance)
        self._known = KnownScores(known, self._factor[: len(known)], df, row_numbers)

    def scores(self, noise: covary.Noise) -> Array:
        """The copula's own scores for every input."""
        rows = noise.start + np.arange(noise.n)
        z = noise.normal(self.streams).T
        return self.scores_at(rows, z, noise.generator("ranges"))

    def scores_at(self, rows: Indices, z: Array, rng: "np.random.Generator") -> Array:
        """The scores of these rows, from a line of normal noise `z` for each stream."""
        known_z, free_z, scale_z = np.split(z, [len(self._given), self.width])
        errors = self._known.draw_errors(rows, known_z, rng)
        residuals = self._free_root @ free_z
        if self._df < math.inf:
            residuals *= _widening(self._known, errors, scale_z, self._df)
        scores = np.empty((self.width, len(rows)))
        scores[self._given + self._free] = self._factor @ errors
        scores[self._free] += residuals
        return scores.T


class UpdatedConditional:
    """The same law, for a matrix that is a structure. It needs only the known inputs' columns.

    What an unconditional row's known scores leave unexplained is independent of them. So that is
    kept, and the part that they explain is drawn afresh.
    """

    def __init__(
        self,
        target: covary.Target,
        matrix: kit.Entries,
        mixer: Mixer,
        known: Sequence[kit.Known],
        df: float,
        row_numbers: Indices | None = None,
    ) -> None:
        known = _tightest_first(known, target)
        self.width = len(matrix)
        self._df = df
        self._mixer = mixer
        self._given = np.array([item.index for item in known], dtype=np.intp)
        self.streams = [*mixer.streams, *mixer.factor_streams]
        if df < math.inf:
            self.streams.append(scale_stream(target))

        kit.check_memory(
            f"conditioning on {len(known):,} inputs", self.width * len(known), "Give fewer."
        )
        own_factor, _ = _partial_cholesky(matrix.among(self._given), len(known))
        # From the known scores to their independent errors, and from those to every score.
        self._to_errors = np.linalg.pinv(own_factor)
        self._to_errors[own_factor.diagonal() == 0] = 0
        columns = matrix.at(np.arange(self.width)[:, None], self._given)
        self._factor = columns @ self._to_errors.T
        self._known = KnownScores(known, own_factor, df, row_numbers)

    def scores(self, noise: covary.Noise) -> Array:
        """The copula's own scores for every input."""
        rows = noise.start + np.arange(noise.n)
        return self.scores_at(rows, noise.normal(self.streams).T, noise.generator("ranges"))

    def scores_at(self, rows: Indices, z: Array, rng: "np.random.Generator") -> Array:
        """The scores of these rows, from a line of normal noise `z` for each stream."""
        scores, factors, scale_z = np.split(
            z, np.cumsum([self.width, len(self._mixer.factor_streams)])
        )
        self._mixer.mix(scores, factors)
        known_z = self._to_errors @ scores[self._given]
        scores -= self._factor @ known_z
        errors = self._known.draw_errors(rows, known_z, rng)
        if self._df < math.inf:
            scores *= _widening(self._known, errors, scale_z, self._df)
        scores += self._factor @ errors
        return scores.T


def _widening(known: KnownScores, errors: Array, scale_z: Array, df: float) -> Array:
    """Large known scores tell of a small shared divisor, which widens the free ones too."""
    chi = known.student_after[-1].chi(scale_z.T.copy())[:, 0]
    return kit.floats(np.sqrt(df + np.sum(errors**2, axis=0)) / chi)


# The law for what is known in some rows, and the user's numbers of those rows.
_LawOf = Callable[[Sequence[kit.Known], Indices | None], Conditional | UpdatedConditional]


class MixedConditional:
    """For known columns that hold both tied values, which are intervals of scores, and others.

    Rows are sorted into kinds by which of their known scores are points, and each kind has its law.
    """

    def __init__(self, law_of: _LawOf, known: Sequence[kit.Known]) -> None:
        _, kind_of_row = np.unique(_are_points(known), axis=1, return_inverse=True)
        self._kind_of_row = kind_of_row.ravel()
        self._place_in_kind = np.empty(len(self._kind_of_row), dtype=np.intp)
        self._laws: list[Conditional | UpdatedConditional] = []
        for kind in range(self._kind_of_row.max() + 1):
            rows = np.flatnonzero(self._kind_of_row == kind)
            self._place_in_kind[rows] = np.arange(len(rows))
            known_in_rows = [_in_rows(item, rows) for item in known]
            self._laws.append(law_of(known_in_rows, rows))

    def scores(self, noise: covary.Noise) -> Array:
        """The copula's own scores for every input."""
        # The last block reaches past the columns' end, and there repeats their last row.
        rows = np.minimum(noise.start + np.arange(noise.n), len(self._kind_of_row) - 1)
        kinds = self._kind_of_row[rows]
        # Every law has the same streams, but in an order of its own.
        streams = self._laws[0].streams
        noise_of = dict(zip(streams, noise.normal(streams).T, strict=True))
        rng = noise.generator("ranges")
        scores = np.empty((noise.n, self._laws[0].width), order="F")
        for kind in np.unique(kinds):
            law = self._laws[kind]
            chosen = np.flatnonzero(kinds == kind)
            z = kit.floats([noise_of[name][chosen] for name in law.streams])
            scores[chosen] = law.scores_at(self._place_in_kind[rows[chosen]], z, rng)
        return scores


ConditionalLaw = Conditional | UpdatedConditional | MixedConditional


def conditional_law(
    target: covary.Target,
    matrix: kit.Entries,
    mixer: Mixer,
    known: Sequence[kit.Known],
    df: float = math.inf,
) -> ConditionalLaw:
    """The law of the scores of a copula with this matrix, given what is known of some."""

    def law_of(own: Sequence[kit.Known], rows: Indices | None) -> Conditional | UpdatedConditional:
        if len(matrix) > kit.MAX_ORDER or mixer.factor_streams:
            return UpdatedConditional(target, matrix, mixer, own, df, rows)
        return Conditional(target, np.asarray(matrix), own, df, rows)

    points = _are_points(known)
    rows_are_alike = (points == points[:, :1]).all()
    if rows_are_alike:
        return law_of(known, None)
    return MixedConditional(law_of, known)


def _tightest_first(known: Sequence[kit.Known], target: covary.Target) -> list[kit.Known]:
    """Points, then ranges from the least likely, since the first range rejects no proposal."""

    def chance_and_name(item: kit.Known) -> tuple[float, str]:
        return float(np.mean(kit.normal_mass(item.lower, item.upper))), target.names[item.index]

    return sorted(known, key=chance_and_name)


def _partial_cholesky(matrix: Array, count: int) -> tuple[Array, Array]:
    """The first `count` columns of the Cholesky factor, and the covariance left to the rest.

    Unlike NumPy's, it takes a singular matrix: an input that is already implied gets a zero column.
    """
    remaining = matrix.copy()
    factor = np.zeros((len(matrix), count))
    for k in range(count):
        if remaining[k, k] > _IMPLIED_VARIANCE:
            factor[k:, k] = remaining[k:, k] / math.sqrt(remaining[k, k])
            remaining -= np.outer(factor[:, k], factor[:, k])
    remaining[np.abs(remaining) < _ROUNDING] = 0
    return factor, remaining[count:, count:]


def _are_points(known: Sequence[kit.Known]) -> Mask:
    """A line for each known input, and a column for each row of the given columns."""
    if not known:
        return np.zeros((0, 1), dtype=bool)
    is_point = [np.atleast_1d(item.lower == item.upper) for item in known]
    return np.array(np.broadcast_arrays(*is_point))


def _in_rows(known: kit.Known, rows: Indices) -> kit.Known:
    if known.lower.ndim == 0:
        return known
    return kit.Known(known.index, known.lower[rows], known.upper[rows])
