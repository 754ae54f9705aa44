"""Telling data frames apart, through narwhals, and importing the libraries that make them."""

import importlib
import sys
from typing import Any

import numpy as np

from covary.base.errors import CovaryError

# These are ruled out first, so that a run with no frame never spends time on importing narwhals.
_NEVER_FRAMES = (type(None), str, bytes, int, float, list, tuple, range, dict, np.ndarray)


def needed(package: str) -> Any:
    """The imported package, or an error that says how to install it."""
    try:
        return importlib.import_module(package)
    except ImportError:
        raise CovaryError(f"this needs {package}. Run: pip install {package}") from None


def narwhals() -> Any:
    """The stable interface of narwhals, imported on first use."""
    return needed("narwhals.stable.v2")


def _wrapped(thing: object) -> object:
    """The frame or series behind narwhals' interface, or anything else as it is."""
    return narwhals().from_native(thing, pass_through=True, allow_series=True)


def is_frame(thing: object) -> bool:
    """Whether it is a pandas, polars or Arrow table, or another that holds its rows in memory."""
    if isinstance(thing, _NEVER_FRAMES):
        return False
    try:
        return bool(narwhals().dependencies.is_narwhals_dataframe(_wrapped(thing)))
    except narwhals().exceptions.DuplicateError:  # The caller has better words for that.
        return True


def is_lazy_frame(thing: object) -> bool:
    if isinstance(thing, _NEVER_FRAMES) or is_frame(thing):
        return False
    return bool(narwhals().dependencies.is_narwhals_lazyframe(_wrapped(thing)))


def is_series(thing: object) -> bool:
    """Whether it is one column of such a frame."""
    if isinstance(thing, _NEVER_FRAMES) or is_frame(thing):
        return False
    return bool(narwhals().dependencies.is_narwhals_series(_wrapped(thing)))


def is_pandas_frame(thing: object) -> bool:
    """Whether it is a frame with an index, as those of pandas and its imitators are."""
    if isinstance(thing, _NEVER_FRAMES):
        return False
    if isinstance(thing, narwhals().DataFrame):  # Asking about a wrapped frame would warn.
        return False
    return bool(narwhals().dependencies.is_pandas_like_dataframe(thing))


def is_from(package: str, kind: str, thing: object) -> bool:
    """Whether it is of a class that narwhals does not cover. This imports nothing."""
    module = sys.modules.get(package)
    return module is not None and isinstance(thing, getattr(module, kind))


def as_frame(native: object) -> Any:
    """The frame behind narwhals' one interface."""
    return narwhals().from_native(native, eager_only=True)


def as_series(native: object) -> Any:
    """The column behind narwhals' one interface."""
    return narwhals().from_native(native, series_only=True)
