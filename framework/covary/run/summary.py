"""Each output's mean, deviation and percentiles."""

import html
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from covary.account.warning import warn
from covary.base.arguments import real_number
from covary.base.arrays import Array, all_finite, floats
from covary.base.errors import CovaryError, listing
from covary.base.frames import needed
from covary.marginals.labels import Labels
from covary.matrix.names import positions

PERCENTILES = (5, 10, 50, 80, 90, 95, 99)

# A row's figures are shown to this many digits of its deviation.
_DIGITS = 3
# Figures that would need more decimals, or are larger, get an exponent.
_MOST_DECIMALS = 9
_LARGEST_PLAIN = 1e15


class _Figures(dict[str, float]):
    """One column's figures. "P80", as it is printed, finds "p80"."""

    def __missing__(self, key: str) -> float:
        if isinstance(key, str) and key.lower() in self:
            return self[key.lower()]
        raise KeyError(key)


@attrs.frozen(eq=False, repr=False)
class Summary(Mapping[str, Mapping[str, float]]):
    """The figures of some columns. Print it, or look one up as `summary["total"]["p80"]`.

    A column of numbers has "mean", "sd" and a key such as "p80" for each percentile. A column of
    labels or dates has the share of the rows that each takes.
    """

    _numbers: Mapping[str, Mapping[str, float]]
    _shares: Mapping[str, Mapping[str, float]]
    _remark: str = ""

    def __getitem__(self, name: str) -> Mapping[str, float]:
        every = {**self._numbers, **self._shares}
        try:
            (place,) = positions([name], list(every))
        except CovaryError:
            raise KeyError(name) from None
        return list(every.values())[int(place)]

    def __iter__(self) -> Iterator[str]:
        return iter([*self._numbers, *self._shares])

    def __len__(self) -> int:
        return len(self._numbers) + len(self._shares)

    def __repr__(self) -> str:
        table = self._table()
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = []
        for name, *cells in table:
            figures = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
            lines.append("  ".join([name.ljust(widths[0]), *figures]))
        return "\n".join([*lines, *self._sentences()])

    def _repr_html_(self) -> str:
        rows = ""
        for place, row in enumerate(self._table()):
            tag = "td" if place else "th"
            rows += f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in row)}</tr>"
        sentences = "".join(f"<p>{html.escape(text)}</p>" for text in self._sentences())
        return f"<table>{rows}</table>{sentences}"

    def to_pandas(self) -> Any:
        """Copy the figures of the columns of numbers to a pandas frame.

        Returns
        -------
        pandas.DataFrame
            It has a row for each of those columns.
        """
        return needed("pandas").DataFrame.from_dict(dict(self._numbers), orient="index")

    def _table(self) -> list[list[str]]:
        table = [[name, *_shown(figures)] for name, figures in self._numbers.items()]
        if not table:
            return []
        keys = next(iter(self._numbers.values()))
        return [["", *(key.replace("p", "P") for key in keys)], *table]

    def _sentences(self) -> list[str]:
        sentences = [
            f"{name}: {listing([f'{label} {share:.1%}' for label, share in shares.items()])}"
            for name, shares in self._shares.items()
        ]
        return [*sentences, self._remark] if self._remark else sentences


@attrs.define(eq=False)
class Tally:
    """Sums up rows as they stream past. Only the percentiles need the values to be kept."""

    names: Sequence[str]
    labels: Mapping[str, Labels]
    # Once it has this many values, the percentiles are left to those.
    most_kept: float = math.inf
    _count: int = 0
    # For each column, over its filled cells.
    _filled: Array | float = 0.0
    _means: Array | float = 0.0
    _squares: Array | float = 0.0
    _label_counts: dict[str, Any] = attrs.field(factory=dict)
    _kept: list[Array] = attrs.field(factory=list)

    def add(self, values: Array) -> None:
        """Take in rows that have a column for each name. Empty cells are passed over."""
        if not len(values):
            return
        columns = [_filled_cells(column) for column in values.T]
        counts = floats([len(column) for column in columns])
        means = floats([column.sum() for column in columns]) / np.maximum(counts, 1)
        squares = [
            np.square(column - mean).sum() for column, mean in zip(columns, means, strict=True)
        ]
        step = means - self._means
        share = counts / np.maximum(self._filled + counts, 1)
        # The squares about the joint mean are those about each part's, and those between them.
        self._squares = self._squares + floats(squares) + step**2 * self._filled * share
        self._means = self._means + step * share
        self._filled = self._filled + counts
        self._count += len(values)
        for name, column in zip(self.names, columns, strict=True):
            if name in self.labels:
                tally = np.bincount(column.astype(np.intp), minlength=len(self.labels[name]))
                self._label_counts[name] = self._label_counts.get(name, 0) + tally
        if sum(part.size for part in self._kept) < self.most_kept:
            self._kept.append(values)

    def summary(self, percentiles: Sequence[float] = PERCENTILES) -> Summary:
        levels = [real_number("a percentile", level, 0, 100) for level in percentiles]
        # Nobody wants P0.8 without any higher percentile.
        if 0.5 < max(levels, default=0) < 1:
            warn(
                [f"Percentiles are in percent, so these end at P{max(levels):g}. For P80, give 80."]
            )
        if not self._count:
            return Summary({}, {}, "There are no rows.")
        filled = np.asarray(self._filled)
        spread = np.asarray(self._squares) / np.where(filled > 1, filled - 1, np.nan)
        numbers = {}
        shares = {}
        for place, name in enumerate(self.names):
            if not filled[place]:
                continue
            if name in self.labels:
                counts = self._label_counts[name] / filled[place]
                shares[name] = dict(zip(map(str, self.labels[name]), counts.tolist(), strict=True))
                continue
            column = _filled_cells(np.concatenate([part[:, place] for part in self._kept]))
            points = np.percentile(column, levels, overwrite_input=True).tolist()
            numbers[name] = _Figures(
                mean=float(np.asarray(self._means)[place]),
                sd=math.sqrt(spread[place]),
                **{f"p{level:g}": point for level, point in zip(levels, points, strict=True)},
            )
        kept = sum(map(len, self._kept))
        remark = f"The percentiles are those of the first {kept:,} rows."
        return Summary(numbers, shares, remark if numbers and kept < self._count else "")


def _filled_cells(column: Array) -> Array:
    return column if all_finite(column) else column[~np.isnan(column)]


def _shown(figures: Mapping[str, float]) -> list[str]:
    """One row's figures with the same decimals, which are enough to tell its percentiles apart."""
    points = [value for key, value in figures.items() if key.startswith("p")]
    # Under a heavy tail the deviation is far wider than the percentiles are apart.
    scales = [figures["sd"], max(points, default=0) - min(points, default=0)]
    # Two percentiles that differ must show it, in their last digit at least.
    scales += [gap * 10 ** (_DIGITS - 1) for gap in np.diff(sorted(points))]
    scale = min((each for each in scales if each > 0), default=abs(figures["mean"]) or 1)
    decimals = max(_DIGITS - 1 - math.floor(math.log10(scale)), 0) if scale < math.inf else 0
    if decimals > _MOST_DECIMALS or max(map(abs, figures.values())) >= _LARGEST_PLAIN:
        return [f"{value:.{_DIGITS + 1}g}" for value in figures.values()]
    return [f"{value:z,.{decimals}f}" for value in figures.values()]
