"""Choosing a family for a column, by maximum likelihood and the BIC (Schwarz 1978).

A column is given as its `distinct` values in ascending order, and the `counts` of each.
"""

import math
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from covary.base.arrays import Array, floats
from covary.base.errors import CovaryError, suggestion
from covary.base.quiet import ignore_warnings
from covary.base.registry import BUILT_IN, registry
from covary.base.text import format_call
from covary.fitting.any_family import refitted_within, registered_estimator
from covary.fitting.empirical import is_whole
from covary.fitting.estimators import CONTINUOUS, COUNTS, Estimator, Fitted, scipy_estimator
from covary.fitting.looks import cut_to
from covary.fitting.options import NO_LIMITS, ColumnOptions, Limits
from covary.marginals.convert import marginal

# A law that takes a sign which the data never have, more often than this, is cut at zero.
NEGLIGIBLE_CROSSING = 1e-6
# A larger cut would move a normal's mean by over 0.05 deviations, so that family is passed over.
_LARGEST_CUT = 0.02
# A limit that cuts off more than this would bias the parameters, so they are fitted again.
_CUT_WORTH_A_REFIT = 1e-3
# Kolmogorov's 1% point. Divided by √n, it bounds the distance of n values from their own law.
_KOLMOGOROV_POINT = 1.63
# A long column would refuse every family for a gap that is too small to matter.
_HARMLESS_DISTANCE = 0.01
# Whole numbers with fewer levels than this are taken as counts, never as rounded measurements.
_FEWEST_ROUNDED_LEVELS = 10
# Data that lie this many times their range above zero make the families that start at zero all
# but normal, and their likelihood is lost in rounding.
_FAR_FROM_ZERO = 200
_STARTING_AT_ZERO = ("lognormal", "gamma", "weibull")
# Parameters are written to this many digits of the data's spread, which is short enough to read.
_DIGITS = 6

_ESTIMATORS = CONTINUOUS | COUNTS


class Candidate(NamedTuple):
    """A fitted family, and how well it suits the data. The best sorts first."""

    bic: float
    # The largest gap between its distribution function and the data's.
    distance: float
    family: str
    text: str
    # Its probability of a sign that the data never have.
    crossing: float
    has_variance: bool
    # The family as it was asked for.
    asked: str


def allowed_distance(rows: int) -> float:
    """The largest Kolmogorov-Smirnov distance at which a family is said to fit."""
    return max(_KOLMOGOROV_POINT / math.sqrt(rows), _HARMLESS_DISTANCE)


def candidates(distinct: Array, counts: Array, options: ColumnOptions) -> list[Candidate]:
    """Each family that can hold the data and keep their sign, best first."""
    families = []
    for asked in options.candidates:
        families += _families_to_try(distinct) if asked == "parametric" else [asked]
    limits = options.limits or NO_LIMITS
    if options.is_held and distinct[0] * distinct[-1] >= 0:
        # A family that is held must serve, however much of it lies past zero.
        signs = (0, math.inf) if distinct[0] >= 0 else (-math.inf, 0)
        cut = max(limits[0], signs[0]), min(limits[1], signs[1])
        tried = (
            _try_family(families[0], distinct, counts, own, adapts=True) for own in (limits, cut)
        )
        return list(islice(filter(None, tried), 1))
    found = (
        _try_family(own, distinct, counts, limits, adapts=True) for own in dict.fromkeys(families)
    )
    return sorted(candidate for candidate in found if candidate is not None)


def named_candidate(
    distinct: Array, counts: Array, family: str, limits: Limits
) -> Candidate | None:
    """This family, neither rounded nor cut at zero; or None if it cannot hold the data."""
    return _try_family(family, distinct, counts, limits, adapts=False)


def cut_at_zero(text: str, distinct: Array) -> str:
    """The text of this law, kept to the side of zero on which the data lie."""
    end = "lower" if distinct[0] >= 0 else "upper"
    return f"truncated({text}, {end}=0)"


def _families_to_try(distinct: Array) -> list[str]:
    families = list(CONTINUOUS)
    if is_whole(distinct):
        if len(distinct) < _FEWEST_ROUNDED_LEVELS:
            return list(COUNTS)
        families += COUNTS
    if distinct[0] > _FAR_FROM_ZERO * np.ptp(distinct):
        return [family for family in families if family not in _STARTING_AT_ZERO]
    return families


def _find_estimator(family: str, *, is_candidate: bool) -> tuple[str, Estimator]:
    """The family's name as a marginal's text spells it, and its estimator."""
    if family.strip().lower() in _ESTIMATORS:
        return family.strip().lower(), _ESTIMATORS[family.strip().lower()]
    found = scipy_estimator(family)
    # Where a built-in shares its name with one of SciPy's, a column's named family is SciPy's.
    is_own = registry.has(family, ["marginal"]) and (
        is_candidate or registry.find(family, ["marginal"]).package != BUILT_IN
    )
    if found is None or is_own:
        found = registered_estimator(family)
    if found is None:
        advice = suggestion(family, [*_ESTIMATORS, "empirical"])
        raise CovaryError(f"'{family}' cannot be fitted. {advice}")
    return found


