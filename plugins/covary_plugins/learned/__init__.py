"""The copulas whose whole shape is learned from data."""

from typing import Any

import covary
from covary_plugins.learned.empirical import EmpiricalCopula
from covary_plugins.learned.vine import Vine


@covary.hookimpl
def covary_samplers() -> dict[str, type[covary.Sampler[Any, Any]]]:
    return {"empirical-copula": EmpiricalCopula, "vine": Vine}
