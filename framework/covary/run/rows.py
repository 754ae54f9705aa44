"""Rows one at a time, as named tuples."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import chain
from math import isnan
from operator import itemgetter
from typing import Any

from covary.base.arrays import Array
from covary.marginals.labels import Labels

# Rows become Python objects this many at a time, which keeps those in the processor's cache.
_RUN = 1024


@cache
def row_type(names: tuple[str, ...]) -> type[tuple[Any, ...]]:
    """A tuple whose items are also attributes. Unlike a namedtuple's, any name will do."""

    def shown(row: tuple[Any, ...]) -> str:
        items = (f"{name}={item!r}" for name, item in zip(names, row, strict=True))
        return f"Row({', '.join(items)})"

    members: dict[str, Any] = {}
    for place, name in enumerate(names):
        if not name.startswith("__"):
            members[name] = property(itemgetter(place))
    members["__slots__"] = ()
    members["__repr__"] = shown
    members["__reduce__"] = lambda row: (_restore, (names, tuple(row)))
    members["_fields"] = names
    members["_asdict"] = lambda row: dict(zip(names, row, strict=True))
    return type("Row", (tuple,), members)


def _restore(names: tuple[str, ...], items: Sequence[Any]) -> tuple[Any, ...]:
    """Pickle cannot name a class that is made on first use."""
    return row_type(names)(items)


def iterate_rows(
    blocks: Iterator[Array], names: tuple[str, ...], labels: Mapping[str, Labels]
) -> Iterator[Any]:
    """The rows of each block in turn, with labels in place of their positions."""
    make = partial(tuple.__new__, row_type(names))

    def unpack(block: Array) -> Iterator[Any]:
        columns = block.T.tolist()
        for name, known in labels.items():
            place = names.index(name)
            columns[place] = [None if isnan(at) else known[int(at)] for at in columns[place]]
        return map(make, zip(*columns, strict=True))

    runs = (block[at : at + _RUN] for block in blocks for at in range(0, len(block), _RUN))
    # With `map` and `chain`, no Python code runs for a single row.
    return chain.from_iterable(map(unpack, runs))
