"""What a column's values look like: their decimals, and the limits that they keep to."""

import math
import re

import numpy as np

from covary.base.arrays import Array
from covary.base.text import format_value
from covary.fitting.options import NO_LIMITS, Limits

# Values with more decimals than this were never rounded.
_MOST_DECIMALS = 6
_PERCENT = re.compile(r"%|percent|per cent|(^|[\W_])pct", re.IGNORECASE)


def decimals_of(distinct: Array) -> int | None:
    """The decimals to which every value is rounded, or None."""
    for decimals in range(_MOST_DECIMALS + 1):
        rounded = np.round(distinct, decimals)
        # Single precision holds 0.1 as 0.10000000149.
        if (rounded == distinct).all() or (rounded.astype(np.float32) == distinct).all():
            return decimals
    return None


def natural_limits(name: str, distinct: Array) -> Limits:
    """Zero for values of one sign; and 1 for shares, or 100 for a column named as percentages."""
    if distinct[0] < 0:
        return (-math.inf, 0.0) if distinct[-1] <= 0 else NO_LIMITS
    if distinct[-1] <= 100 and _PERCENT.search(name):
        return 0.0, 100.0
    return 0.0, 1.0 if distinct[-1] <= 1 else math.inf


def cut_to(text: str, limits: Limits) -> str:
    """The text of a law that is kept within these limits."""
    ends = [
        f", {word}={format_value(end)}"
        for word, end in zip(("lower", "upper"), limits, strict=True)
        if math.isfinite(end)
    ]
    return f"truncated({text}{''.join(ends)})" if ends else text
