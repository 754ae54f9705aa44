"""Which check serves each kind of plugin. A new kind needs only a line in `KINDS`."""

from collections.abc import Callable
from typing import Any, NamedTuple

from covary.dependence.copula import Copula
from covary.io.format import Format
from covary.steps.interfaces import Sampler, Transform
from covary.steps.repairer import Repairer
from covary.testing.copulas import check_copula
from covary.testing.formats import check_format
from covary.testing.marginals import check_marginal
from covary.testing.matrix_steps import check_matrix_sampler, check_repairer
from covary.testing.rows import check_rows
from covary.testing.verdicts import through_pickle


class Kind(NamedTuple):
    """What the plugins of one hook are, and how one is checked once it is built."""

    base: type
    check: Callable[[Any], None]


# A step is checked as a worker process would receive it.
def _check_sampler(sampler: Sampler[Any, Any]) -> None:
    if sampler.kind == "matrices":
        check_matrix_sampler(through_pickle(sampler))
        return
    if isinstance(sampler, Copula):
        check_copula(through_pickle(sampler))
    check_rows(through_pickle(sampler))


def _check_transform(transform: Transform) -> None:
    check_rows(through_pickle(transform))


def _check_repairer(repairer: Repairer) -> None:
    check_repairer(through_pickle(repairer))


# The keys are the registry's.
KINDS = {
    "sampler": Kind(Sampler, _check_sampler),
    "transform": Kind(Transform, _check_transform),
    "repairer": Kind(Repairer, _check_repairer),
    "format": Kind(Format, check_format),
    "marginal": Kind(object, check_marginal),
}


def kind_of(built: object) -> str:
    """The kind whose base class it has. A marginal needs none."""
    for name, kind in KINDS.items():
        if name != "marginal" and isinstance(built, kind.base):
            return name
    return "marginal"
