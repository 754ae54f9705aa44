"""The correlated normal scores behind a Sample's rows, as far as the rows tell them.

A tied value leaves its score in an interval, and a t copula hides its divisor. Both are drawn from
their law given the row, by Gibbs sampling, so that the scores have just the law that they had.
"""

import math
from typing import NamedTuple

import numpy as np

from covary.base.arrays import Array, Indices, floats
from covary.base.errors import CovaryError
from covary.base.threads import check_interrupt, parallel_map
from covary.dependence.boxes import score_within
from covary.marginals.scores import scores_of
from covary.matching.grouped import GroupedMatcher
from covary.matching.matcher import Matcher
from covary.matching.student import student_from_normal
from covary.matrix.linalg import is_semidefinite
from covary.model.target import Target
from covary.run.sample import Sample

_MOST_INPUTS = 1000
# A matrix with a smaller eigenvalue gives effects too noisy to use.
_LEAST_EIGENVALUE = 1e-6
# Gibbs sampling goes on until this share of its first error is left, within these sweeps.
_ERROR_LEFT = 0.01
_FEWEST_SWEEPS_UNDER_T = 6
_MOST_SWEEPS = 60
_GRID = np.linspace(-6, 6, 2401)
_ROWS_IN_PIECE = 16_384
# The slope of a correlation by ρ is a difference over this step.
_STEP = 0.01


class Latent(NamedTuple):
    # The varying inputs, which the rest follow.
    names: list[str]
    scores: Array
    matrix: Array
    # For each pair, how fast its correlation in the user's measure rises with its ρ.
    slopes: Array


def latent_of(s: Sample) -> Latent:
    report = s.report
    _require_copulas(s)
    target = Target({name: s._marginals[name] for name in report.names}, measure=report.measure)  # type: ignore[arg-type]
    order = len(target.names)
    set_of = np.zeros(order, dtype=np.intp)
    matrix = np.eye(order)
    for number, part in enumerate(s._copulas):
        set_of[part.places] = number
        own = part.places
        matrix[np.ix_(own, own)] = _matched(s, target, own) if part.matrix is None else part.matrix
    varying = np.flatnonzero(~target.constant)
    matrix = matrix[np.ix_(varying, varying)]
    if not is_semidefinite(matrix, _LEAST_EIGENVALUE):
        raise CovaryError(
            "the copula's matrix is singular, as a repaired one is, so a correlation cannot move "
            "both ways. Ask for a floor, as in Correlation(..., min_eigenvalue=0.05)."
        )

    dfs = [part.df for part in s._copulas]
    names = [target.names[place] for place in varying]
    scores = np.empty((len(s), len(varying)), order="F")
    for number, df in enumerate(dfs):
        own = np.flatnonzero(set_of[varying] == number)
        if len(own):
            ends = _intervals(s, [names[k] for k in own], df)
            scores[:, own] = _drawn(*ends, matrix[np.ix_(own, own)], df, number)
    return Latent(
        names, scores, matrix, _slopes(GroupedMatcher(target, set_of, dfs), varying, matrix)
    )


def _require_copulas(s: Sample) -> None:
    if not s._copulas or any(math.isnan(part.df) for part in s._copulas):
        raise CovaryError(
            "the effect of one correlation is known only for rows of a Gaussian or t copula, with "
            "no condition on them. Draw them under 'norta' or 't-copula'."
        )
    if len(s.report.names) > _MOST_INPUTS:
        raise CovaryError(
            f"the effects of correlations are found for at most {_MOST_INPUTS:,} inputs. For more, "
            "run the model again with a section's correlation changed."
        )
    if not set(s.report.names) <= set(s.names):
        raise CovaryError("these rows lack some of the inputs. Draw them without `select`.")


def _matched(s: Sample, target: Target, places: Indices) -> Array:
    """The Gaussian copula that reordered rows come close to."""
    wanted = np.asarray(s.report.expected)[np.ix_(places, places)]
    matrix = np.eye(len(places))
    varying = np.flatnonzero(~target.constant[places])
    i, j = varying[np.array(np.triu_indices(len(varying), 1))]
    matrix[i, j] = matrix[j, i] = Matcher(target).root(places[i], places[j], wanted[i, j])[0]
    return matrix


