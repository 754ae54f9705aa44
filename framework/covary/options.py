"""attrs converters that check a plugin's options and name the one at fault.

Each passes None through where None is the option's default.
"""

import math
from collections.abc import Callable
from typing import Any

import attrs

from covary.errors import CovaryError, one_of
from covary.numeric import real_number, whole_number


def _converter(check: Callable[[str, Any], object]) -> Any:
    def convert(value: object, field: "attrs.Attribute[Any]") -> object:
        return None if value is None and field.default is None else check(field.name, value)

    return attrs.Converter(convert, takes_field=True)  # type: ignore[call-overload]


def number(low: float = -math.inf, high: float = math.inf) -> Any:
    return _converter(lambda name, value: real_number(name, value, low, high))


def whole(least: int = 0) -> Any:
    return _converter(lambda name, value: whole_number(name, value, least))


def choice(*choices: str) -> Any:
    return _converter(lambda name, value: one_of(name, value, choices))


def flag() -> Any:
    def check(name: str, value: object) -> bool:
        if not isinstance(value, bool | int) or value not in (0, 1):
            raise CovaryError(f"{name} must be true or false, not {value!r}.")
        return bool(value)

    return _converter(check)
