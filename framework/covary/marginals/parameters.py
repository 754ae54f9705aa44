"""The family and the numbers in a marginal's text."""

import inspect
import re
from collections.abc import Iterator

from covary.base.errors import CovaryError
from covary.base.registry import registry
from covary.base.text import Call, parse_marginal

# These change a law that is of another family.
_WRAPPERS = ("rounded", "truncated")
_NAMED_NUMBER = re.compile(r"(\w+)=(-?[\d.]+(?:e[-+]?\d+)?)(?=[,)])")


def family_in(text: str | None) -> str | None:
    call = _call_in(text)
    while call and call.name.lower() in _WRAPPERS and isinstance(_first(call), Call):
        call = _first(call)  # type: ignore[assignment]
    return None if call is None else call.name.lower()


def parameters_in(text: str | None) -> dict[str, float]:
    """Every number that is a parameter by itself. A name that comes again gets a number."""
    found: dict[str, float] = {}
    call = _call_in(text)
    # Arithmetic on a law is no call, but its named numbers can still be read.
    named = ((name, float(number)) for name, number in _NAMED_NUMBER.findall(text or ""))
    for name, value in named if call is None else _numbers(call):
        repeats = sum(key.rstrip("0123456789") == f"{name}_" or key == name for key in found)
        found[f"{name}_{repeats + 1}" if repeats else name] = value
    return found


def _call_in(text: str | None) -> Call | None:
    try:
        call = None if text is None else parse_marginal(text)
    except CovaryError:  # It is arithmetic on a law.
        return None
    return call if isinstance(call, Call) else None


def _first(call: Call) -> object:
    return next(iter([*call.arguments, *call.options.values()]), None)


def _numbers(value: object) -> Iterator[tuple[str, float]]:
    if isinstance(value, list):
        for item in value:
            yield from _numbers(item)
    if not isinstance(value, Call):
        return
    named = zip(_parameter_names(value), value.arguments, strict=False)
    for name, item in [*named, *value.options.items()]:
        if isinstance(item, int | float) and not isinstance(item, bool):
            yield name, float(item)
        else:
            yield from _numbers(item)


def _parameter_names(call: Call) -> list[str]:
    """The names of the arguments that the call gives by their places."""
    names = []
    if registry.has(call.name, ["marginal"]):
        signature = inspect.signature(registry.find(call.name, ["marginal"]).factory)
        own = signature.parameters.values()
        names = [one.name for one in own if one.kind <= one.POSITIONAL_OR_KEYWORD]
    return [*names, *(f"argument_{k + 1}" for k in range(len(names), len(call.arguments)))]
