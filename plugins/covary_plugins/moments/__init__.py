"""Samples whose mean and covariance are exact."""

from typing import Any

import covary
from covary_plugins.moments.exact import ExactMoments
from covary_plugins.moments.wedderburn_li import WedderburnLi


@covary.hookimpl
def covary_samplers() -> dict[str, type[covary.Sampler[Any, Any]]]:
    return {"wedderburn-li": WedderburnLi}


@covary.hookimpl
def covary_transforms() -> dict[str, type[covary.Transform]]:
    return {"exact-moments": ExactMoments}
