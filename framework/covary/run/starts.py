"""The last observed values of a series, from which its paths start."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from covary.account.warning import warn
from covary.base import frames
from covary.base.arrays import Array
from covary.base.errors import CovaryError, located
from covary.base.normal import normal_quantile
from covary.marginals.base import Marginal
from covary.matrix.names import clean_name, positions
from covary.model.target import Target
from covary.run.conditions import known_value, score_interval
from covary.steps.interfaces import Known

# The very end of a continuous range has no density. It stands for this share of the law.
_OUTERMOST_SHARE = 0.005


def read_start(target: Target, start: Any) -> list[Known]:
    """Each named input's last scores, oldest first. A value that is not known has open ends."""
    if start is None:
        return []
    depth = max(target.lags, default=0)
    if not depth:
        raise CovaryError("the model has no lags, so its steps ignore the past. Leave start out.")
    known = []
    with located("start"):
        for name, values in _by_name(target, start).items():
            (place,) = positions([name], target.names).tolist()
            is_one = np.ndim(values) == 0
            cells = [values] if is_one else list(values)
            with located(f"'{name}'"):
                ends = [_interval(name, target.marginals[place], cell) for cell in cells[-depth:]]
            if ends:
                known.append(Known(place, *np.array(ends).T))
    return known


def _by_name(target: Target, start: Any) -> Mapping[str, Any]:
    if frames.is_frame(start):
        frame = frames.as_frame(start)
        _require_oldest_first(start, frame)
        frame = frame.tail(max(target.lags))
        columns = {clean_name(name): frame[name].to_list() for name in frame.columns}
        # A frame's other columns, such as its dates, are passed over if it has every input.
        lacking = [name for name in target.names if name not in columns]
        return columns if lacking else {name: columns[name] for name in target.names}
    if not callable(getattr(start, "items", None)):
        raise CovaryError("give the last values as a dict, such as {'flow': [28, 31]}, or a frame.")
    return dict(start.items())


def _require_oldest_first(native: Any, frame: Any) -> None:
    times = [frame[name].to_numpy() for name in frame.columns if frame[name].dtype.is_temporal()]
    if frames.is_pandas_frame(native) and native.index.dtype.kind == "M":
        times.append(native.index.to_numpy())
    if any(len(own) > 1 and (own[1:] < own[:-1]).all() for own in times):
        raise CovaryError("its dates run backwards. Sort it, so that the newest row comes last.")


def _interval(name: str, law: Marginal, cell: Any) -> tuple[float, float]:
    # NaN differs from itself.
    if cell is None or cell != cell:
        return -np.inf, np.inf
    value: Array = np.array(known_value(law, cell))
    least, greatest = law.ppf([0.0, 1.0])
    if value in (least, greatest) and value not in law.atoms.values and not law.has_unlisted_atoms:
        side = "lowest" if value == least else "highest"
        warn(
            [
                f"The start's {name} = {cell} is the very end of its range, so it is "
                f"taken as one of the {side} {_OUTERMOST_SHARE:.1%}."
            ]
        )
        edge = float(normal_quantile(_OUTERMOST_SHARE))
        return (-np.inf, edge) if value == least else (-edge, np.inf)
    lower, upper = score_interval(law, value, value, f"{name} = {cell}")
    return float(lower), float(upper)
