"""Compiling hot loops with numba."""

import sys
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numpy as np

from covary.base.forks import fork_safe_lock
from covary.base.internals import numba_names

F = TypeVar("F", bound=Callable[..., object])

# Loading numba takes about a second, so this many seconds of work are done without it.
_PATIENCE_SECONDS = 0.25

_seconds_spent = 0.0
_lock = fork_safe_lock()


def _jit(function: F, **options: object) -> F:
    import numba

    njit: Any = numba.njit
    dispatcher = njit(nogil=True, error_model="numpy", **options)(function)
    numba_names.keep_warning_filters(dispatcher)
    numba_names.cache_on_disk(dispatcher, function)
    return cast(F, dispatcher)


def compiled(function: F) -> F:
    """Compile a function with numba on its first call, to run without the GIL.

    The machine code is kept on disk for later runs. If that cache is damaged or cannot be
    written, the function is compiled again.

    Parameters
    ----------
    function : callable
        A function of numbers and arrays that numba can compile in nopython mode. It may call
        other compiled functions. Division by zero gives infinity or NaN, as in NumPy.

    Returns
    -------
    callable
        The compiled function. It may fuse a product and a sum, so its last bits can differ from
        NumPy's.

    Notes
    -----
    This imports numba, so keep compiled functions in a module that is imported on first use.
    Keep each call short: Ctrl-C is noticed only between calls.

    Examples
    --------
    >>> import numpy as np
    >>> from covary import kit
    >>> @kit.compiled
    ... def total(values):
    ...     result = 0.0
    ...     for value in values:
    ...         result += value
    ...     return result
    >>> total(np.arange(4.0))
    6.0
    """
    return _jit(function, fastmath={"contract"})


def exactly_compiled(function: F) -> F:
    """As `compiled`, but with no fused operations, so that it gives NumPy's bits."""
    return _jit(function)


@cache
def _make_callable_from_compiled_code(helper: Callable[..., object]) -> None:
    import numba.extending

    register: Any = numba.extending.register_jitable
    register(error_model="numpy")(helper)


def compiling_pays(seconds: float) -> bool:
    """Count a call that would take this long in Python, and say whether to compile instead."""
    global _seconds_spent
    _seconds_spent += seconds
    return _seconds_spent >= _PATIENCE_SECONDS or "numba" in sys.modules


def compiled_once_it_pays(
    seconds: Callable[..., float],
    *helpers: Callable[..., object],
    plain: Callable[..., object] | None = None,
) -> Callable[[F], F]:
    """Run a loop in Python, or run `plain` in its place, until that has cost too much.

    `seconds` estimates a call's cost from its arguments, and `helpers` are the functions that the
    loop calls. No operations are fused, so both ways give the same bits.
    """

    def decorate(function: F) -> F:
        uncompiled = plain or function
        fast: F | None = None

        def compile_once() -> F:
            nonlocal fast
            with _lock:
                if fast is None:
                    for helper in helpers:
                        _make_callable_from_compiled_code(helper)
                    fast = exactly_compiled(function)
                return fast

        @wraps(function)
        def run(*arguments: Any) -> object:
            if fast is not None:
                return fast(*arguments)
            if compiling_pays(seconds(*arguments)):
                return compile_once()(*arguments)
            with np.errstate(all="ignore"):
                return uncompiled(*arguments)

        return cast(F, run)

    return decorate
