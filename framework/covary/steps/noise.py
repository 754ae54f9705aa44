"""The randomness that the core hands to a step.

Each name has its own stream in each block of rows, so a value depends only on the seed, the
name and the row.
"""

import math
import numbers
import secrets
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias, Union

import attrs
import numpy as np
from numpy.typing import NDArray

from covary.base.arrays import Array
from covary.base.errors import CovaryError
from covary.base.normal import normal_cdf
from covary.base.threads import parallel_map
from covary.matrix.names import clean_name
from covary.steps.noise_states import generator_from, hashed_state
from covary.steps.wide_noise import fill_columns, words_of, words_of_names

# Blocks double in size from the first to the largest, so that a short run draws little and a long
# one starts few streams. Changing either number would change every seed's rows.
FIRST_BLOCK = 256
LARGEST_BLOCK = 16_384
# Every block of a wide model has this many rows. With 100,000 inputs that is 100 MB.
WIDE_BLOCK = 128

# A seed that covary chooses goes into the report, and any JSON reader keeps this many bits.
_FRESH_SEED_BITS = 53
# A seed that is taken from a generator has this many words, of 31 or 32 bits each.
_SEED_WORDS = 4
# Handing columns to threads has a fixed cost, which is not worth paying for less work than this.
_MOST_UNTHREADED_COLUMNS = 8
_MOST_UNTHREADED_VALUES = 200_000
# The least double of full precision, and the greatest below 1.
_LEAST_UNIFORM = 2.0**-1022
_GREATEST_UNIFORM = 1 - 2.0**-53

# The quotes put off the import of `numpy.random`.
RngLike: TypeAlias = Union[
    int,
    np.integer[Any],
    Sequence[int],
    NDArray[np.integer[Any]],
    "np.random.SeedSequence",
    "np.random.Generator",
    "np.random.BitGenerator",
    "np.random.RandomState",
    None,
]
"""What `rng=` accepts.

A whole number of 0 or more, a sequence of them or a `SeedSequence` gives the same rows each time.
A NumPy generator is advanced, so it gives new rows each time. None chooses a fresh seed.
"""

Seed = int | tuple[int, ...]


@attrs.frozen
class PartSeed:
    """The seed of one part of a pipeline by section.

    An input's stream is the same in any part. All other streams, such as a t copula's scale,
    are the part's own, so that no two parts share one.
    """

    seed: Seed
    part: str
    inputs: frozenset[str]


AnySeed = Seed | PartSeed


def resolve_seed(rng: RngLike) -> Seed:
    """A seed that repeats the run, from anything that `numpy.random.default_rng` takes."""
    if rng is None:
        return secrets.randbits(_FRESH_SEED_BITS)
    if isinstance(rng, numbers.Integral) and int(rng) >= 0:
        return int(rng)
    if isinstance(rng, np.random.SeedSequence):
        return tuple(rng.generate_state(_SEED_WORDS).tolist())
    if isinstance(rng, np.random.RandomState):
        return tuple(rng.randint(2**31, size=_SEED_WORDS).tolist())
    if isinstance(rng, np.random.Generator | np.random.BitGenerator):
        return tuple(np.random.default_rng(rng).integers(2**32, size=_SEED_WORDS).tolist())
    if isinstance(rng, list | tuple | range | np.ndarray):
        parts = np.asarray(rng, dtype=object).ravel().tolist()
        if all(isinstance(part, numbers.Integral) and int(part) >= 0 for part in parts):
            return tuple(map(int, parts))
    raise CovaryError(
        f"the seed is {rng!r}. Give a whole number of 0 or more, a tuple of them, "
        "or a NumPy generator."
    )


def block_spans(
    start: int = 0, stop: float = math.inf, *, is_wide: bool = False
) -> Iterator[tuple[int, int]]:
    """The first row and the size of each block that meets [start, stop)."""
    if start >= stop:
        return
    first = _first_row_of_block(start, is_wide)
    while first < stop:
        # A block is as long as all those before it, within the two limits.
        size = WIDE_BLOCK if is_wide else min(max(first, FIRST_BLOCK), LARGEST_BLOCK)
        yield first, size
        first += size


def whole_blocks(rows: range, most: int | None = None, *, is_wide: bool = False) -> range:
    """The rows of every block that these rows meet, short of row `most`."""
    if not rows:
        return rows
    last, size = next(block_spans(rows.stop - 1, is_wide=is_wide))
    stop = last + size if most is None else min(last + size, most)
    return range(_first_row_of_block(rows.start, is_wide), stop)


def _first_row_of_block(row: int, is_wide: bool) -> int:
    if is_wide:
        return row - row % WIDE_BLOCK
    if row < FIRST_BLOCK:
        return 0
    if row < LARGEST_BLOCK:
        return 1 << (row.bit_length() - 1)  # The greatest power of two that is not above it.
    return row - row % LARGEST_BLOCK


