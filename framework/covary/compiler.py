"""Compiling hot loops with numba."""

import sys
import threading
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., object])

# Loading numba takes about a second, so this many seconds of work are done without it.
_PATIENCE = 0.25
_spent = [0.0]
_lock = threading.Lock()


def _jit(function: F, **options: object) -> F:
    import numba

    options |= {"nogil": True, "error_model": "numpy"}
    jit: Any = numba.njit
    try:
        return cast(F, jit(cache=True, **options)(function))
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return cast(F, jit(**options)(function))


def compiled(function: F) -> F:
    """Compile on first call, without the GIL, and cache the result where there is a place to.

    This imports numba, so keep compiled functions in a module that is imported on first use.
    Keep each call short: Ctrl-C is noticed only between calls.
    """
    return _jit(function, fastmath={"contract"})


def exactly_compiled(function: F) -> F:
    """As `compiled`, but with no fused operations, so that it gives NumPy's bits."""
    return _jit(function)


@cache
def _share(helper: Callable[..., object]) -> None:
    import numba.extending

    register: Any = numba.extending.register_jitable
    register(error_model="numpy")(helper)


def compiled_once_it_pays(
    seconds: Callable[..., float], *helpers: Callable[..., object], plain: Any = None
) -> Callable[[F], F]:
    """Run a loop in Python, or run `plain` in its place, until that has cost too much.

    `seconds` estimates a call's cost from its arguments, and `helpers` are the functions that the
    loop calls. No operations are fused, so both ways give the same bits.
    """

    def decorate(function: F) -> F:
        made: list[F] = []

        @wraps(function)
        def run(*arguments: Any) -> object:
            if not made:
                _spent[0] += seconds(*arguments)
                if _spent[0] < _PATIENCE and "numba" not in sys.modules:
                    with np.errstate(all="ignore"):
                        return (plain or function)(*arguments)
                with _lock:
                    for helper in helpers:
                        _share(helper)
                    made[:] = made or [_jit(function)]
            return made[0](*arguments)

        return cast(F, run)

    return decorate
