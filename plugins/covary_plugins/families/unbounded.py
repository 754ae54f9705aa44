"""Families with an open tail. With percentiles, `lower` and `upper` cut them, and the
percentiles hold after the cut."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from covary import CovaryError, kit
from covary.kit import positive_number, real_number, standard_law
from covary_plugins.families.built import cut_range
from covary_plugins.families.percentiles import (
    Point,
    after_cut,
    location_scale,
    logs,
    normal_before_cut,
    only,
    placed_law,
    read_percentiles,
    require_inside,
    root,
)

Number = float | None


def _from_percentiles(
    family: Callable[[list[Point]], Any], points: list[Point], lower: Number, upper: Number
) -> object:
    if lower is None and upper is None:
        return family(points)
    return after_cut(family, points, *cut_range(lower, upper))


def _uncut(lower: Number, upper: Number) -> None:
    only(
        "truncated(family(...), lower=, upper=) to cut a family given by its parameters",
        lower,
        upper,
    )


def _cut_normal(points: list[Point], low: float, high: float) -> tuple[float, float]:
    require_inside(points, low, high)
    if (found := normal_before_cut(points, low, high)) is not None:
        return found
    first, second = points
    reason = "they lie too near the cut"
    if (low, high) == (0, math.inf):
        # The widest such normal is an exponential.
        most = math.log1p(-second.p) / math.log1p(-first.p)
        reason = (
            f"{second.name}/{first.name} is {second.x / first.x:.3g}, and must be below {most:.3g}"
        )
    way_out = "a lognormal" if high == math.inf else "a beta"
    raise CovaryError(
        f"no normal that is cut there has these percentiles: {reason}. Use {way_out}."
    )


def normal(
    mean: Number = None,
    sd: Number = None,
    *,
    lower: Number = None,
    upper: Number = None,
    **percentiles: float,
) -> object:
    """normal(mean, sd), or two percentiles."""
    if mean is not None and sd is None and len(percentiles) == 1:
        _uncut(lower, upper)
        percentiles, mean = percentiles | {"median": mean}, None
    if points := read_percentiles(percentiles):
        only("normal(mean, sd), or two percentiles such as normal(p10=1, p90=3)", mean, sd)
        if lower is None and upper is None:
            return placed_law("norm", points)
        low, high = cut_range(lower, upper)
        mean, sd = _cut_normal(points, low, high)
        return kit.Truncated(standard_law("norm", loc=mean, scale=sd), low, high)
    if mean is None or sd is None:
        raise CovaryError(
            "write normal(mean, sd), or two percentiles such as normal(p10=1, p90=3)."
        )
    _uncut(lower, upper)
    mean = real_number("mean", mean)
    return standard_law("norm", loc=mean, scale=sd) if real_number("sd", sd, 0) else mean


def posnorm(lower: Number = None, upper: Number = None, **percentiles: float) -> object:
    """A normal cut at 0, with `lower` and `upper` as its 5% and 95% points after the cut."""
    return normal(lower=0, **_interval(lower, upper, percentiles))


def tnorm_0_1(lower: Number = None, upper: Number = None, **percentiles: float) -> object:
    """A normal cut to [0, 1], with `lower` and `upper` as its 5% and 95% points after the cut."""
    return normal(lower=0, upper=1, **_interval(lower, upper, percentiles))


def _interval(lower: Number, upper: Number, percentiles: dict[str, float]) -> dict[str, Any]:
    if read_percentiles(percentiles):
        only("either lower and upper, or two percentiles", lower, upper)
    return percentiles or {"p5": real_number("lower", lower), "p95": real_number("upper", upper)}


def lognormal(
    *unnamed: float,
    mean: Number = None,
    sd: Number = None,
    mu: Number = None,
    sigma: Number = None,
    lower: Number = None,
    upper: Number = None,
    **percentiles: float,
) -> object:
    """lognormal(mean=, sd=) of the values, lognormal(mu=, sigma=) of their log, or percentiles."""
    usage = (
        "lognormal(mean=, sd=) for the values themselves, lognormal(mu=, sigma=) for their "
        "logarithm, lognormal(median=, sigma=), or two percentiles such as p10= and p90="
    )
    if unnamed:
        raise CovaryError(f"its parameters are ambiguous, so name them. Write {usage}.")
    if sigma is not None and set(percentiles) == {"median"} and mu is None:
        mu = math.log(positive_number("median", percentiles.pop("median")))
    if points := read_percentiles(percentiles):
        only(usage, mean, sd, mu, sigma)
        low, high = cut_range(lower, upper)
        require_inside(points, low, high)
        if (low, high) != (-math.inf, math.inf):
            mu, sigma = _cut_normal(
                logs(points), math.log(low) if low > 0 else -math.inf, math.log(high)
            )
            return kit.Truncated(kit.numeric_marginal(lognormal(mu=mu, sigma=sigma)), low, high)
        mu, sigma = location_scale(logs(points), kit.normal_quantile)
    elif mean is not None and sd is not None:
        only(usage, mu, sigma)
        sigma = math.sqrt(
            math.log1p((real_number("sd", sd, 0) / positive_number("mean", mean)) ** 2)
        )
        mu = math.log(mean) - sigma**2 / 2
    elif mu is None or sigma is None or mean is not None or sd is not None:
        raise CovaryError(f"write {usage}.")
    _uncut(lower, upper)
    median = math.exp(real_number("mu", mu, -700, 700))
    return (
        standard_law("lognorm", sigma, scale=median) if real_number("sigma", sigma, 0) else median
    )


def _scale(usage: str, scale: Number, rate: Number) -> float:
    if rate is None:
        return positive_number("scale", 1.0 if scale is None else scale)
    only(usage, scale)
    return 1 / positive_number("rate", rate)


def gamma(
    shape: Number = None,
    *unnamed: float,
    scale: Number = None,
    rate: Number = None,
    mean: Number = None,
    sd: Number = None,
    lower: Number = None,
    upper: Number = None,
    **percentiles: float,
) -> object:
    """gamma(shape, scale=) or with rate=; gamma(mean=, sd=); or two percentiles."""
    usage = "gamma(shape, scale=), gamma(shape, rate=), gamma(mean=, sd=), or two percentiles"
    only(f"{usage}: a second number is ambiguous unless it is named", *unnamed)

    def through(points: list[Point]) -> Any:
        (first, second), quantile = logs(points), scipy.special.gammaincinv

        def miss(log_shape: float) -> float:
            low, high = np.log(quantile(math.exp(log_shape), [first.p, second.p]) + 1e-300)
            return float(high - low - (second.x - first.x))

        found = math.exp(
            root(miss, -4, 30, "no gamma has percentiles in this ratio. Use a lognormal.")
        )
        return standard_law("gamma", found, scale=points[1].x / quantile(found, second.p))

    if points := read_percentiles(percentiles):
        only(usage, shape, scale, rate, mean, sd)
        return _from_percentiles(through, points, lower, upper)
    _uncut(lower, upper)
    if mean is not None or sd is not None:
        only(usage, shape, scale, rate)
        mean, sd = positive_number("mean", mean), positive_number("sd", sd)
        shape, scale = (mean / sd) ** 2, sd * sd / mean
    return standard_law("gamma", positive_number("shape", shape), scale=_scale(usage, scale, rate))


def weibull(
    shape: Number = None,
    *unnamed: float,
    scale: Number = None,
    lower: Number = None,
    upper: Number = None,
    **percentiles: float,
) -> object:
    """weibull(shape, scale=), or two percentiles."""
    usage = "weibull(shape, scale=), or two percentiles"
    only(f"{usage}: a second number is ambiguous unless it is named", *unnamed)

    def through(points: list[Point]) -> Any:
        log_scale, spread = location_scale(
            logs(points), lambda p: np.log(-np.log1p(-kit.floats(p)))
        )
        return standard_law("weibull_min", 1 / spread, scale=np.exp(log_scale))

    if points := read_percentiles(percentiles):
        only(usage, shape, scale)
        return _from_percentiles(through, points, lower, upper)
    _uncut(lower, upper)
    return standard_law(
        "weibull_min", positive_number("shape", shape), scale=_scale(usage, scale, None)
    )


def exponential(
    *unnamed: float,
    mean: Number = None,
    scale: Number = None,
    rate: Number = None,
    **percentiles: float,
) -> object:
    """exponential(mean=), exponential(rate=), or one percentile."""
    usage = "exponential(mean=), exponential(rate=), or one percentile"
    only(f"{usage}: a number is ambiguous unless it is named", *unnamed)
    if points := read_percentiles(percentiles, 1):
        only(usage, mean, scale, rate)
        require_inside(points, 0, math.inf)
        scale = -points[0].x / math.log1p(-points[0].p)
    elif mean is not None:
        only(usage, scale, rate)
        scale = positive_number("mean", mean)
    return standard_law("weibull_min", 1, scale=_scale(usage, scale, rate))


def student_t(
    df: float,
    loc: Number = None,
    scale: Number = None,
    *,
    lower: Number = None,
    upper: Number = None,
    **percentiles: float,
) -> object:
    """student_t(df, loc=0, scale=1), or df and two percentiles."""
    df = positive_number("df", df)

    def through(points: list[Point]) -> Any:
        return placed_law("t", points, df)

    if points := read_percentiles(percentiles):
        only("student_t(df, loc, scale), or df and two percentiles", loc, scale)
        return _from_percentiles(through, points, lower, upper)
    _uncut(lower, upper)
    return standard_law(
        "t", df, loc=real_number("loc", 0 if loc is None else loc), scale=_scale("", scale, None)
    )
