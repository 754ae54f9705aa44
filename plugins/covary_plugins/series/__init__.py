"""Samplers of stationary time series."""

from typing import Any

import covary
from covary_plugins.series.varta import Varta


@covary.hookimpl
def covary_samplers() -> dict[str, type[covary.Sampler[Any, Any]]]:
    return {"varta": Varta}
