"""Samplers of random correlation matrices."""

from typing import Any

import covary
from covary_plugins.matrices.around import Around
from covary_plugins.matrices.metropolis import CholeskyMH
from covary_plugins.matrices.onion import Onion
from covary_plugins.matrices.others import CVine, Polar, Rejection


@covary.hookimpl
def covary_samplers() -> dict[str, type[covary.Sampler[Any, Any]]]:
    return {
        "onion": Onion,
        "cholesky-mh": CholeskyMH,
        "c-vine": CVine,
        "polar": Polar,
        "rejection": Rejection,
        "around": Around,
    }