@attrs.frozen(eq=False)
class Noise:
    """The randomness for some rows, which covary hands to a sampler or a transform.

    A step that draws only from its noise gets seeds, threads, chunks and clusters for nothing.
    What it takes from `normal` and `uniform` can also be supplied by points, such as `sobol`.
    Only covary makes a Noise.

    Attributes
    ----------
    n : int
        How many rows the step must return.
    start : int
        The position of the first of them in the whole run.

    Examples
    --------
    >>> import covary
    >>> from covary import kit
    >>> class Unlinked(covary.Sampler):
    ...     def draw(self, plan, noise):
    ...         scores = noise.normal(plan.names)
    ...         return covary.Result(kit.Quantiles.of(plan).at(scores))
    >>> alone = covary.sample(covary.Target({"b": "gamma(2)"}), 5, Unlinked(), rng=1)
    >>> target = covary.Target({"a": "poisson(3)", "b": "gamma(2)"})
    >>> beside_a = covary.sample(target, 5, Unlinked(), rng=1)
    >>> alone["b"].tolist() == beside_a["b"].tolist()
    True
    """

    n: int
    start: int
    _seed: AnySeed
    # The step's place in the pipeline, so that no two steps share a stream. A transform's
    # is 1 or more.
    _place: int = 0
    # Normal scores by name, where points or the user supply them.
    _supplied: Callable[[Sequence[str]], Array] | None = None
    # The stretch of the final table that these rows will fill, if there is one yet.
    _table: Array | None = None
    # A wide model has short blocks, and starts their streams in bulk.
    _is_wide: bool = attrs.field(default=False, kw_only=True)

    def table(self, width: int) -> Array:
        """An array to draw into. Rows that are returned in it need no copy.

        Parameters
        ----------
        width : int
            The number of columns.

        Returns
        -------
        ndarray of shape (n, width)
            Its columns are each contiguous, and its values are not yet set.
        """
        if self._table is not None and self._table.shape == (self.n, width):
            return self._table
        return np.empty((self.n, width), order="F")

    def normal(self, names: Sequence[str], out: Array | None = None) -> Array:
        """Standard normal values, with a column for each name.

        Parameters
        ----------
        names : sequence of str
            The streams to draw from. Equal names give equal columns, in one call or in several.
            A sampler lists the names that it uses in its `streams` method.
        out : ndarray of shape (n, len(names)), optional
            An array to fill, such as one from `table`. Its columns must each be contiguous.

        Returns
        -------
        ndarray of shape (n, len(names))
            `out` if it was given, and otherwise a new array.
        """
        if self._supplied is not None and out is None:
            return self._supplied(names)
        if out is None:
            out = np.empty((self.n, len(names)), order="F")
        if self._supplied is None:
            self._draw_normals(names, out)
        else:
            out[:] = self._supplied(names)
        return out

    def uniform(self, names: Sequence[str]) -> Array:
        """The same streams as `normal`, as probabilities.

        Parameters
        ----------
        names : sequence of str
            The streams to draw from.

        Returns
        -------
        ndarray of shape (n, len(names))
            Uniform values, strictly between 0 and 1.
        """
        return np.clip(normal_cdf(self.normal(names)), _LEAST_UNIFORM, _GREATEST_UNIFORM)

    def generator(self, key: str = "", *, shared: bool = False) -> "np.random.Generator":
        """A NumPy generator, for any randomness that `normal` and `uniform` cannot give.

        Parameters
        ----------
        key : str, optional
            Different keys give independent generators. The same key starts the same one again.
        shared : bool, default False
            Whether every block of rows gets the same generator, as a choice that is made once for
            the whole run needs. By default each block has its own.

        Returns
        -------
        numpy.random.Generator
            It follows from the run's seed. Points never supply it.
        """
        block = None if shared else self.start
        return generator_from(self._state("generator", str(key), block))

    def _draw_normals(self, names: Sequence[str], out: Array) -> None:
        spans = self._spans()
        if self._is_wide:
            self._draw_in_bulk(names, spans, out)
            return
        fill = _normal_filler()

        def fill_column(column: int) -> None:
            name = clean_name(names[column])
            for first, size in spans:
                row = first - self.start
                fill(self._state("column", name, first), out[row : row + size, column])

        columns = range(len(names))
        if len(spans) > 1 and len(names) > _MOST_UNTHREADED_COLUMNS:
            parallel_map(fill_column, columns, threaded=out.size > _MOST_UNTHREADED_VALUES)
        else:
            for column in columns:
                fill_column(column)

    def _draw_in_bulk(
        self, names: Sequence[str], spans: Sequence[tuple[int, int]], out: Array
    ) -> None:
        seed = self._seed
        if isinstance(seed, PartSeed):
            of_names = words_of_names(tuple(names), seed.part, seed.inputs)
            seed = seed.seed
        else:
            of_names = words_of_names(tuple(names))
        for first, size in spans:
            of_block = words_of(seed, self._place, "columns", first)
            fill_columns(of_names, of_block, out[first - self.start :][:size])

    def _spans(self) -> list[tuple[int, int]]:
        """The first row and the size of each stretch that has streams of its own."""
        # A transform has the whole table or just one block, so its streams need no blocks.
        is_for_transform = self._place > 0
        if is_for_transform:
            return [(self.start, self.n)]
        return list(block_spans(self.start, self.start + self.n, is_wide=self._is_wide))

    def _state(self, use: str, name: str, block: int | None) -> "np.random.SeedSequence":
        seed = self._seed
        if not isinstance(seed, PartSeed):
            return hashed_state(seed, self._place, use, name, block)
        part = [] if name in seed.inputs else [seed.part]
        return hashed_state(seed.seed, self._place, use, name, block, *part)


def _normal_filler() -> "Callable[[np.random.SeedSequence, Array], None]":
    """Two ways to the same numbers. The quick one is not worth loading numba for."""
    if "numba" in sys.modules:
        from covary.steps import noise_loops

        if noise_loops.is_faithful():
            return noise_loops.fill_normal
    return _fill_normal_by_numpy


def _fill_normal_by_numpy(state: "np.random.SeedSequence", out: Array) -> None:
    generator_from(state).standard_normal(out=out)
