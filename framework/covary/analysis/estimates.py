"""A figure with its interval, and a table of such figures."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import attrs

from covary.base.figures import shown
from covary.base.notes import pair_name
from covary.plots.tornado import tornado

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Key = TypeVar("Key")

# A printed table has this many lines.
_MOST_SHOWN = 20


@attrs.frozen(repr=False)
class Estimate:
    """A figure that was estimated from random rows, with its 95% confidence interval.

    Attributes
    ----------
    value : float
        The estimate. `float(estimate)` gives it too, and a format such as `:.1f` applies to it.
    low, high : float
        The ends of the interval. They are NaN if there is none, and one is infinite if the rows
        say nothing of that side.
    remark : str
        Why there is no interval, or what else to know of it.

    Examples
    --------
    >>> from covary import analysis
    >>> analysis.Estimate(322_720.4, 321_515.9, 324_001.2)
    322,720 (321,516 to 324,001)
    """

    value: float = attrs.field(converter=float)
    low: float = attrs.field(default=math.nan, converter=float)
    high: float = attrs.field(default=math.nan, converter=float)
    remark: str = ""

    def __float__(self) -> float:
        return self.value

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else repr(self)

    def __repr__(self) -> str:
        return f"{self._figures()}. {self.remark}" if self.remark else self._figures()

    def _figures(self, *, as_share: bool = False) -> str:
        figures = [self.value, self.low, self.high]
        value, low, high = (
            [f"{figure:z.1%}" for figure in figures]
            if as_share
            else shown(figures, self.high - self.low, digits=2)
        )
        return value if math.isnan(self.low) else f"{value} ({low} to {high})"


class Estimates(dict[Key, Estimate]):
    """A dict of Estimates. Print it for a table, or `plot` it.

    A key that is a pair may be looked up in either order.

    Attributes
    ----------
    title : str
        What the figures are.
    """

    def __init__(
        self, figures: Mapping[Key, Estimate], title: str = "", *, are_shares: bool = False
    ) -> None:
        super().__init__(figures)
        self.title = title
        self._are_shares = are_shares

    def __reduce__(self) -> Any:
        return type(self), (dict(self),), self.__dict__

    def __missing__(self, key: Any) -> Estimate:
        mirrored: Any = key[::-1] if isinstance(key, tuple) else key
        if mirrored not in self:
            raise KeyError(key)
        return self[mirrored]

    def __repr__(self) -> str:
        largest = self._largest(_MOST_SHOWN)
        width = max((len(name) for name, _ in largest), default=0)
        lines = [self.title]
        for name, estimate in largest:
            lines.append(f"  {name.ljust(width)}  {estimate._figures(as_share=self._are_shares)}")
        if len(self) > len(largest):
            lines.append(f"  (the largest {len(largest)} of {len(self):,})")
        return "\n".join([*lines, *self._remarks()])

    def plot(self, most: int = 15) -> "Figure":
        """Draw a tornado plot: a bar for each figure, largest first, with its interval.

        Parameters
        ----------
        most : int, default 15
            How many bars to draw.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it. Elsewhere, call its `savefig`.
        """
        bars = [(name, own.value, own.low, own.high) for name, own in self._largest(most)]
        return tornado(bars, self.title, are_shares=self._are_shares)

    def _largest(self, most: int) -> list[tuple[str, Estimate]]:
        ranked = sorted(self.items(), key=lambda item: -abs(item[1].value))
        return [(_name_of(key), estimate) for key, estimate in ranked[:most]]

    def _remarks(self) -> list[str]:
        return list(dict.fromkeys(own.remark for own in self.values() if own.remark))


def _name_of(key: object) -> str:
    if not isinstance(key, tuple):
        return str(key)
    return f"within {key[0]}" if key[0] == key[1] else pair_name(*key)
