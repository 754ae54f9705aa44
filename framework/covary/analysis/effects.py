"""How far a quantile or a mean moves with each correlation, from one sample.

For normal scores z with the matrix Σ, and w = Σ⁻¹z, the derivative of E g by ρ_ij is
E g (w_i w_j - Σ⁻¹_ij). Most of that estimator's noise is taken out by subtracting from g a fitted
function of z, whose own derivative has a formula.
"""

import math
from typing import Literal, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from covary.analysis.errors import Batching
from covary.analysis.estimates import Estimate, Estimates
from covary.analysis.latent import Latent, latent_of
from covary.analysis.outputs import Output, as_level, level_name, output_name, results_of
from covary.analysis.sureness import HEAVY, Slope, is_heavy, quantile_slope
from covary.base.arrays import Array, floats
from covary.base.errors import CovaryError, one_of
from covary.base.normal import normal_cdf, normal_pdf, normal_quantile
from covary.run.sample import Sample

_FEWEST_ROWS = 256
# The fitted probit takes this many steps of Fisher's scoring.
_STEPS = 5
# It is no steeper than this, in scores. Otherwise, for a sum of normals, the few rows on the wrong
# side of it would carry all the error, and its interval would be too short.
_STEEPEST = 12.0


class _Control(NamedTuple):
    """What a fitted function leaves of g in each row, and that function's derivatives."""

    residuals: Array
    derivatives: Array


def correlation_effects(
    rows: Sample,
    output: Output | ArrayLike,
    level: float | None = None,
    *,
    by: Literal["inputs", "sections"] = "inputs",
) -> Estimates[tuple[str, str]]:
    """Estimate how far a quantile or the mean moves for each unit of each correlation.

    It covers the blank pairs too, and so says which numbers are worth asking an expert for. The
    model is not run again. Each effect is a slope, with all the other pairs held as they are.

    Parameters
    ----------
    rows : Sample
        Rows of a Gaussian or t copula, or rows that were reordered from independent ones.
    output : str, function or array
        A column's name, a formula, a function of a Sample, or the results themselves.
    level : float, optional
        The quantile, such as 0.9. By default it is the mean.
    by : {"inputs", "sections"}, default "inputs"
        With "sections", all the pairs within a section, or between two, move together. An input
        that is in no section stands alone.

    Returns
    -------
    Estimates
        One for each pair, in the output's units for each unit of the Target's measure. So a
        correlation that is 0.1 higher moves the figure by about a tenth of it.

    Raises
    ------
    CovaryError
        If the rows come from another copula, or its matrix is singular.

    Examples
    --------
    >>> import covary
    >>> from covary import analysis
    >>> target = covary.Target({"a": "normal(0, 3)", "b": "normal(0, 4)"})
    >>> s = covary.sample(target, 100_000, rng=1)
    >>> round(analysis.correlation_effects(s, "a + b", 0.9)["a", "b"].value)
    3
    """
    if not isinstance(rows, Sample):
        raise CovaryError("the effects of correlations need the Sample that covary drew.")
    is_by_section = one_of("by", by, ("inputs", "sections")) == "sections"
    y = results_of(rows, output)
    if len(y) < _FEWEST_ROWS:
        raise CovaryError(f"{len(y):,} rows are too few to tell. Draw several thousand.")
    level = None if level is None else as_level(level)
    slope = Slope(1.0, 0.0) if level is None else quantile_slope(y, level)
    latent = latent_of(rows)
    batching = Batching.of(rows, y)
    control = _of_mean(rows, latent, y) if level is None else _of_quantile(latent, y, level)

    groups, sums = _groups(rows, latent, is_by_section=is_by_section)
    precision = np.linalg.inv(latent.matrix)

    def effects_in(some: slice) -> Array:
        w, residuals = latent.scores[some] @ precision, control.residuals[some]
        by_rho = (w.T * residuals) @ w / len(w) - precision * residuals.mean()
        by_pair = slope.value * (by_rho + control.derivatives) / latent.slopes
        np.fill_diagonal(by_pair, 0)
        by_group = sums.T @ by_pair @ sums if is_by_section else by_pair
        # A pair within a section was counted from both its ends.
        return floats(by_group - np.diag(np.diag(by_group)) / 2)

    values = effects_in(slice(None))
    error = batching.error_from(floats([effects_in(some) for some in batching.batches]))
    reach = error.factor * np.hypot(error.standard, values * slope.relative_error)
    remark = batching.fault or (HEAVY if level is None and is_heavy(y) else "")
    if slope.value == 0:
        remark = "The quantile lies on a tied value, which a small change does not move."
    if remark:
        reach = np.full(reach.shape, math.nan)

    found = {}
    for i, j in zip(*np.triu_indices(len(groups)), strict=True):
        if i < j or sums[:, i].sum() > 1:
            value = values[i, j]
            found[groups[i], groups[j]] = Estimate(
                value, value - reach[i, j], value + reach[i, j], remark
            )
    title = (
        f"Change in the {level_name(level)} of {output_name(output)} for each unit of "
        f"{rows.report.measure} correlation"
    )
    return Estimates(found, title)