def _intervals(s: Sample, names: list[str], df: float) -> tuple[Array, Array]:
    """The least and the greatest score, under the copula's own law, that each value may have."""

    grid = student_from_normal(_GRID, df)

    def ends(name: str) -> Array:
        law, values = s._marginals[name], np.asarray(s[name])
        filled = np.nan_to_num(values)
        if law.has_unlisted_atoms:
            both = _as_own(np.array(scores_of(law, filled)), df)
        else:
            # A table of the quantiles is far quicker than most distribution functions.
            both = np.tile(np.interp(filled, law.at_scores(_GRID), grid), (2, 1))
        if law.has_ties:
            atoms = law.atoms
            atom = np.minimum(np.searchsorted(atoms.values, filled), len(atoms.values) - 1)
            edges = _as_own(np.array([atoms.lower, atoms.upper]), df)
            both = np.where(atoms.values[atom] == filled, edges[:, atom], both)
        return np.where(np.isnan(values), [[-np.inf], [np.inf]], both)

    lower, upper = floats(parallel_map(ends, names)).transpose(1, 2, 0)
    return lower, upper


def _as_own(z: Array, df: float) -> Array:
    is_finite = np.isfinite(z)
    return np.where(is_finite, student_from_normal(np.where(is_finite, z, 0), df), z)


def _drawn(lower: Array, upper: Array, matrix: Array, df: float, seed: int) -> Array:
    precision = floats(np.linalg.inv(matrix))
    tied = np.flatnonzero((upper > lower).any(axis=0))
    sweeps = _sweeps(precision[np.ix_(tied, tied)], df)

    def piece(start: int) -> Array:
        rng = np.random.default_rng([seed, start])
        low, high = (ends[start : start + _ROWS_IN_PIECE] for ends in (lower, upper))
        x = np.asfortranarray(np.clip(0, low, high))
        divisor = np.ones(len(x))
        for _ in range(sweeps + 1):
            check_interrupt()
            for k in tied:
                rows = np.flatnonzero(high[:, k] > low[:, k])
                mean = (x[:, k] - x @ precision[k] / precision[k, k])[rows]
                deviation = precision[k, k] ** -0.5 / divisor[rows]
                least, most = ((own[rows, k] - mean) / deviation for own in (low, high))
                x[rows, k] = mean + deviation * score_within(
                    least, most, rng.standard_normal(len(rows))
                )
            if df < math.inf:
                distances = np.einsum("ij,ij->i", x @ precision, x)
                divisor = np.sqrt(rng.chisquare(df + len(matrix), len(x)) / (df + distances))
        return floats(x * divisor[:, None])

    return np.concatenate(parallel_map(piece, range(0, len(lower), _ROWS_IN_PIECE)))


def _sweeps(precision: Array, df: float) -> int:
    """After the first. An error shrinks at least as fast as it would with no intervals."""
    if not len(precision):
        return 0
    steps = np.linalg.solve(np.tril(precision), np.triu(precision, 1))
    rate = float(np.abs(np.linalg.eigvals(steps)).max())
    needed = 0 if rate < _ERROR_LEFT else math.ceil(math.log(_ERROR_LEFT) / math.log(rate))
    return min(max(needed, _FEWEST_SWEEPS_UNDER_T if df < math.inf else 0), _MOST_SWEEPS)


def _slopes(matcher: Matcher, varying: Indices, matrix: Array) -> Array:
    i, j = np.triu_indices(len(varying), 1)
    below, above = (np.clip(matrix[i, j] + side * _STEP, -1, 1) for side in (-1, 1))
    rise = matcher.value(varying[i], varying[j], above) - matcher.value(
        varying[i], varying[j], below
    )
    slopes = np.ones(matrix.shape)
    slopes[i, j] = slopes[j, i] = rise / (above - below)
    return slopes
