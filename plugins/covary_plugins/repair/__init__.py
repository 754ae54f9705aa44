"""Repairers: from an invalid matrix to a valid one nearby."""

import covary
from covary_plugins.repair.nearest import Nearest
from covary_plugins.repair.programs import L1, Hybrid, LInf
from covary_plugins.repair.shrink import Shrink


@covary.hookimpl
def covary_repairers() -> dict[str, type[covary.Repairer]]:
    return {"nearest": Nearest, "l1": L1, "linf": LInf, "hybrid": Hybrid, "shrink": Shrink}
