"""Families on a finite range."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from covary import CovaryError, kit
from covary.kit import positive_number, real_number, standard_law
from covary_plugins.families.percentiles import (
    Point,
    location_scale,
    logs,
    only,
    placed_law,
    read_percentiles,
    require_inside,
    root,
)

Number = float | None


def _range(low: Number, high: Number) -> tuple[float, float]:
    low, high = real_number("low", low), real_number("high", high)
    if low > high:
        raise CovaryError(f"low={low:g} is above high={high:g}. Swap them.")
    return low, high


def uniform(low: Number = None, high: Number = None, **percentiles: float) -> object:
    """uniform(low, high), or two percentiles."""
    if points := read_percentiles(percentiles):
        only("uniform(low, high), or two percentiles", low, high)
        return placed_law("uniform", points)
    low, high = _range(low, high)
    return standard_law("uniform", loc=low, scale=high - low) if high > low else low


def loguniform(low: Number = None, high: Number = None, **percentiles: float) -> object:
    """loguniform(low, high), whose logarithm is uniform; or two percentiles."""
    if points := read_percentiles(percentiles):
        only("loguniform(low, high), or two percentiles", low, high)
        start, width = location_scale(logs(points), kit.floats)
        low, high = math.exp(start), math.exp(start + width)
    low, high = _range(positive_number("low", low), high)
    return standard_law("loguniform", low, high) if high > low else low


def _peaked(
    shaped: Callable[[float], tuple[Any, ...]],
    low: Number,
    mode: Number,
    high: Number,
    points: list[Point],
) -> object:
    """`shaped` gives the family and its shapes, for a mode at that share of the range."""
    mode = real_number("mode", mode)
    if not points:
        low, high = _range(low, high)
        if not low <= mode <= high:
            raise CovaryError(
                f"mode={mode:g} is outside [{low:g}, {high:g}]. The order is low, mode, high."
            )
        if low == high:
            return low
        return standard_law(*shaped((mode - low) / (high - low)), loc=low, scale=high - low)
    only("low, mode and high; or mode= and two percentiles", low, high)

    def peak(share: float) -> float:
        start, width = location_scale(points, standard_law(*shaped(share)).ppf)
        return start + share * width

    failure = (
        f"with these percentiles the mode must lie between {peak(0):.6g} and {peak(1):.6g}, "
        f"not at {mode:g}. Move the mode, or use percentiles(...)."
    )
    share = root(lambda share: peak(share) - mode, 0, 1, failure)
    family, *shapes = shaped(share)
    return placed_law(family, points, *shapes)


def triangular(
    low: Number = None, mode: Number = None, high: Number = None, **percentiles: float
) -> object:
    """triangular(low, mode, high), or mode= and two percentiles."""
    return _peaked(lambda share: ("triang", share), low, mode, high, read_percentiles(percentiles))


def pert(
    low: Number = None,
    mode: Number = None,
    high: Number = None,
    weight: float = 4,
    **percentiles: float,
) -> object:
    """pert(low, mode, high, weight=4), or mode= and two percentiles."""
    weight = real_number("weight", weight, 0)

    def shaped(share: float) -> tuple[Any, ...]:
        return "beta", 1 + weight * share, 1 + weight * (1 - share)

    return _peaked(shaped, low, mode, high, read_percentiles(percentiles))


def beta(
    a: Number = None, b: Number = None, low: float = 0, high: float = 1, **percentiles: float
) -> object:
    """beta(a, b, low=0, high=1), or two percentiles in place of a and b."""
    low, high = _range(low, high)
    if points := read_percentiles(percentiles):
        only("beta(a, b, low, high), or two percentiles with low= and high=", a, b)
        require_inside(points, low, high)
        first, second = (point._replace(x=(point.x - low) / (high - low)) for point in points)
        failure = "no beta has these percentiles. Widen the range, or use percentiles(...)."

        def partner(a: float) -> float:
            return math.exp(
                root(
                    lambda b: scipy.special.betainc(a, math.exp(b), first.x) - first.p,
                    -60,
                    60,
                    failure,
                )
            )

        def miss(log_a: float) -> float:
            return float(
                scipy.special.betainc(np.exp(log_a), partner(np.exp(log_a)), second.x) - second.p
            )

        a = math.exp(root(miss, -8, 18, failure))
        b = partner(a)
    shapes = positive_number("a", a), positive_number("b", b)
    return standard_law("beta", *shapes, loc=low, scale=high - low) if high > low else low
