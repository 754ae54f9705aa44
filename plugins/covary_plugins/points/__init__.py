"""Points: rows of independent inputs, which also serve as any sampler's noise."""

from typing import Any

import covary
from covary_plugins.points.simple import Antithetic, Independent, LatinHypercube
from covary_plugins.points.sobol import Sobol


@covary.hookimpl
def covary_samplers() -> dict[str, type[covary.Sampler[Any, Any]]]:
    return {
        "independent": Independent,
        "latin-hypercube": LatinHypercube,
        "sobol": Sobol,
        "antithetic": Antithetic,
    }
