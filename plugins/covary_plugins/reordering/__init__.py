"""Transforms that reach a correlation by permuting each column."""

import covary
from covary_plugins.reordering.iman_conover import ImanConover
from covary_plugins.reordering.iterated import ImanConoverRK
from covary_plugins.reordering.swap import Swap


@covary.hookimpl
def covary_transforms() -> dict[str, type[covary.Transform]]:
    return {"iman-conover": ImanConover, "iman-conover-rk": ImanConoverRK, "swap": Swap}
