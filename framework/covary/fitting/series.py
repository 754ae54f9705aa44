"""Fitting a time series: its lags, made such that `varta` meets them."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from covary.base.arrays import Array, Indices
from covary.base.errors import CovaryError
from covary.base.notes import Note
from covary.base.threads import blas_threads
from covary.dependence.observations import Observations
from covary.fitting.choosing import pairs_to_look_at
from covary.fitting.lags import lagged_correlations, notes_on_trends
from covary.fitting.losses import gaussian_losses, notes_on_losses
from covary.model.target import Target
from covary.run.engine import start_engine
from covary.steps.pipeline import as_pipeline

# A repair that moves no correlation by more than this is not worth a warning.
_NOTABLE_MOVE = 0.02
# Rows count for no less than they would at this autocorrelation.
_STRONGEST = 0.99


def fit_series(
    data: Observations,
    series: Mapping[str, Array],
    lags: Sequence[int],
    rows: Indices,
    notes: list[Note],
    *,
    looks: bool,
) -> Target:
    """`data` holds these `rows` of the whole `series`. With `looks`, it tells what is lost."""
    if not series:
        raise CovaryError("no column has ordered values that vary, so there are no lags to learn.")
    plain = data.target
    laws = dict(zip(plain.names, plain.marginals, strict=True))
    stated = lagged_correlations(series, laws, plain.measure, lags, rows)
    target = Target(laws, plain.correlation, plain.measure, lags=stated)
    if looks:
        notes += notes_on_trends(series)
    if looks and len(data._varying) > 1:
        memory = memory_of(target)
        losses = gaussian_losses(pairs_to_look_at(data), worth=(1 - memory) / (1 + memory))
        way_out = "To keep it in independent rows, fit with copula='auto' and no lags."
        notes += notes_on_losses(losses, "'varta'", way_out)
    return _attainable(target, notes)


def memory_of(target: Target) -> float:
    """The share of its past that the most lasting input keeps at each step."""
    lag = min(target.lags)
    strongest = float(np.nan_to_num(np.abs(np.diag(target.lags[lag]))).max())
    return min(math.pow(strongest, 1 / lag), _STRONGEST)


def _attainable(target: Target, notes: list[Note]) -> Target:
    """The Target with the correlations that `varta` delivers, if it cannot deliver the data's."""
    with blas_threads(1):
        result = start_engine(as_pipeline(None, target), target)
    stated = {0: target.correlation.values, **target.lags}
    delivered = {0: np.asarray(result.expected), **result.lagged}
    move = max(np.nan_to_num(np.abs(delivered[lag] - stated[lag])).max() for lag in stated)
    if move <= result.tolerance:
        return target
    text = (
        "No stationary Gaussian series has all the data's correlations, so they were moved by up "
        f"to {move:.3g}."
    )
    if move > _NOTABLE_MOVE:
        notes.append(
            Note(
                f"{text} Fewer columns, or their changes in place of their levels, may need less.",
                "warning",
            )
        )
    else:
        notes.append(Note(text))
    moved = {lag: np.where(np.isnan(stated[lag]), np.nan, delivered[lag]) for lag in stated}
    laws = dict(zip(target.names, target.marginals, strict=True))
    now = target.correlation.replace(values=moved.pop(0))
    return Target(laws, now, target.measure, lags=moved)
