"""Calling a plugin so that a fault names it."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

import attrs

from covary.base.arrays import all_finite, floats
from covary.base.errors import CovaryError, PluginError
from covary.base.limits import MAX_ORDER
from covary.base.registry import registry
from covary.matrix.entries import Entries
from covary.steps.declarations import MEASURES, Feature
from covary.steps.describing import describe
from covary.steps.repairer import Repairer
from covary.steps.result import Result


class _Honouring(Protocol):
    @property
    def honours(self) -> frozenset[Feature]: ...


def require(step: _Honouring, features: Iterable[Feature]) -> None:
    """Refuse a feature that the step would ignore."""
    ignored = set(features) - step.honours
    if ignored:
        feature = min(ignored)
        what = f"take more than {MAX_ORDER:,} inputs" if feature == "wide" else f"honour {feature}"
        raise CovaryError(f"'{describe(step)}' cannot {what}. {_way_out(step, feature)}")


def _way_out(step: _Honouring, feature: Feature) -> str:
    ways = []
    own_measures = sorted(step.honours & MEASURES)
    if feature in MEASURES and own_measures:
        ways.append(f"state the correlation as {' or '.join(own_measures)}")
    substitutes = _substitutes(step, feature)
    if substitutes:
        ways.append(f"use {' or '.join(substitutes)}")
    sentence = ", or ".join(ways) or "leave it out"
    return f"{sentence[0].upper()}{sentence[1:]}."


def _substitutes(step: _Honouring, feature: Feature) -> list[str]:
    """The names of the plugins that could take the step's place, and that honour the feature.

    Those that honour most come first.
    """
    breadth: dict[str, int] = {}
    for entry in registry.entries:
        # A factory may be a plain function, which declares nothing.
        honours = getattr(entry.factory, "honours", ())
        is_points = getattr(entry.factory, "kind", None) == "points"
        has_same_job = (entry.kind == "repairer") == isinstance(step, Repairer)
        # It treats each row alone, so it can keep a link but not make one.
        if is_points or getattr(entry.factory, "rowwise", False) is True:
            continue
        if isinstance(honours, Collection) and feature in honours and has_same_job:
            breadth[entry.name] = len(honours)
    return sorted(breadth, key=lambda name: -breadth[name])


@contextmanager
def attribute_errors_to(step: object) -> Iterator[None]:
    """Turn a crash into an error that names the step, which may be given by its name."""
    try:
        yield
    except (CovaryError, MemoryError):
        raise
    except Exception as error:
        name = step if isinstance(step, str) else describe(step)
        raise PluginError(
            f"the plugin '{name}' failed ({type(error).__name__}: {error})."
        ) from error


def validate_result(
    step: object, result: object, shape: tuple[int, ...] | None, order: int
) -> Result[Any]:
    """A step's result for `order` inputs, once it is known to have the right form.

    Its value must be a finite array of this `shape`. With no shape, it is a plan of any type.
    """
    if not isinstance(result, Result):
        raise _bad_return(step, f"a {type(result).__name__}, not a covary.Result")
    with attribute_errors_to(step):
        expected = result._expected
        if expected is not None and not isinstance(expected, Entries):
            expected = floats(expected)
        value = result.value if shape is None else floats(result.value)

    square = (order, order)
    if expected is not None:
        stated = (len(expected),) * 2 if isinstance(expected, Entries) else expected.shape
        if stated != square:
            raise _bad_return(step, f"an expected correlation of shape {stated}, not {square}")
    if shape is not None:
        if value.shape != shape:
            raise _bad_return(step, f"an array of shape {value.shape}, not {shape}")
        if not all_finite(value):
            raise _bad_return(step, "values that are not finite")
    return attrs.evolve(result, value=value, expected=expected)


def _bad_return(step: object, what: str) -> PluginError:
    return PluginError(f"the plugin '{describe(step)}' returned {what}. Tell its author.")
