"""The quantiles of very many inputs, with a table for each shape and not for each input."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from covary.base.arrays import Array, Indices, floats
from covary.base.errors import about_input
from covary.base.limits import check_memory
from covary.base.normal import normal_cdf, normal_quantile, normal_score
from covary.base.threads import check_interrupt
from covary.marginals.base import Marginal
from covary.marginals.risk_event import Event
from covary.marginals.shapes import Placement, placement_of
from covary.marginals.tables import Table, fixed_value
from covary.matching.quantile_table import QuantileTable

# Columns are worked on about this many values at a time, which stay in the processor's cache.
_VALUES_IN_TILE = 2**15
# What one shape's table takes.
_DOUBLES_IN_TABLE = 6_000
# The greatest double below 1.
_ALMOST_ONE = 1 - 2.0**-53


class _Column(NamedTuple):
    """An input that is `rest` with one chance, and with the other `shift` + `scale` × a shape."""

    place: int
    shift: float
    scale: float = 0.0
    chance_of_rest: float = 0.0
    chance: float = 1.0
    rest: float = 0.0


@attrs.frozen(eq=False, kw_only=True)
class _Alike:
    """Inputs of one shape. Each array has a line for each of them."""

    # That of the first, for an error.
    name: str
    places: Indices
    # None if an input that leaves `rest` always takes the value `shift`.
    table: QuantileTable | None
    shift: Array
    scale: Array
    # An input is `rest` at scores up to its threshold. These are None if no input has such a value.
    threshold: Array | None
    chance: Array
    rest: Array

    def apply(self, lines: Array) -> None:
        """Turn these inputs' lines of scores into values, in place."""
        for own in self._tiles(lines.shape[1]):
            check_interrupt()
            places = self.places[own]
            are_adjacent = places[-1] - places[0] == len(places) - 1
            where = slice(places[0], places[-1] + 1) if are_adjacent else places
            lines[where] = self._values(lines[where], own)

    def _tiles(self, rows: int) -> Iterator[slice]:
        step = max(_VALUES_IN_TILE // max(rows, 1), 1)
        return (slice(start, start + step) for start in range(0, len(self.places), step))

    def _values(self, scores: Array, own: slice) -> Array:
        if self.threshold is None:
            values = self._standard(np.array(scores, order="C"))
            values *= self.scale[own]
            values += self.shift[own]
            return values
        occurs = scores > self.threshold[own]
        if self.table is None:
            return np.where(occurs, self.shift[own], self.rest[own])
        # An event's size is placed by its share of the upper tail.
        line, row = np.nonzero(occurs)
        tail = np.minimum(normal_cdf(-scores[line, row]) / self.chance[own][line, 0], _ALMOST_ONE)
        sizes = self._standard(-normal_quantile(tail))
        values = np.zeros(scores.shape)
        values[line, row] = self.shift[own][line, 0] + self.scale[own][line, 0] * sizes
        return values

    def _standard(self, scores: Array) -> Array:
        assert self.table is not None
        with about_input(self.name):
            self.table.apply(scores.reshape(-1))
        return scores


@attrs.frozen(eq=False)
class SharedQuantiles:
    sets: tuple[_Alike, ...]

    @classmethod
    def of(cls, names: Sequence[str], laws: Sequence[Marginal]) -> "SharedQuantiles":
        columns: dict[Hashable, list[_Column]] = defaultdict(list)
        shapes: dict[Hashable, Placement | None] = {}
        by_law: dict[int, tuple[Placement | None, _Column]] = {}
        for place, law in enumerate(laws):
            if id(law) not in by_law:
                by_law[id(law)] = _form_of(law)
            shape, column = by_law[id(law)]
            key = (None if shape is None else shape.shape, column.chance_of_rest > 0)
            shapes.setdefault(key, shape)
            columns[key].append(_Column(place, *column[1:]))
        check_memory(
            f"the quantile tables of {len(shapes):,} shapes",
            _DOUBLES_IN_TABLE * len(shapes),
            "Let more inputs differ only in location and scale.",
        )
        return cls(tuple(_alike(names, shapes[key], own) for key, own in columns.items()))

    def apply(self, scores: Array) -> None:
        """Turn a table of scores, whose columns are contiguous, into values in place."""
        for alike in self.sets:
            alike.apply(scores.T)


def _form_of(law: Marginal) -> tuple[Placement | None, _Column]:
    """The law's shape, if it needs a table, and its numbers."""
    if isinstance(law, Table) and len(law.values) <= 2:
        low, high = law.values[0], law.values[-1]
        total = float(law.weights.sum())
        above = law.weights[-1] / total if len(law.values) == 2 else 0.0
        return None, _Column(0, high, chance_of_rest=law.weights[0] / total, chance=above, rest=low)
    if isinstance(law, Event):
        chances = {"chance_of_rest": 1 - law.chance, "chance": law.chance}
        size = fixed_value(law.impact)
        if size is not None and size > 0:
            return None, _Column(0, size, **chances)
        if law.impact.known_ends[0] >= 0 and not law.impact.has_ties:
            impact = placement_of(law.impact)
            return impact, _Column(0, impact.shift, impact.scale, **chances)
    own = placement_of(law)
    return own, _Column(0, own.shift, own.scale)


def _alike(names: Sequence[str], shape: Placement | None, columns: list[_Column]) -> _Alike:
    places, shift, scale, chance_of_rest, chance, rest = floats(columns).T[:, :, None]
    name = names[columns[0].place]
    table = None
    if shape is not None:
        with about_input(name):
            standard = shape.standard()
            table = QuantileTable(standard, standard.curve)
    return _Alike(
        name=name,
        places=places[:, 0].astype(np.intp),
        table=table,
        shift=shift.copy(),
        scale=scale.copy(),
        threshold=normal_score(chance_of_rest, chance) if chance_of_rest.any() else None,
        chance=chance.copy(),
        rest=rest.copy(),
    )
