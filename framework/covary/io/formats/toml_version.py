"""Which version of the model file a Target needs. The first is written while it will do."""

from covary.base.errors import CovaryError
from covary.base.registry import CALLABLE_KINDS, registry
from covary.base.text import Call, parse_marginal
from covary.matrix.loadings import Loadings
from covary.model.target import Target


def needs_format_2(target: Target) -> bool:
    """Whether it has more than plain distributions, and lookups of plain values from them."""
    if target.sections or target.outputs or isinstance(target.correlation.entries, Loadings):
        return True
    if target.learned or target.missing:
        return True
    texts = [*(law.to_text() or "" for law in target.marginals), *target.derived.values()]
    try:
        parsed = [parse_marginal(text) for text in texts]
    except CovaryError:
        return True
    lookups = parsed[len(target.names) :]
    return not all(_is_plain_lookup(each, target) for each in lookups) or _has_new_call(parsed)


def _is_plain_lookup(value: object, target: Target) -> bool:
    match value:
        case Call(name=name, arguments=(leader, list(), list(results))):
            has_laws = any(isinstance(result, Call) for result in results)
            return name.lower() == "lookup" and leader in target.names and not has_laws
    return False


def _has_new_call(value: object) -> bool:
    """Whether parsed text calls a function, or a distribution that the first release lacks."""
    if isinstance(value, list):
        return any(map(_has_new_call, value))
    if not isinstance(value, Call):
        return False
    if registry.has(value.name, CALLABLE_KINDS):
        entry = registry.find(value.name, CALLABLE_KINDS)
        if entry.gives_way or entry.kind == "function":
            return True
    return _has_new_call([*value.arguments, *value.options.values()])
