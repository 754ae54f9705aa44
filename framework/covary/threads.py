"""How many threads covary uses, and the one way in which it uses them."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from covary.errors import CovaryError

T = TypeVar("T")
R = TypeVar("R")


def thread_count() -> int:
    """The cores that this process may use, capped by COVARY_THREADS."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    cap = os.environ.get("COVARY_THREADS", "").strip()
    if not cap:
        return cores
    if not cap.isdecimal() or int(cap) < 1:
        raise CovaryError(f"COVARY_THREADS is {cap!r}. Set it to 1 or more, or unset it.")
    return min(cores, int(cap))


class _Blas:
    """BLAS has one thread setting for the process, so overlapping callers share one limit."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.controller: Any = None
        self.limits: list[int] = []
        self.original: Any = None

    @contextmanager
    def limited(self, threads: int) -> Iterator[None]:
        with self.lock:
            if self.controller is None:
                from threadpoolctl import ThreadpoolController

                self.controller = ThreadpoolController().select(user_api="blas")
            if not self.limits:
                threads = min([threads, *(lib["num_threads"] for lib in self.controller.info())])
                self.original = self.controller.limit(limits=threads)
            elif threads < min(self.limits):
                self.controller.limit(limits=threads)
            self.limits.append(threads)
        try:
            yield
        finally:
            with self.lock:
                self.limits.remove(threads)
                if not self.limits:
                    self.original.restore_original_limits()
                elif threads < min(self.limits):
                    self.controller.limit(limits=min(self.limits))


_blas = _Blas()
blas_threads = _blas.limited


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="covary")


if hasattr(os, "register_at_fork"):  # A child process has none of its parent's threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)


class _Abandoned(BaseException):
    """Ends a helper's item once the caller has stopped."""


_helper = threading.local()


def check_interrupt() -> None:
    """Call this often in a long item of `parallel_map`: only the main thread sees Ctrl-C."""
    if getattr(_helper, "stop", None):
        raise _Abandoned


def parallel_map(work: Callable[[T], R], items: Iterable[T], *, threaded: bool = True) -> list[R]:
    """`work` on each item, with the same result for any number of threads.

    The caller works too, and each thread takes one item at a time, so an error or Ctrl-C stops
    it promptly.
    """
    waiting = deque(enumerate(items))
    if len(waiting) == 1 and 1 in _blas.limits:
        return [work(waiting[0][1])]
    results: list[Any] = [None] * len(waiting)
    stop: list[bool] = []

    def drain() -> None:
        try:
            while True:
                try:
                    place, item = waiting.popleft()
                except IndexError:
                    return
                results[place] = work(item)
        finally:
            waiting.clear()

    def assist() -> None:
        _helper.stop = stop
        drain()

    with blas_threads(1):
        extra = min(thread_count(), len(waiting)) - 1 if threaded else 0
        helpers = [_pool().submit(assist) for _ in range(extra)]
        try:
            drain()
            for helper in helpers:
                if not helper.cancel():
                    helper.result()
        finally:
            stop.append(True)
            wait([helper for helper in helpers if not helper.cancel()])
    return results
