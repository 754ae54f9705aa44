"""Compiled loops for the integrals of a Profile, whose `pieces` are a table with a row for each."""

import math

import numpy as np

from covary.base.arrays import Array, Indices
from covary.base.compiler import compiled_once_it_pays
from covary.base.quadrature import gauss_legendre

# The columns of `pieces`: the two edges, 1 if the piece is flat, and its polynomial's coefficients
# in rising powers of a coordinate that runs from -1 to 1 across the piece.
LOWER = 0
UPPER = 1
FLAT = 2
FIRST_TERM = 3
LAST_TERM = 10

# The product of two pieces has twice the degree of one, so it gets twice the nodes.
_PRODUCT_NODES, _PRODUCT_WEIGHTS = gauss_legendre(16)
_SMOOTHING_NODES, _SMOOTHING_WEIGHTS = gauss_legendre(8)
# A normal lies beyond this many deviations with a chance of 6e-14, which smoothing leaves out.
_SMOOTHING_REACH = 7.5
# Just over a sixth of the whole reach from side to side, so that no piece needs a seventh panel.
_WIDEST_PANEL = 2.51

_PEAK_DENSITY = 1 / math.sqrt(2 * math.pi)
_ROOT_HALF = math.sqrt(0.5)

# Rough costs without numba, in seconds. They decide only when compiling starts, and no result.
_SECONDS_PER_ARRAY_STEP = 1e-5
_SECONDS_PER_NODE = 1e-8
_SECONDS_PER_PIECE = 1e-4


def _value_at(pieces: Array, k: int, z: float) -> float:
    """The polynomial of piece k at the score z."""
    t = (2 * z - pieces[k, LOWER] - pieces[k, UPPER]) / (pieces[k, UPPER] - pieces[k, LOWER])
    value = 0.0
    for column in range(LAST_TERM, FIRST_TERM - 1, -1):
        value = value * t + pieces[k, column]
    return value


def _normal_mass(lower: float, upper: float) -> float:
    if lower > 0:  # The mirror image has the same mass, and keeps its digits.
        lower, upper = -upper, -lower
    return 0.5 * (math.erfc(-upper * _ROOT_HALF) - math.erfc(-lower * _ROOT_HALF))


def _add_hermite_by_arrays(z: Array, previous: Array, current: Array, out: Array) -> None:
    """`add_hermite`, operation for operation."""
    for k in range(len(out)):
        out[k] += np.cumsum(current)[-1]  # Unlike np.sum, this adds in the loop's order.
        following = (z * current - math.sqrt(k) * previous) * (1 / math.sqrt(k + 1))
        previous, current = current, following


def _hermite_seconds(z: Array, previous: Array, current: Array, out: Array) -> float:
    return (_SECONDS_PER_ARRAY_STEP + _SECONDS_PER_NODE * len(z)) * len(out)


@compiled_once_it_pays(_hermite_seconds, plain=_add_hermite_by_arrays)
def add_hermite(z: Array, previous: Array, current: Array, out: Array) -> None:
    """Add the sum of current · He_k(z)/√k! to out[k], by the three-term recurrence.

    `previous` must start as zeros. It and `current` may be overwritten.
    """
    for k in range(len(out)):
        total = 0.0
        for node in range(len(z)):
            total += current[node]
        out[k] += total
        back = math.sqrt(k)
        scale = 1 / math.sqrt(k + 1)
        for node in range(len(z)):
            following = (z[node] * current[node] - back * previous[node]) * scale
            previous[node] = current[node]
            current[node] = following


def _comonotone_product(first: Array, second: Array) -> float:
    """E[g(Z) h(Z)], by walking along the pieces of g and of h together."""
    a, b = 0, 0
    total = 0.0
    while a < len(first) and b < len(second):
        lower = max(first[a, LOWER], second[b, LOWER])
        upper = min(first[a, UPPER], second[b, UPPER])
        if upper > lower and first[a, FLAT] and second[b, FLAT]:
            total += first[a, FIRST_TERM] * _normal_mass(lower, upper) * second[b, FIRST_TERM]
        elif upper > lower:
            half = (upper - lower) / 2
            for node in range(len(_PRODUCT_NODES)):
                z = lower + half * (_PRODUCT_NODES[node] + 1)
                weight = half * _PRODUCT_WEIGHTS[node] * _PEAK_DENSITY * math.exp(-z * z / 2)
                total += _value_at(first, a, z) * weight * _value_at(second, b, z)
        if first[a, UPPER] <= second[b, UPPER]:
            a += 1
        else:
            b += 1
    return total


def _products_seconds(pieces: Array, starts: Indices, i: Indices, j: Indices, out: Array) -> float:
    sizes = np.diff(starts)
    return _SECONDS_PER_PIECE * float(sizes[i].sum() + sizes[j].sum())


@compiled_once_it_pays(_products_seconds, _value_at, _normal_mass, _comonotone_product)
def comonotone_products(pieces: Array, starts: Indices, i: Indices, j: Indices, out: Array) -> None:
    """E[g(Z) h(Z)] for each pair of functions. Function k has the pieces from starts[k] on."""
    for pair in range(len(out)):
        first = pieces[starts[i[pair]] : starts[i[pair] + 1]]
        second = pieces[starts[j[pair]] : starts[j[pair] + 1]]
        out[pair] = _comonotone_product(first, second)


# One call is already too slow for Python, so this is compiled at once.
@compiled_once_it_pays(lambda *_: math.inf, _value_at, _normal_mass)
def smoothed(pieces: Array, x: Array, spread: float, out: Array) -> None:
    """E g(x + spread · W) for a standard normal W, at each of the ascending x."""
    reach = _SMOOTHING_REACH * spread
    start = 0
    for row in range(len(x)):
        while start < len(pieces) and pieces[start, UPPER] < x[row] - reach:
            start += 1
        total = 0.0
        k = start
        while k < len(pieces) and pieces[k, LOWER] < x[row] + reach:
            lower = max((pieces[k, LOWER] - x[row]) / spread, -_SMOOTHING_REACH)
            upper = min((pieces[k, UPPER] - x[row]) / spread, _SMOOTHING_REACH)
            if pieces[k, FLAT]:
                total += pieces[k, FIRST_TERM] * _normal_mass(lower, upper)
            else:
                panels = int((upper - lower) / _WIDEST_PANEL) + 1
                half = (upper - lower) / (2 * panels)
                for panel in range(panels):
                    for node in range(len(_SMOOTHING_NODES)):
                        w = lower + half * (2 * panel + 1 + _SMOOTHING_NODES[node])
                        weight = half * _SMOOTHING_WEIGHTS[node] * _PEAK_DENSITY
                        weight *= math.exp(-w * w / 2)
                        total += weight * _value_at(pieces, k, x[row] + spread * w)
            k += 1
        out[row] = total
