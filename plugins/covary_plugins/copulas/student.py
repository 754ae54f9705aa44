"""Fast conversions between t scores and normal scores, for the t copula."""

from functools import cached_property, lru_cache

import scipy

import covary
from covary import kit
from covary.kit import Array

# A conditional law uses a set of tables for each known input. This trades memory for their set-up.
_CACHED_TABLES = 64


def scale_stream(target: covary.Target) -> str:
    """The name of the noise for the scale that all inputs share. No input has that name."""
    return kit.spare_name("(scale)", target)


class Student:
    """Tables for one number of degrees of freedom, each built on first use."""

    def __init__(self, df: float) -> None:
        self.df = df

    def chi(self, z: Array) -> Array:
        """√χ² at an (n, 1) array of normal scores, which may be overwritten."""
        return self._chi_quantiles.at(z)

    def from_normal(self, z: Array) -> Array:
        """The t scores at the same probabilities as these normal scores."""
        return self._t_quantiles.at(z.reshape(-1, 1).copy()).reshape(z.shape)

    def to_normal(self, scores: Array) -> Array:
        """Turn a table of t scores into normal scores, in place."""
        from covary_plugins.copulas.student_loops import lines_to_normal, student_to_normal

        if scores.shape[1] > len(scores):  # A call for each short column would cost more than it.
            lines_to_normal(scores.T, self._segments)
            return scores
        for column in scores.T:
            student_to_normal(column, self._segments)
        return scores

    @cached_property
    def _chi_quantiles(self) -> kit.Quantiles:
        return _quantiles_of(scipy.stats.chi(self.df))

    @cached_property
    def _t_quantiles(self) -> kit.Quantiles:
        return _quantiles_of(kit.standard_law("t", self.df))

    @cached_property
    def _segments(self) -> Array:
        from covary_plugins.copulas.student_loops import segment_polynomials

        return segment_polynomials(self.df)


def _quantiles_of(law: object) -> kit.Quantiles:
    return kit.Quantiles.of(covary.Target({"t copula": law}))


@lru_cache(maxsize=_CACHED_TABLES)
def student_tables(df: float) -> Student:
    """The tables are costly, and every conditional law of one copula needs the same few."""
    return Student(df)
