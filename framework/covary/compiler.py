"""Compiling hot loops with numba."""

from collections.abc import Callable
from typing import TypeVar, cast

F = TypeVar("F", bound=Callable[..., object])


def compiled(function: F) -> F:
    """Compile on first call, without the GIL, and cache the result where there is a place to.

    This imports numba, so keep compiled functions in a module that is imported on first use.
    Keep each call short: Ctrl-C is noticed only between calls.
    """
    import numba

    options = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return cast(F, numba.njit(**options)(function))
