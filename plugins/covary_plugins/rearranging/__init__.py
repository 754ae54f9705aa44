"""Rearranging rows so that a quantile of an output is as high, or as low, as it can be.

`terms` writes the output as a sum with a term for each input. `blocks` arranges a set of rows so
that its sums are level, and `pressing` does as much of that as a correlation allows. `search` joins
the two.
"""

import covary
from covary_plugins.rearranging.transform import Rearrange


@covary.hookimpl
def covary_transforms() -> dict[str, type[covary.Transform]]:
    return {"rearrange": Rearrange}
