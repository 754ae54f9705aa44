"""What drawn rows themselves show: their correlations, and how far chance may have moved those."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from covary.account.checking.facts import Facts
from covary.base.arrays import Array, Indices, Mask, floats
from covary.base.limits import check_memory
from covary.base.normal import normal_quantile
from covary.matrix.measures import Measure, sample_correlation, sampling_error

# Pearson's standard error is unreliable for an input with more than this share of its variance
# in values so rare that only this share of samples has any. 95% intervals then cover below 90%.
_MOST_UNSEEN_SHARE = 0.05
_SHARE_OF_SAMPLES = 0.1
# Any standard error is unreliable unless both inputs leave their commonest value in this many rows.
_FEWEST_JOINT_EVENTS = 10
# The correlation that goes into a standard error is measured on this many rows.
_ROUGH_ROWS = 50_000
# Measuring holds about this many matrices.
_MATRICES_AT_ONCE = 5


@attrs.frozen(eq=False)
class Gauge:
    """Measures rows as `expected` measures their law, with NaN where rows cannot."""

    measure: Measure
    # Facts on each input's marginal, if there are marginals.
    facts: Sequence[Facts] = ()
    # The degrees of freedom of a t copula.
    df: float = math.inf
    # Inputs with a copula of their own, whose pairs need its gauge.
    own_gauges: Sequence[tuple[Indices, "Gauge"]] = ()

    def among(self, places: Indices) -> "Gauge":
        """The gauge of these inputs alone."""
        own_gauges = []
        for members, gauge in self.own_gauges:
            _, own, inner = np.intersect1d(places, members, return_indices=True)
            if len(own):
                own_gauges.append((own, gauge.among(inner)))
        facts = [self.facts[place] for place in places] if self.facts else ()
        return attrs.evolve(self, facts=facts, own_gauges=own_gauges)

    def correlation(self, values: Array) -> Array:
        _check_room(values)
        matrix = self._correlation(values)
        for places, gauge in self.own_gauges:
            matrix[np.ix_(places, places)] = gauge.correlation(values[:, places])
        return matrix

    def _correlation(self, values: Array) -> Array:
        """The correlation of the columns, which may hold the inputs more than once over."""
        if self.measure != "gaussian":
            return sample_correlation(values, self.measure)
        if self.df == math.inf:
            matrix = sample_correlation(values, "gaussian")
        else:
            matrix = floats(np.sin(np.pi / 2 * sample_correlation(_sides(values))))
        # Ties hide the copula's scores, so its own correlation cannot be read off the rows.
        tied = [fact.is_tied and not fact.is_constant for fact in self.facts]
        return _without(matrix, np.resize(np.array(tied, dtype=bool), len(matrix)))

    def at_lag(self, values: Array, lag: int) -> Array:
        """Entry (i, j) is the correlation of input i with input j, `lag` rows before."""
        width = values.shape[1]
        now = values[lag:]
        both = np.hstack([now, values[: len(now)]])
        return self._correlation(both)[:width, width:]

    def error(self, values: Array) -> Array:
        """The standard errors of `correlation`, with NaN where they would be unreliable."""
        _check_room(values)
        # A rough figure serves here, and Kendall's exact one would cost a sort for each pair.
        rough = attrs.evolve(self, measure="spearman") if self.measure == "kendall" else self
        achieved = rough.correlation(values[:_ROUGH_ROWS])
        if self.measure == "gaussian" and self.df != math.inf and len(values):
            slope = np.pi / 2 * np.sqrt(1 - achieved**2)
            error = slope * sampling_error(_sides(values), "pearson")
        else:
            error = sampling_error(values, self.measure)
        for places, gauge in self.own_gauges:
            error[np.ix_(places, places)] = gauge.error(values[:, places])
        error[np.isnan(achieved)] = np.nan
        if not self.facts or not len(values):
            return error
        error = _without(error, self._too_heavy(len(values)))
        error[self._too_rare(len(values), achieved)] = np.nan
        return error

    def _too_heavy(self, rows: int) -> Mask:
        """The inputs whose variance lies too much in values that so few rows would miss."""
        if self.measure != "pearson":
            return np.zeros(len(self.facts), dtype=bool)
        rare = float(-normal_quantile(_SHARE_OF_SAMPLES / 2 / rows))
        shares = [0 if fact.is_constant else fact.tail_share(rare) for fact in self.facts]
        return floats(shares) > _MOST_UNSEEN_SHARE

    def _too_rare(self, rows: int, achieved: Array) -> Mask:
        """The pairs whose inputs both leave their commonest values in too few rows."""
        uncommon = floats([1 if fact.is_constant else fact.uncommon for fact in self.facts])
        by_chance = np.outer(uncommon, uncommon)
        joint = by_chance + np.maximum(np.nan_to_num(achieved), 0) * np.sqrt(by_chance)
        rare: Mask = rows * joint < _FEWEST_JOINT_EVENTS
        np.fill_diagonal(rare, False)
        return rare


def _check_room(values: Array) -> None:
    inputs = values.shape[1]
    way_out = "Measure some of them, with report.among."
    check_memory(f"measuring {inputs:,} inputs", _MATRICES_AT_ONCE * inputs**2, way_out)


def _sides(values: Array) -> Array:
    """Which side of its median each value is on. Under any t copula, r = sin(π/2 × theirs)."""
    if not len(values):
        return values
    return floats(np.sign(values - np.median(values, axis=0)))


def _without(matrix: Array, inputs: Mask) -> Array:
    """The matrix with NaN for every pair that has one of these inputs."""
    hidden = np.logical_or.outer(inputs, inputs)
    np.fill_diagonal(hidden, False)
    return np.where(hidden, np.nan, matrix)