def _groups(s: Sample, latent: Latent, *, is_by_section: bool) -> tuple[list[str], Array]:
    """The groups' names, and a matrix with 1 for each input in its group's column."""
    sections = s.report.sections if is_by_section else {}
    home = {name: section for section, members in sections.items() for name in members}
    homes = [home.get(name, name) for name in latent.names]
    groups = list(dict.fromkeys(homes))
    return groups, floats(np.equal.outer(homes, groups))


def _halves(count: int) -> list[tuple[slice, slice]]:
    """A function that is fitted to one half of the rows serves the other, which it cannot bias."""
    first, second = slice(count // 2), slice(count // 2, None)
    return [(first, second), (second, first)]


def _of_mean(s: Sample, latent: Latent, y: Array) -> _Control:
    """No correlation moves the mean of a sum of functions of one input each."""
    values = np.nan_to_num(np.column_stack([s[name] for name in latent.names]))
    values = (values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-300)
    terms = np.column_stack([np.ones(len(y)), values, latent.scores, latent.scores**2])
    residuals = np.empty(len(y))
    for fitted, served in _halves(len(y)):
        residuals[served] = y[served] - terms[served] @ _least_squares(terms[fitted], y[fitted])
    residuals[np.abs(residuals) < 1e-9 * y.std()] = 0
    return _Control(residuals - residuals.mean(), np.zeros(latent.matrix.shape))


def _of_quantile(latent: Latent, y: Array, level: float) -> _Control:
    """The chance of passing the quantile is taken as Φ(a·z - b), whose mean is Φ(-b/s)."""
    is_above = floats(y > np.quantile(y, level))
    terms = np.column_stack([latent.scores, -np.ones(len(y))])
    normal_y = normal_quantile((scipy.stats.rankdata(y) - 0.5) / len(y)) - normal_quantile(level)
    residuals = np.empty(len(y))
    derivatives = np.zeros(latent.matrix.shape)
    for fitted, served in _halves(len(y)):
        found = _probit(terms[fitted], is_above[fitted], normal_y[fitted], latent.matrix)
        residuals[served] = is_above[served] - normal_cdf(terms[served] @ found)
        a, b = found[:-1], found[-1]
        s = math.sqrt(1 + a @ latent.matrix @ a)
        derivatives += np.outer(a, a) * normal_pdf(b / s) * b / s**3 / 2
    return _Control(residuals - residuals.mean(), derivatives)


def _probit(terms: Array, events: Array, normal_y: Array, matrix: Array) -> Array:
    def tamed(found: Array) -> Array:
        steepness = math.sqrt(abs(float(found[:-1] @ matrix @ found[:-1])))
        return found * min(1, _STEEPEST / max(steepness, 1e-9))

    def misfit(found: Array) -> float:
        return float(np.square(events - normal_cdf(terms @ found)).sum())

    line = _least_squares(terms, normal_y)
    tried = [tamed(line / max((normal_y - terms @ line).std(), 1e-9))]
    for _ in range(_STEPS):
        index = terms @ tried[-1]
        near = np.abs(index) < 5
        chance, density = normal_cdf(index[near]), normal_pdf(index[near])
        weights = density / np.sqrt(chance * (1 - chance))
        working = weights * (events[near] - chance) / density
        tried.append(tamed(tried[-1] + _least_squares(terms[near] * weights[:, None], working)))
    return min(tried, key=misfit)


def _least_squares(terms: Array, y: Array) -> Array:
    return floats(np.linalg.pinv(terms.T @ terms, 1e-11, hermitian=True) @ (terms.T @ y))
