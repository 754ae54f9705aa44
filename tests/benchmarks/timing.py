"""Each time is the least of several, taken in turn with its baseline's."""

import importlib
import os
import shutil
import subprocess
import time
import tracemalloc
from contextlib import contextmanager
from unittest import mock

from threadpoolctl import threadpool_limits


def once(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def least(*works, budget=4.0):
    """Warm times. Work that takes longer than the budget is run once."""
    start, times = time.perf_counter(), [[once(work)[0]] for work in works]
    quick = max(map(min, times)) < budget
    while time.perf_counter() - start < budget or (quick and len(times[0]) < 3):
        for work, own in zip(works, times, strict=True):
            own.append(once(work)[0])
    return [min(own) for own in times]


def row(case, seconds, measured=None, unit="", target=None, also=""):
    def figure(x):
        return f"{x:,.0f}" if x >= 100 else f"{x:.3g}"

    shown = "" if measured is None else figure(measured) + unit
    verdict = "" if target is None else f"{target:,g}{' **missed**' * bool(measured > target)}"
    print(f"| {case} | {figure(seconds)} | {shown} | {verdict} | {also} |", flush=True)


def versus(case, work, baseline, unit, target=None, also="", budget=4.0):
    own, base = least(work, baseline, budget=budget)
    row(case, own, own / base, f"× {unit}", target, also)
    return own


def peak_bytes(work):
    """The most memory that NumPy and Python hold at once, the result included."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@contextmanager
def one_thread():
    with mock.patch.dict(os.environ, COVARY_THREADS="1"), threadpool_limits(1):
        yield


def peer(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        print(f"| {name} is not installed | | | | |")
        return None


def in_r(setup, expression):
    """The seconds that R takes for an expression, and the number it gives; None without R."""
    code = f"{setup}; seconds <- system.time(value <- {{{expression}}})[[3]]"
    code += "; cat(seconds, format(value, digits=12))"
    if shutil.which("Rscript"):
        done = subprocess.run(["Rscript", "-e", code], capture_output=True, text=True)
        if not done.returncode:
            return tuple(map(float, done.stdout.split()[-2:]))
    return None
