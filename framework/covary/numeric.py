"""Array types, argument checks and the standard normal law."""

import math
import numbers
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import scipy  # Its submodules load on first use, which keeps `import covary` quick.
from numpy.typing import NDArray

from covary.errors import CovaryError

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

EPS = float(np.finfo(np.float64).eps)


def floats(values: object) -> Array:
    return np.asarray(values, dtype=np.float64)


def numbers_from(what: str, values: object) -> Array:
    """A user's numbers as a new array, with NaN for None and for masked cells."""
    try:
        if np.iscomplexobj(values):  # type: ignore[arg-type]
            raise TypeError("complex numbers")
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise CovaryError(
            f"{what} must hold real numbers, in rows of one length ({error})."
        ) from None


def read_only(values: Array) -> Array:
    view = values.view()
    view.flags.writeable = False
    return view


def whole_number(what: str, value: object, least: int = 0) -> int:
    """`value` as an int. A float such as 1e6 counts."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number: Any = value
        if least <= number < math.inf and number == int(number):
            return int(number)
    raise CovaryError(f"{what} must be a whole number of at least {least}, not {value!r}.")


def real_number(what: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a finite float in [low, high]."""
    number: Any = value
    if not isinstance(value, numbers.Real) or isinstance(value, bool) or not abs(number) < 1e308:
        raise CovaryError(f"{what} must be a finite number, not {value!r}.")
    if not low <= number <= high:
        span = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise CovaryError(f"{what} must be {span}, not {number:g}.")
    return float(number)


def positive_number(what: str, value: object) -> float:
    number = real_number(what, value)
    if number <= 0:
        raise CovaryError(f"{what} must be above 0, not {number:g}.")
    return number


def normal_cdf(z: Array | float) -> Array:
    return floats(scipy.special.ndtr(z))


def normal_quantile(p: Array | float) -> Array:
    return floats(scipy.special.ndtri(p))


def normal_pdf(z: Array) -> Array:
    return floats(np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi))


def normal_mass(lower: Array, upper: Array) -> Array:
    """P(lower < Z < upper), with relative accuracy in both tails."""
    sign = np.where(lower > 0, -1.0, 1.0)
    return floats(sign * (normal_cdf(sign * upper) - normal_cdf(sign * lower)))


def normal_score(below: Array, above: Array) -> Array:
    """The z that splits the probability into `below` and `above`, from the smaller of the two."""
    z = normal_quantile(np.clip(np.minimum(below, above), 0, 1))
    return np.where(below <= above, z, -z)


@cache
def gauss_legendre(points: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return floats(nodes), floats(weights)


def panel_rule(lower: Array, upper: Array, points: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights, one row for each panel."""
    nodes, weights = gauss_legendre(points)
    half = (upper - lower)[:, None] / 2
    return lower[:, None] + half * (nodes + 1), half * weights


def first_true(test: Callable[[Array], Mask], low: Array, high: Array) -> Array:
    """The least float in (low, high] that passes a monotone test, or `high` if none does.

    It bisects the bit patterns, so 64 steps serve every scale.
    """

    def ordered(bits: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.where(bits < 0, np.iinfo(np.int64).min - bits, bits)

    failing, passing = ordered(floats(low).view(np.int64)), ordered(floats(high).view(np.int64))
    while np.any(failing + 1 < passing):
        middle = (failing >> 1) + (passing >> 1) + ((failing | passing) & 1)
        passed = test(ordered(middle).view(np.float64))
        failing, passing = np.where(passed, failing, middle), np.where(passed, middle, passing)
    return ordered(passing).view(np.float64)


def all_finite(values: Array) -> bool:
    # A sum is quicker than isfinite, and only an overflow needs the second look. BLAS is quicker
    # still, but its threads then spin on the cores that the next step needs.
    total = np.einsum("ijk"[: values.ndim] + "->", values)
    return math.isfinite(total) or bool(np.isfinite(values).all())
