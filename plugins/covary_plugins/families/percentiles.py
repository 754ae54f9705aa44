"""Experts' percentiles: reading them, and finding the member of a family that meets two."""

import math
import re
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy

from covary import CovaryError, kit


class Point(NamedTuple):
    name: str
    p: float
    x: float


def read_percentiles(options: Mapping[str, object], count: int | None = 2) -> list[Point]:
    """p10=, p2.5=, p97_5= or median=, in rising order. With none given, an empty list."""
    points = []
    for name, value in options.items():
        found = re.fullmatch(r"[pP](\d+(?:[._]\d+)?)", "p50" if name == "median" else name)
        if not found or not 0 < (p := float(found[1].replace("_", ".")) / 100) < 1:
            raise CovaryError(
                f"there is no parameter '{name}'. Percentiles are written p10=, p2.5= and so on, "
                "between p0 and p100."
            )
        points.append(Point(name, p, kit.real_number(name, value)))
    points.sort(key=lambda point: point.p)
    if points and count is not None and len(points) != count:
        raise CovaryError(
            f"this takes {count} percentile{'s' * (count > 1)}, not {len(points)}. "
            "For three or more, use percentiles(...)."
        )
    for low, high in pairwise(points):
        if not (low.p < high.p and low.x < high.x):
            raise CovaryError(
                f"{low.name}={low.x:g} must be below {high.name}={high.x:g}. A percentile here "
                "is the chance of a smaller value, so p10 is the low one."
            )
    return points


def only(usage: str, *unused: object) -> None:
    """Refuse parameters that belong to another way of stating the family."""
    if any(value is not None and value != [] for value in unused):
        raise CovaryError(f"write {usage}.")


def require_inside(points: list[Point], low: float, high: float) -> None:
    for point in points:
        if not low < point.x < high:
            raise CovaryError(
                f"{point.name}={point.x:g} must lie strictly between {low:g} and {high:g}, "
                "where all its values lie."
            )


def location_scale(points: list[Point], quantile: Callable[[Any], Any]) -> tuple[float, float]:
    first, second = points
    low, high = quantile([first.p, second.p])
    scale = (second.x - first.x) / (high - low)
    return float(first.x - scale * low), float(scale)


def placed_law(family: str, points: list[Point], *shapes: float) -> kit.Marginal:
    """The family's member with these shapes, moved and stretched to meet two percentiles."""
    loc, scale = location_scale(points, kit.standard_law(family, *shapes).ppf)
    return kit.standard_law(family, *shapes, loc=loc, scale=scale)


def logs(points: list[Point]) -> list[Point]:
    require_inside(points, 0, math.inf)
    return [point._replace(x=math.log(point.x)) for point in points]


def root(miss: Callable[[float], float], low: float, high: float, failure: str) -> float:
    with np.errstate(all="ignore"):
        if not miss(low) * miss(high) <= 0:
            raise CovaryError(failure)
        return float(scipy.optimize.brentq(miss, low, high, xtol=1e-14, maxiter=300))


def normal_before_cut(points: list[Point], low: float, high: float) -> tuple[float, float] | None:
    """The normal that has these percentiles after a cut to [low, high]; None if none has."""
    first, second = points
    width = second.x - first.x

    def log_mass(a: float, b: float) -> float:
        a, b = (-b, -a) if a > 0 else (a, b)
        near, far = scipy.special.log_ndtr(b), scipy.special.log_ndtr(a)
        return float(near + np.log1p(-np.exp(far - near)))

    def below(x: float, score: float, sd: float) -> float:
        """The share under x, for the normal that gives the first percentile this score."""
        a, b, c = (score + (end - first.x) / sd for end in (low, x, high))
        return math.exp(log_mass(a, b) - log_mass(a, c))

    def score(sd: float) -> float:
        return root(lambda z: below(first.x, z, sd) - first.p, -1e4, 1e4, "")

    def miss(log_sd: float) -> float:
        sd = width * math.exp(log_sd)
        return below(second.x, score(sd), sd) - second.p

    # The widest normals put the whole range so far out that its probability underflows.
    for widest in np.arange(0.0, 6.0, 0.25):
        try:
            sd = width * math.exp(root(miss, -4, widest, ""))
        except CovaryError:
            continue
        return (first.x - sd * score(sd), sd) if abs(score(sd)) < 35 else None
    return None


def after_cut(
    family: Callable[[list[Point]], Any], points: list[Point], low: float, high: float
) -> kit.Marginal:
    """The member of any family that has these percentiles after a cut to [low, high]."""
    require_inside(points, low, high)
    wanted = kit.floats([point.p for point in points])

    def parent(scores: kit.Array) -> Any:
        shares = kit.normal_cdf(np.cumsum([scores[0], *np.exp(scores[1:])]))
        return family([point._replace(p=p) for point, p in zip(points, shares, strict=True)])

    def miss(scores: kit.Array) -> kit.Array:
        try:
            shares = parent(scores).cdf([low, *(point.x for point in points), high])
        except CovaryError:
            return np.ones(len(points))
        return kit.floats((shares[1:-1] - shares[0]) / (shares[-1] - shares[0]) - wanted)

    start = kit.normal_quantile(wanted)
    with np.errstate(all="ignore"):
        found = scipy.optimize.root(miss, [start[0], *np.log(np.diff(start))], tol=1e-13)
        if not np.abs(miss(found.x)).max() < 1e-10:
            raise CovaryError(
                f"no member of this family has these percentiles once cut to [{low:g}, {high:g}]: "
                "they lie too near the cut. Use percentiles(...) with the same limits."
            )
    return kit.Truncated(kit.numeric_marginal(parent(found.x)), low, high)
