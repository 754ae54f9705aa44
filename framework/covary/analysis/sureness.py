"""An output's mean, quantiles and tail means, with their intervals."""

import math
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from covary.analysis.errors import CONFIDENCE, Batching, skewed_ends, t_factor
from covary.analysis.estimates import Estimate, Estimates
from covary.analysis.outputs import (
    Output,
    Rows,
    as_level,
    as_sample,
    level_name,
    output_name,
    results_of,
)
from covary.base.arguments import positive_number
from covary.base.arrays import Array, Mask, floats
from covary.base.errors import CovaryError
from covary.base.normal import normal_pdf, normal_quantile

# A mean over fewer rows of a tail gets no interval.
_FEWEST_IN_TAIL = 20
# With fewer rows beyond a quantile, batches cannot show that its error is less than chance's.
_FEWEST_FOR_BATCHES = 100
# A variance counts as infinite if the tail's index, by Hill's estimator, is clearly below this.
_LEAST_TAIL_INDEX = 2.0
# The density at a quantile is measured on n^(4/5) rows, times this and less in the tails.
_WINDOW = 0.5

HEAVY = "In these rows the tail looks too heavy for a variance, so there is no interval."


def mean(rows: Rows, output: Output | ArrayLike) -> Estimate:
    """Estimate an output's mean.

    Parameters
    ----------
    rows : Sample or table
        The rows. Their pipeline decides how the interval is found.
    output : str, function or array
        A column's name, a formula, a function of a Sample, or the results themselves.

    Returns
    -------
    Estimate
        The mean, with its 95% interval.

    Examples
    --------
    >>> import covary
    >>> from covary import analysis
    >>> s = covary.sample(covary.Target({"cost": "gamma(4, scale=25)"}), 10_000, rng=1)
    >>> found = analysis.mean(s, "cost")
    >>> found.low < 100 < found.high
    True
    """
    s = as_sample(rows)
    y = results_of(s, output)
    return _estimate(y.mean(), y, Batching.of(s, y), len(y))


