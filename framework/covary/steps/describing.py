"""A step as text."""

from typing import Any

import attrs

from covary.base.registry import registry
from covary.base.text import format_value


def describe(step: object, *, parameters: bool = False) -> str:
    """Write a step as pipeline text, with the options that differ from their defaults.

    Parameters
    ----------
    step : Sampler, Transform or Repairer
        The step. One that is not registered goes by the name of its class.
    parameters : bool, default False
        Whether to show real-valued options even at their defaults. A sampler's set its law.

    Returns
    -------
    str
        The text, which makes the same step again if it is registered.

    Examples
    --------
    >>> import covary
    >>> covary.kit.describe(covary.plugin("t-copula", df=3))
    't-copula(df=3)'
    """
    shown = []
    for field in _option_fields(step):
        value = getattr(step, field.name)
        is_parameter = parameters and isinstance(value, float)
        if is_parameter or not _is_default(value, field.default):
            shown.append(f"{field.alias}={format_value(value)}")
    name = registry.name_of(step)
    return f"{name}({', '.join(shown)})" if shown else name


def options_of(step: object) -> dict[str, object]:
    """Every option of a step, defaults included."""
    if attrs.has(type(step)):
        return {str(field.alias): getattr(step, field.name) for field in _option_fields(step)}
    attributes = getattr(step, "__dict__", {})
    return {name: value for name, value in attributes.items() if not name.startswith("_")}


def changed_options(step: object) -> list[str]:
    """The names of the options that are not at their defaults."""
    fields = _option_fields(step)
    return [
        str(own.alias) for own in fields if not _is_default(getattr(step, own.name), own.default)
    ]


def _option_fields(step: object) -> "list[attrs.Attribute[Any]]":
    step_class = type(step)
    if not attrs.has(step_class):
        return []
    return [field for field in attrs.fields(step_class) if field.init]


def _is_default(value: object, default: object) -> bool:
    # Only plain values are compared, since == on an array gives no single answer.
    return value is default or (isinstance(value, int | float | str | tuple) and value == default)
