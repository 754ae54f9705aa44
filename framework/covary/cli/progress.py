"""What a terminal shows while a command works. A pipe or a file gets none of it."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from covary.base.stages import watching

if TYPE_CHECKING:
    from rich.progress import Progress

# Quicker work shows nothing, and so neither flickers nor pays for loading rich.
_SECONDS_BEFORE_SHOWN = 1.0


@contextlib.contextmanager
def working(job: str) -> Iterator[None]:
    """Show the job, or the stage of it that is under way, and the time that it has taken."""
    with _line(job, None) as line, watching(line.describe, job):
        yield


@contextlib.contextmanager
def counting(job: str, total: int) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with each count that is done."""
    with _line(job, total) as line:
        yield line.advance


@contextlib.contextmanager
def steps(first: str, total: int) -> Iterator[Callable[[str], None]]:
    """Gives a function to call with the name of each later step, as it starts."""
    with _line(first, total) as line:

        def start(name: str) -> None:
            line.advance(1)
            line.describe(name)

        yield start


class _Line:
    """One line of progress. It keeps count whether or not it is shown yet."""

    def __init__(self, description: str, total: int | None) -> None:
        self._description = description
        self._total = total
        self._done = 0
        self._started = time.monotonic()
        self._bar: Progress | None = None

    def describe(self, description: str) -> None:
        self._description = description
        self._update()

    def advance(self, count: int) -> None:
        self._done += count
        self._update()

    def show(self) -> None:
        from rich import console, progress

        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=console.Console(stderr=True),
            get_time=time.monotonic,
            transient=True,
            redirect_stdout=False,
        )
        bar.add_task(self._description, total=self._total)
        bar.tasks[0].start_time = self._started
        self._bar = bar
        self._update()
        bar.start()
        # A command that is stopped by force could not bring a hidden cursor back.
        bar.console.show_cursor()

    def erase(self) -> None:
        if self._bar is not None:
            self._bar.stop()

    def _update(self) -> None:
        if self._bar is not None:
            task = self._bar.task_ids[0]
            self._bar.update(task, description=self._description, completed=self._done)


@contextlib.contextmanager
def _line(description: str, total: int | None) -> Iterator[_Line]:
    line = _Line(description, total)
    if not sys.stderr.isatty():
        yield line
        return
    timer = threading.Timer(_SECONDS_BEFORE_SHOWN, line.show)
    timer.start()
    try:
        yield line
    finally:
        timer.cancel()
        timer.join()
        line.erase()