def _try_family(
    asked: str, distinct: Array, counts: Array, limits: Limits, *, adapts: bool
) -> Candidate | None:
    family, estimator = _find_estimator(asked, is_candidate=adapts)
    values = np.repeat(distinct, counts.astype(np.intp))
    try:
        with ignore_warnings(), np.errstate(all="ignore"):
            fitted = _within(limits, family, estimator(values), values)
            return _judged(asked, family, fitted, distinct, counts, adapts=adapts)
    except (ArithmeticError, RuntimeError, ValueError):
        # A family that cannot hold the data fails in any of these ways.
        return None


def _within(limits: Limits, family: str, fitted: Fitted, values: Array) -> Fitted:
    """The fit, cut at each limit that it can pass."""
    least, greatest = fitted.law.ppf([0.0, 1.0])
    if family in COUNTS:
        # SciPy puts a count's first quantile one below its least value.
        least += 1
    low = limits[0] if least < limits[0] else -math.inf
    high = limits[1] if greatest > limits[1] else math.inf
    if (low, high) == NO_LIMITS:
        return fitted
    if fitted.law.cdf(low) + fitted.law.sf(high) > _CUT_WORTH_A_REFIT:
        return refitted_within(family, fitted, values, (low, high))
    law = marginal(cut_to(format_call(family, **fitted.options), (low, high)))
    return fitted._replace(law=law, limits=(low, high))


def _judged(
    asked: str, family: str, fitted: Fitted, distinct: Array, counts: Array, *, adapts: bool
) -> Candidate | None:
    """The candidate that a fitted law makes, if it can hold the data.

    If it `adapts`, it is rounded for whole numbers, and cut at zero if it would pass it.
    """
    law = fitted.law
    rows = counts.sum()
    is_count = family in COUNTS or fitted.is_count
    if is_count and not is_whole(distinct):
        return None
    rounds = adapts and is_whole(distinct) and not is_count
    family_text = cut_to(_spelt(family, fitted, distinct), fitted.limits)
    text = f"rounded({family_text})" if rounds else family_text

    # A whole number stands for everything that rounds to it.
    reach = 0.5 if rounds or is_count else 0.0
    below = law.cdf(distinct - reach)
    upto = law.cdf(distinct + reach)
    log_likelihood = counts @ _log_chances(law, distinct, reach, below, upto)
    if not np.isfinite(log_likelihood):
        return None

    under_zero = float(law.cdf(-reach)) if distinct[0] >= 0 else 0.0
    over_zero = float(law.sf(reach)) if distinct[-1] <= 0 else 0.0
    crossing = under_zero + over_zero
    if adapts and crossing > _LARGEST_CUT:
        return None
    if adapts and crossing > NEGLIGIBLE_CROSSING:
        text = cut_at_zero(text, distinct)
        below = (below - under_zero) / (1 - crossing)
        upto = (upto - under_zero) / (1 - crossing)
        log_likelihood -= rows * math.log1p(-crossing)
        crossing = 0.0

    marginal(text)  # This raises if the rounded parameters give no law.
    bic = float(len(fitted.options) * math.log(rows) - 2 * log_likelihood)
    distance = _kolmogorov_distance(below, upto, counts)
    return Candidate(bic, distance, family, text, crossing, _has_variance(family_text), asked)


def _spelt(family: str, fitted: Fitted, distinct: Array) -> str:
    """The law as text. Data that lie far from zero need more digits to show their spread."""
    leading_digits = int(np.log10(np.abs(distinct).max() / np.ptp(distinct)))
    digits = _DIGITS + max(leading_digits, 0)
    shown = {name: float(f"{value:.{digits}g}") for name, value in fitted.options.items()}
    return format_call(family, **shown)


def _log_chances(law: Any, distinct: Array, reach: float, below: Array, upto: Array) -> Array:
    """The logarithm of each value's density, or of the probability within `reach` of it."""
    if reach == 0:
        return floats(law.logpdf(distinct))
    # In the upper half only the survival function keeps the digits of a small difference.
    from_above = law.sf(distinct - reach) - law.sf(distinct + reach)
    return floats(np.log(np.where(below < 0.5, upto - below, from_above)))


def _kolmogorov_distance(below: Array, upto: Array, counts: Array) -> float:
    """The largest gap from the data's distribution function, on either side of each step."""
    rows = counts.sum()
    shares = np.cumsum(counts) / rows
    gaps_after = upto - shares
    gaps_before = below - shares + counts / rows
    return float(np.abs(floats([gaps_after, gaps_before])).max())


def _has_variance(text: str) -> bool:
    """False only if the law is known to have none."""
    moments = marginal(text).stated_moments
    if moments is None:
        return True
    _, variance = moments
    return math.isfinite(variance)
