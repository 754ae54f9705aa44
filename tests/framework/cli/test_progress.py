"""What a terminal is shown while a command works."""

import io
import sys
import time

import attrs
import numpy as np
import pytest

import covary
from covary.base.stages import stage, watching
from covary.cli import progress, run

IMPOSSIBLE = """
measure = "pearson"
correlation = [["a", "b", 0.9], ["a", "c", 0.9], ["b", "c", -0.9]]
[inputs]
a = "normal(0, 1)"
b = "normal(0, 1)"
c = "normal(0, 1)"
"""
HIDE_CURSOR = "\x1b[?25l"
SHOW_CURSOR = "\x1b[?25h"


class Terminal(io.StringIO):
    def isatty(self):
        return True


def use(screen, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen)
    return screen


def wait_for(text, screen):
    deadline = time.monotonic() + 30
    while text not in screen.getvalue() and time.monotonic() < deadline:
        time.sleep(0.01)


def test_a_stage_gives_way_to_the_one_around_it():
    shown = []
    with watching(shown.append, "job"), stage("outer"), stage("inner"):
        pass
    with stage("unwatched"):
        pass
    assert shown == ["outer", "inner", "outer", "job"]


@pytest.mark.parametrize("command", [["sample", "-n", "10", "-o", "rows.csv"], ["check"]])
def test_a_slow_set_up_shows_its_stage(command, write, own_registry, monkeypatch):
    screen = use(Terminal(), monkeypatch)
    monkeypatch.setattr(progress, "_SECONDS_BEFORE_SHOWN", 0.01)

    @attrs.frozen
    class Slow(covary.Repairer):
        def repair(self, problem):
            wait_for("Repairing the matrix", screen)
            return covary.Result(np.eye(3))

    covary.register(Slow)
    run([*command, str(write("model.toml", IMPOSSIBLE)), "--pipeline", "slow | norta"])
    assert "Repairing the matrix" in screen.getvalue()


def test_a_count_is_kept_from_before_it_is_shown_and_the_cursor_stays(monkeypatch):
    screen = use(Terminal(), monkeypatch)
    monkeypatch.setattr(progress, "_SECONDS_BEFORE_SHOWN", 0.05)
    with progress.counting("Drawing [a]", 200) as advance:
        advance(50)
        wait_for("25%", screen)
        wait_for(SHOW_CURSOR, screen)
        shown = screen.getvalue()
    assert "Drawing [a]" in shown and "25%" in shown
    assert shown.rindex(SHOW_CURSOR) > shown.rindex(HIDE_CURSOR)


@pytest.mark.parametrize(("kind", "delay"), [(Terminal, 600), (io.StringIO, 0)])
def test_quick_work_and_a_pipe_show_nothing(kind, delay, monkeypatch):
    screen = use(kind(), monkeypatch)
    monkeypatch.setattr(progress, "_SECONDS_BEFORE_SHOWN", delay)
    with progress.working("Setting up"):
        time.sleep(0.3)
    assert not screen.getvalue()
