"""Numbers as people read them: with thousands marks, and no more digits than they deserve."""

import math
from collections.abc import Sequence

# Figures that would need more decimals, or are larger, get an exponent.
_MOST_DECIMALS = 9
_LARGEST_PLAIN = 1e15
# No figure gets more digits than this, however small its scale.
_MOST_DIGITS = 10


def decimals_for(values: Sequence[float], scale: float, digits: int = 3) -> int:
    """The decimals that show so many digits of `scale`, or else one more of the greatest value."""
    greatest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    if not 0 < scale < math.inf:
        if all(value == round(value) for value in values if math.isfinite(value)):
            return 0
        scale, digits = greatest, digits + 1
    scale = max(scale, greatest * 10.0 ** (digits - _MOST_DIGITS))
    return max(digits - 1 - math.floor(math.log10(scale)), 0)


def shown(values: Sequence[float], scale: float = math.nan, digits: int = 3) -> list[str]:
    """Figures that belong together, with the same decimals. NaN is shown as nothing."""
    decimals = decimals_for(values, scale, digits)
    is_plain = decimals <= _MOST_DECIMALS and not any(
        _LARGEST_PLAIN <= abs(value) < math.inf for value in values
    )
    form = f"z,.{decimals}f" if is_plain else f".{digits + 1}g"
    return ["" if math.isnan(x) else format(x, form).replace("inf", "∞") for x in values]


def percent(share: float) -> str:
    """A chance, with digits enough to tell a small one from none, and a great one from all."""
    nearest_end = min(abs(share), abs(1 - share))
    decimals = 0 if nearest_end == 0 else max(-1 - math.floor(math.log10(nearest_end)), 0)
    return f"{100 * share:.{min(decimals, _MOST_DECIMALS)}f}%"
