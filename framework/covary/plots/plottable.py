"""What the figures need of a Sample. They stand below it, so they cannot import it."""

from collections.abc import Mapping
from typing import Protocol

from covary.account.report import Report
from covary.base.arrays import Array
from covary.marginals.base import Marginal
from covary.marginals.labels import Labels


class Plottable(Protocol):
    """Named columns, with the laws that they were drawn from and the report on them."""

    @property
    def names(self) -> tuple[str, ...]: ...

    @property
    def report(self) -> Report: ...

    @property
    def labels(self) -> Mapping[str, Labels]: ...

    @property
    def _marginals(self) -> Mapping[str, Marginal]: ...

    @property
    def values(self) -> Array: ...

    def summary(self) -> Mapping[str, Mapping[str, float]]: ...

    def __len__(self) -> int: ...

    def __getitem__(self, name: str) -> Array: ...


def columns_to_plot(sample: Plottable) -> tuple[str, ...]:
    """The sample's outputs, and then the other columns that its report is about."""
    report = sample.report
    own = set(sample.names)
    return tuple(name for name in (*report.outputs, *report.names, *report.derived) if name in own)