def quantile(rows: Rows, output: Output | ArrayLike, level: float) -> Estimate:
    """Estimate an output's quantile, such as its P80 or its value at risk.

    Parameters
    ----------
    rows, output
        As for `mean`.
    level : float
        The chance of a value that is no greater, such as 0.8.

    Returns
    -------
    Estimate
        `numpy.quantile` of the results, with its 95% interval.

    Examples
    --------
    >>> import covary
    >>> from covary import analysis
    >>> s = covary.sample(covary.Target(["normal(100, 10)"] * 2), 100_000, rng=1)
    >>> found = analysis.quantile(s, "x0 + x1", 0.8)
    >>> round(found.value), found.high - found.low < 0.3
    (212, True)
    """
    s = as_sample(rows)
    y = results_of(s, output)
    level = as_level(level)
    batching = Batching.of(s, y)
    value = np.quantile(y, level)
    if batching.fault:
        return Estimate(value, remark=batching.fault)

    # The true quantile lies between two of the sorted results, whose ranks follow from its error.
    n = len(y)
    ranks = scipy.stats.binom.ppf([(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], n, level) - floats(
        [1, 0]
    )
    if not batching.are_independent:
        error = batching.error(floats(y <= value))
        reach = n * float(error.standard) * error.factor
        own = floats([math.floor(n * level - reach) - 1, math.ceil(n * level + reach)])
        is_rough = n * min(level, 1 - level) < _FEWEST_FOR_BATCHES
        ranks = floats([min(own[0], ranks[0]), max(own[1], ranks[1])]) if is_rough else own
    padded = np.concatenate([[-np.inf], np.sort(y), [np.inf]])
    low, high = padded[np.clip(ranks + 1, 0, n + 1).astype(np.intp)]
    is_open = np.isinf([low, high]).any()
    remark = "Too few rows lie beyond it to bound it on that side." if is_open else batching.doubt
    return Estimate(value, min(low, value), max(high, value), remark)


def tail_means(
    rows: Rows, output: Output | ArrayLike, level: float, *, lower: bool = False
) -> Estimates[str]:
    """Estimate each column's mean over the rows in an output's tail.

    The output's own is its tail value at risk, or expected shortfall. If the output is a sum of
    columns, theirs add up to it, and so share the tail among them. That is Euler's allocation.

    Parameters
    ----------
    rows, output
        As for `mean`.
    level : float
        The tail starts at this quantile, such as 0.995. Rows that tie there count in part.
    lower : bool, default False
        Whether the tail is the rows below the quantile, as for a profit at the level 0.005.

    Returns
    -------
    Estimates
        One for each column of numbers, and one for an output that is no column.

    Examples
    --------
    >>> import covary
    >>> from covary import analysis
    >>> laws = {"motor": "normal(100, 10)", "storm": "normal(50, 30)"}
    >>> s = covary.sample(covary.Target(laws, outputs={"total": "motor + storm"}), 100_000, rng=1)
    >>> found = analysis.tail_means(s, "total", 0.99)
    >>> {name: round(own.value) for name, own in found.items()}
    {'motor': 108, 'storm': 126, 'total': 234}
    """
    s = as_sample(rows)
    y = results_of(s, output)
    level = as_level(level)
    batching = Batching.of(s, y)
    weights, beside = _tail(-y, level) if lower else _tail(y, 1 - level)
    columns = {name: np.asarray(s[name]) for name in s.names if name not in s.labels}
    if not (isinstance(output, str) and output in s):
        columns[output_name(output)] = y

    found = {}
    in_tail = np.flatnonzero(weights)
    for name, column in columns.items():
        value = float(weights[in_tail] @ column[in_tail]) / len(y)
        # The threshold is itself estimated, and moves the mean by the column's level there.
        terms = np.zeros(len(y))
        terms[in_tail] = weights[in_tail] * (column[in_tail] - column[beside].mean())
        found[name] = _estimate(value, terms, batching, len(in_tail))
    side = "below" if lower else "above"
    title = f"Means where {output_name(output)} is {side} its {level_name(level)}"
    return Estimates(found, title)


def rows_needed(
    rows: Rows, output: Output | ArrayLike, level: float | None = None, *, within: float
) -> Estimate:
    """Estimate how many rows a wanted precision needs, under the same pipeline.

    Parameters
    ----------
    rows, output
        As for `mean`. A trial run will do.
    level : float, optional
        The quantile that is wanted. By default it is the mean.
    within : float
        Half the width of the wanted 95% interval, in the output's units.

    Returns
    -------
    Estimate
        The number of rows. Under Sobol points, fewer will often do.

    Examples
    --------
    >>> import covary
    >>> from covary import analysis
    >>> s = covary.sample(covary.Target({"cost": "normal(100, 10)"}), 10_000, rng=1)
    >>> round(analysis.rows_needed(s, "cost", within=0.1).value, -4)
    40000.0
    """
    s = as_sample(rows)
    y = results_of(s, output)
    within = positive_number("within", within)
    batching = Batching.of(s, y)
    terms, slope = y, Slope(1.0, 0.0)
    if level is not None:
        level = as_level(level)
        terms, slope = floats(y <= np.quantile(y, level)), quantile_slope(y, level)
    if batching.fault or (level is None and is_heavy(y)):
        raise CovaryError(f"these rows cannot tell. {batching.fault or HEAVY}")
    error = batching.error(terms)
    needed = len(y) * (t_factor(math.inf) * float(error.standard) * slope.value / within) ** 2

    # The relative errors of a variance and of the square of a slope.
    spread = terms.var()
    kurtosis = np.mean((terms - terms.mean()) ** 4) / spread**2 if spread else 1.0
    of_variance = (kurtosis - 1) / len(y) if level is None else 0.0
    if not batching.are_independent:
        of_variance += 2 / (len(batching.batches) - 1)
    reach = math.exp(error.factor * math.sqrt(of_variance + (2 * slope.relative_error) ** 2))
    value, low, high = (max(math.ceil(needed * by), 1) for by in (1, 1 / reach, reach))
    return Estimate(value, low, high)


class Slope(NamedTuple):
    value: float
    relative_error: float


def quantile_slope(y: Array, level: float) -> Slope:
    """How fast the quantile rises with its level. It is measured against the normal score."""
    n = len(y)
    beyond = n * min(level, 1 - level)
    if beyond < _FEWEST_IN_TAIL:
        raise CovaryError(
            f"only {beyond:.0f} of the {n:,} rows lie beyond the {level_name(level)}. Draw "
            f"{math.ceil(n * _FEWEST_IN_TAIL / beyond):,} or more."
        )
    reach = min(_WINDOW * (2 * beyond) ** 0.8, 0.6 * beyond) / n
    ends = floats([level - reach, level + reach])
    by_score = np.diff(np.quantile(y, ends))[0] / np.diff(normal_quantile(ends))[0]
    return Slope(float(by_score / normal_pdf(normal_quantile(level))), (2 * n * reach) ** -0.5)


def _tail(y: Array, share: float) -> tuple[Array, Mask]:
    """Weights with a mean of 1 on the highest share of the rows; and the rows by its threshold."""
    wanted = round(len(y) * share, 9)
    order = np.argsort(-y, kind="stable")
    last = min(max(math.ceil(wanted), 1), len(y)) - 1
    is_above, is_at = y > y[order[last]], y == y[order[last]]
    weights = is_above + is_at * (wanted - is_above.sum()) / is_at.sum()
    near = math.ceil(min(wanted, len(y) - wanted) ** 0.8 / 2)
    is_beside = is_at.copy()
    is_beside[order[max(last - near, 0) : last + near + 1]] = True
    return floats(weights * len(y) / wanted), is_beside


def _estimate(value: float, terms: Array, batching: Batching, count: int) -> Estimate:
    """The estimate whose error is that of the mean of `terms`, of which `count` matter."""
    if math.isnan(value) or np.isnan(terms).any():
        return Estimate(value, remark="A column with empty cells has no estimate.")
    if batching.fault:
        return Estimate(value, remark=batching.fault)
    if count < min(_FEWEST_IN_TAIL, len(terms)):
        return Estimate(
            value, remark=f"Only {count} rows lie in the tail, so there is no interval."
        )
    if is_heavy(terms if count == len(terms) else terms[terms != 0]):
        return Estimate(value, remark=HEAVY)
    error = batching.error(terms)
    factor = max(error.factor, t_factor(count - 1))
    ends = skewed_ends(value, float(error.standard), factor, batching.skewness_of_mean(terms))
    return Estimate(value, *ends, batching.doubt)


def is_heavy(values: Array) -> bool:
    """Whether the furthest √n values fall off more slowly than a finite variance allows."""
    count = math.isqrt(len(values))
    if count < 10:
        return False
    distances = np.abs(values - values.mean())
    furthest = -np.partition(-distances, count)[: count + 1]
    if furthest[count] <= 0 or len(np.unique(furthest)) < count / 2:
        return False
    inverse_index = np.log(furthest[:count] / furthest[count]).mean()
    return bool(inverse_index * _LEAST_TAIL_INDEX > 1 + 1 / math.sqrt(count))
