"""Each marginal's expansion in Hermite polynomials, made when a pair first needs it."""

import math
from collections.abc import Sequence

import numpy as np

from covary.base.arrays import Array, Indices
from covary.marginals.base import Marginal
from covary.matching.profile import Profile
from covary.matching.student import scale_mixture

# What an expansion leaves out is divided by, so rounding must not make it zero or negative.
_LEAST_REMAINDER = 1e-30


class Expansions:
    """The profiles and Hermite coefficients of a list of laws, which may grow.

    A t copula is a mixture of Gaussian ones, so a law has one profile for each of its scales.
    A Gaussian copula has one scale.
    """

    def __init__(self, laws: Sequence[Marginal], df: float) -> None:
        self.laws = laws
        self.df = df
        self.scales, self.weights = scale_mixture(df)
        # How far each law's variance, as the quadrature saw it, lies from 1.
        self.variance_errors: dict[int, float] = {}
        self._profiles: dict[int, Profile] = {}
        self._scaled_profiles: dict[int, list[Profile]] = {}
        # These two are by degree. A remainder is NaN until its law's row of the table is filled.
        self._tables: dict[int, Array] = {}
        self._remainders: dict[int, Array] = {}

    def profile(self, law: int) -> Profile:
        """The law, with mean 0 and variance 1, as a function of its normal score."""
        if law not in self._profiles:
            moments = self.laws[law].moments
            curve = moments.curve.standardised(moments.mean, math.sqrt(moments.variance))
            self._profiles[law] = Profile.of(curve)
        return self._profiles[law]

    def scaled_profiles(self, law: int) -> list[Profile]:
        """The law as a function of the copula's normal, at each of the copula's scales."""
        if self.df == math.inf:
            return [self.profile(law)]
        if law not in self._scaled_profiles:
            student = self.profile(law).in_student_scores(self.df)
            self._scaled_profiles[law] = [student.scaled(scale) for scale in self.scales]
        return self._scaled_profiles[law]

    def table(self, degree: int, i: Indices, j: Indices) -> tuple[Array, Array]:
        """Coefficients by law, scale and degree, and the variance that they leave out, by law.

        Only the laws in i and j are sure to be filled.
        """
        self._make_room(degree)
        needed = np.zeros(len(self._remainders[degree]), dtype=bool)
        needed[i] = needed[j] = True
        for law in np.flatnonzero(needed & np.isnan(self._remainders[degree])).tolist():
            self._expand(law, degree)
        return self._tables[degree], self._remainders[degree]

    def _make_room(self, degree: int) -> None:
        """Give every law a row in the table of this degree. Doubling keeps the copies few."""
        table = self._tables.get(degree, np.zeros((0, len(self.scales), degree + 1)))
        remainders = self._remainders.get(degree, np.empty(0))
        if len(table) >= len(self.laws) and degree in self._tables:
            return
        rows = max(len(self.laws), 2 * len(table))
        self._tables[degree] = np.zeros((rows, *table.shape[1:]))
        self._tables[degree][: len(table)] = table
        self._remainders[degree] = np.append(remainders, np.full(rows - len(table), np.nan))

    def _expand(self, law: int, degree: int) -> None:
        expansions = [profile.hermite(degree) for profile in self.scaled_profiles(law)]
        terms, squares = zip(*expansions, strict=True)
        row = self._tables[degree][law]
        # A pair's series multiplies two rows, so each carries the root of the scale's weight.
        row[:] = np.sqrt(self.weights)[:, None] * terms
        if self.df == math.inf:
            row[0, 0] = 0  # The mean, made exact so that ρ = 0 gives exactly r = 0.
        variance = self.weights @ squares
        self._remainders[degree][law] = max(variance - np.vdot(row, row), _LEAST_REMAINDER)
        self.variance_errors[law] = abs(1 - variance)
