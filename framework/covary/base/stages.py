"""Saying which stage of a long job is under way, to a program that wants to show it."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

# Who is told of each change, and the stage in hand.
_watched: ContextVar[tuple[Callable[[str], None], str] | None] = ContextVar("stage", default=None)


@contextlib.contextmanager
def watching(show: Callable[[str], None], job: str) -> Iterator[None]:
    """Call `show` with each stage's name as it starts, and with the outer one's as it ends."""
    token = _watched.set((show, job))
    try:
        yield
    finally:
        _watched.reset(token)


@contextlib.contextmanager
def stage(name: str) -> Iterator[None]:
    """Name the work within. It does nothing unless someone is watching."""
    watched = _watched.get()
    if watched is None:
        yield
        return
    show, outer = watched
    show(name)
    with watching(show, name):
        yield
    show(outer)
