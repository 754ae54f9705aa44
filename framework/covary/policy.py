"""Never silent: the one place that sets a status, and the one that warns."""

import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
import scipy

from covary.diagnosis import diagnose, diagnose_lags
from covary.errors import CovaryWarning, UnattainableError, listing
from covary.notes import Note, pair_name
from covary.numeric import Array
from covary.pipeline import Pipeline
from covary.report import Lag, Report, Status
from covary.steps import Result
from covary.target import Target
from covary.version import __version__

_gathered: ContextVar[list[str] | None] = ContextVar("gathered", default=None)


def versions() -> dict[str, str]:
    python = ".".join(map(str, sys.version_info[:3]))
    return {
        "covary": __version__,
        "python": python,
        "numpy": np.__version__,
        "scipy": scipy.__version__,
    }


def assess(target: Target, pipeline: Pipeline, results: Sequence[Result[Any]]) -> Report:
    """The report on what the last of a pipeline's results delivers."""
    last, requested = results[-1], target.correlation.values
    told = [note for result in results for note in result.notes]
    # A later step has taken the correlation over, so only the last one's misses still stand.
    notes = [*target.notes, *(note for note in told if note.kind in ("info", "warning"))]
    notes += [note for note in last.notes if note.kind in ("accuracy", "bound", "contradiction")]
    advice = [note for note in last.notes if note.kind == "method"]
    lags = {lag: Lag(wanted, last.lagged.get(lag)) for lag, wanted in target.lags.items()}
    status: Status = "unverified" if any(note.kind == "accuracy" for note in notes) else "exact"
    if (
        last.expected is None
        or not np.isfinite(last.expected).all()
        or lags.keys() - last.lagged.keys()
    ):
        status = "unverified"
    else:
        causes = []
        if (np.abs(last.expected - requested) > last.tolerance).any():
            causes = diagnose(target, last.expected, last.tolerance, advice)
        lag_misses = [
            (lag, int(i), int(j))
            for lag, wanted in target.lags.items()
            for i, j in np.argwhere(np.abs(last.lagged[lag] - wanted) > last.tolerance)
        ]
        if lag_misses:
            causes += diagnose_lags(target, lag_misses) or ([] if causes else advice)
        if causes or lag_misses:
            status = "approximated"
        notes = [*causes, *notes, *_filled(target, last.expected)]
    details = {key: value for result in results for key, value in result.details.items()}
    return Report(
        names=target.names,
        measure=target.measure,
        requested=requested,
        expected=last.expected,
        gaussian=details.pop("gaussian", None),
        status=status,
        tolerance=last.tolerance,
        notes=tuple(dict.fromkeys(notes)),
        lags=lags,
        details=details,
        pipeline=str(pipeline),
        promises=pipeline.promises,
        marginals=tuple(map(repr, target.marginals)),
        versions=versions(),
    )


def _filled(target: Target, expected: Array) -> list[Note]:
    if not np.isnan(target.correlation.values).any():
        return []
    linked = np.zeros(expected.shape, dtype=bool)
    for group in target.groups:
        linked[np.ix_(group, group)] = True
    i, j = np.nonzero(np.triu(linked & np.isnan(target.correlation.values)))
    pairs = [
        f"{pair_name(target.names[i[k]], target.names[j[k]])} = {expected[i[k], j[k]]:.3g}"
        for k in np.argsort(-np.abs(expected[i, j]), kind="stable")[:6]
    ]
    text = (
        f"Blank pairs follow from the stated ones: {listing(pairs, total=len(i))}. "
        'To make them 0, use unstated="zero" (--unstated zero).'
    )
    return [Note(text)] if pairs else []


def announce(report: Report, *, strict: bool) -> None:
    """Warn once of all that the user must know, or refuse a miss if `strict`."""
    serious: list[str] = [note for note in report.notes if note.kind != "info"]
    if report.status == "approximated":
        worst = [
            f"{row.name} is {row.expected:.6g}, not {row.requested:.6g}"
            for row in report.worst_pairs(3, with_rows=False)
            if abs(row.expected - row.requested) > report.tolerance
        ]
        serious.insert(
            0, f"The requested {report.measure} correlation is not met: {'; '.join(worst)}."
        )
        if strict:
            raise UnattainableError(" ".join(serious))
    warn(serious)


@contextmanager
def gathered() -> Iterator[list[str]]:
    """Collects the warnings that would be given inside, for the caller to pass on."""
    told: list[str] = []
    token = _gathered.set(told)
    try:
        yield told
    finally:
        _gathered.reset(token)


def warn(notes: Iterable[str]) -> None:
    """One warning, which points at the caller's own line."""
    text = " ".join(notes)
    if text and (told := _gathered.get()) is not None:
        told.append(text)
    elif text:
        frame, level = sys._getframe(), 1
        while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] == "covary":
            frame, level = frame.f_back, level + 1
        warnings.warn(text, CovaryWarning, stacklevel=level)
