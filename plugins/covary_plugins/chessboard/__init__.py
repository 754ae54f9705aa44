"""Chessboard copulas, which reach matrices that no Gaussian copula can."""

from typing import Any

import covary
from covary_plugins.chessboard.sampler import Chessboard


@covary.hookimpl
def covary_samplers() -> dict[str, type[covary.Sampler[Any, Any]]]:
    return {"chessboard": Chessboard}
