"""A prepared pipeline, and each way of drawing rows from it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from covary.account.report import Report
from covary.account.status import at_own_points, of_first_rows, with_notes
from covary.account.warning import announce, serious_notes, warn
from covary.base.arguments import whole_number
from covary.base.arrays import Array
from covary.base.errors import CovaryError
from covary.base.limits import check_memory
from covary.base.notes import Note
from covary.formulas.columns import Formula, compile_condition
from covary.model.target import Target
from covary.run.chunking import Batch, rechunked
from covary.run.cluster import lazy_array
from covary.run.filtering import LARGEST_BATCH, RowFilter, RowTest
from covary.run.gaps import with_gaps
from covary.run.joint_law import JointLaw
from covary.run.own_points import read_points, supplied_scores
from covary.run.part import NO_LONGER
from covary.run.parts import Parts, Reader
from covary.run.paths import path_reader
from covary.run.rows import iterate_rows
from covary.run.runs import Run, seeded_scores
from covary.run.sample import Sample, sample_of
from covary.run.starts import read_start
from covary.run.table import Deriver
from covary.steps.by_section import PipelineBySection
from covary.steps.noise import RngLike, Seed, resolve_seed
from covary.steps.pipeline import Pipeline

if TYPE_CHECKING:
    import dask.array

# While one chunk is in use, the next is drawn and joined.
_CHUNKS_IN_MEMORY = 3


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Source:
    """A pipeline whose costly set-up is done, ready to draw. `covary.prepare` makes one.

    It holds no generator, so each call takes its own seed and any thread may draw from it. It
    pickles if its marginals and steps do.

    Attributes
    ----------
    target : Target
        What is wanted.

    Examples
    --------
    >>> import covary
    >>> target = covary.Target({"a": "gamma(2)", "b": "poisson(3)"}, {("a", "b"): 0.5})
    >>> source = covary.prepare(target)
    >>> source.sample(1000, rng=1).values.shape
    (1000, 2)
    >>> [len(chunk) for chunk in source.chunks(1000, size=400, rng=1)]
    [400, 400, 200]
    >>> bool(source.given({"b": (6, None)}).sample(100, rng=1)["b"].min() >= 6)
    True
    """

    target: Target
    _parts: Parts
    _deriver: Deriver
    _strict: bool
    # The sentences that the user has been warned of already.
    _told: Sequence[str]
    # The conditions of `where`, and the columns of `select`.
    _tests: tuple[RowTest | Formula, ...] = ()
    _selected: tuple[str, ...] | None = None

    def __repr__(self) -> str:
        return f"Source\n{self.report!r}"

    @property
    def pipeline(self) -> Pipeline | PipelineBySection:
        """How the inputs are drawn. By section, its `parts` holds the Pipeline of each."""
        return self._parts.pipeline

    @property
    def report(self) -> Report:
        """What the rows will be like, as far as that is known before they are drawn."""
        return self._parts.report

    @property
    def names(self) -> tuple[str, ...]:
        """The inputs, then the derived columns, then the outputs; or those that were selected."""
        return self._selected or self._deriver.columns.names

    @property
    def streams(self) -> tuple[str, ...]:
        """The names of the columns that `transform` takes. Those of the formulas come last."""
        return self._parts.streams + self._deriver.columns.streams

    def sample(self, n: int, rng: RngLike = None) -> Sample:
        """Draw a table of rows.

        Parameters
        ----------
        n : int
            The number of rows.
        rng : int, sequence of int or NumPy generator, optional
            The seed. Without one, a fresh seed is chosen and recorded in the report.

        Returns
        -------
        Sample
            The rows, with their report.
        """
        n = self._count(n)
        seed = resolve_seed(rng)
        saves_memory = self._selected is not None and self.pipeline.access != "whole"
        if n and (self._tests or saves_memory):
            return next(self.chunks(n, size=n, rng=seed))
        run = self._run(seed, is_in_parts=False)
        return self._as_sample(run, run.table(range(n)), seed)

    def chunks(self, n: int, size: int = 2**18, rng: RngLike = None) -> Iterator[Sample]:
        """Draw the rows of `sample(n, rng)` a part at a time, in the memory of a few parts.

        Parameters
        ----------
        n : int
            The number of rows in all.
        size : int, default 262144
            The number of rows in each part but the last.
        rng : int, sequence of int or NumPy generator, optional
            The seed.

        Returns
        -------
        iterator of Sample
            The parts, in order.

        Raises
        ------
        CovaryError
            If a step needs the whole table at once.
        """
        n = self._count(n)
        size = whole_number("size", size, 1)
        seed = resolve_seed(rng)
        rows = min(n, size)
        check_memory("a chunk", _CHUNKS_IN_MEMORY * rows * len(self.names), "Ask for smaller ones.")
        self._require_streaming("chunks")
        run = self._run(seed, is_in_parts=True)
        if self._tests:
            batches = run.batches(min(rows, LARGEST_BATCH), None)
        else:
            batches = run.batches(rows, n)
        tables = enumerate(rechunked(batches, n, size))
        return (self._as_sample(run, table, seed, place * size) for place, table in tables)

    def rows(self, rng: RngLike = None) -> Iterator[Any]:
        """Draw the rows of `sample` one at a time, without end.

        Parameters
        ----------
        rng : int, sequence of int or NumPy generator, optional
            The seed.

        Returns
        -------
        iterator of tuples
            Each row's items are also its attributes, as in `row.price`. Labels and dates stand
            as themselves.

        Raises
        ------
        CovaryError
            If a step needs the whole table at once.
        """
        seed = resolve_seed(rng)
        self._require_streaming("rows")
        run = self._run(seed, is_in_parts=True)
        batches = run.batches(1, self._parts.length)

        def blocks() -> Iterator[Array]:
            # No report goes with these rows, so the first block gives any warning.
            first = self._as_sample(run, next(batches), seed).values
            yield first
            start = len(first)
            for batch in batches:
                yield with_gaps(batch.values, self.names, self.target, seed, start)
                start += len(batch.values)

        labels = self._deriver.columns.labels
        own_labels = {name: labels[name] for name in self.names if name in labels}
        return iterate_rows(blocks(), self.names, own_labels)

    def paths(self, count: int, steps: int, *, start: Any = None, rng: RngLike = None) -> Array:
        """Draw many replications of a time series at once.

        Points, as in "sobol | varta", are spread across the paths, and each path has the right law.

        Parameters
        ----------
        count : int
            The number of paths.
        steps : int
            The length of each.
        start : mapping or data frame, optional
            For any inputs, the last observed value or the last few, oldest first. The paths go on
            from there, and whatever is not given is drawn. By default they start from the
            stationary law.
        rng : int, sequence of int or NumPy generator, optional
            The seed.

        Returns
        -------
        ndarray of shape (count, steps, len(names))
            The values, with labels as their positions. The start is not among them.

        Raises
        ------
        CovaryError
            If a value of `start` is impossible, or the source has a condition.

        Examples
        --------
        >>> import covary
        >>> source = covary.prepare(covary.Target({"flow": "normal(20, 5)"}, lags={1: 0.8}))
        >>> paths = source.paths(100_000, 12, start={"flow": 30}, rng=1)
        >>> paths.shape, paths[:, :3, 0].mean(axis=0).round(1)
        ((100000, 12, 1), array([28. , 26.4, 25.1]))
        """
        count, steps = whole_number("count", count), whole_number("steps", steps)
        if self._tests or self._parts.length is not None:
            raise CovaryError(
                "`where` or a given column would leave a path with steps out of line. Use the "
                "source from before that, and choose among the finished paths."
            )
        seed = resolve_seed(rng)
        known = read_start(self.target, start)
        if not count * steps:
            return np.empty((count, steps, len(self.names)))
        read = path_reader(self._parts, count, steps, known, seed)
        values = self._run(seed, is_in_parts=False, read=read).table(range(count * steps)).values
        values = with_gaps(values, self.names, self.target, seed, 0)
        return values.T.reshape(-1, count, steps).transpose(1, 2, 0)

    def transform(self, u: ArrayLike, rng: RngLike = None) -> Sample:
        """Turn your own points in the unit cube into rows of inputs.

        Parameters
        ----------
        u : array or data frame of shape (n, len(streams))
            The points, with one column for each of `streams`. A frame's columns may be named by
            them, in any order.
        rng : int, sequence of int or NumPy generator, default 0
            It serves only steps that need more randomness than the points.

        Returns
        -------
        Sample
            One row for each point. The rows follow the Target as far as the points are uniform.
        """
        if self._tests or any(part.has_own_points for part in self._parts.members):
            raise CovaryError(
                "this source chooses its own points. Prepare one without points or `where`."
            )
        points = read_points(u, self.streams)
        seed = resolve_seed(0 if rng is None else rng)
        if not self._count(len(points)):
            return self.sample(0, seed)
        for_formulas = points[:, len(self._parts.streams) :]
        scores, notes = supplied_scores(for_formulas, self._deriver.columns.streams)
        run = attrs.evolve(
            self._run(seed, is_in_parts=False),
            read=self._parts.reader_at(points, seed),
            scores=scores,
        )
        values, report = run.table(range(len(points)))
        return self._as_sample(run, Batch(values, at_own_points(with_notes(report, notes))), seed)

    def logpdf(self, x: ArrayLike) -> Array:
        """The logarithm of the inputs' joint density. A tied value counts with its probability.

        Parameters
        ----------
        x : array, data frame or Sample of shape (n, d)
            A column for each input, in the order of `target.names` unless the columns are named.

        Returns
        -------
        ndarray of shape (n,)
            The value for each row. It is minus infinity for a row that cannot occur.

        Raises
        ------
        CovaryError
            If the pipeline is no copula, or the copula has no density.

        Examples
        --------
        >>> import covary
        >>> target = covary.Target(["normal(0, 1)"] * 2, {(0, 1): 0.6})
        >>> covary.prepare(target).logpdf([[0, 0], [1, -1]]).round(4)
        array([-1.6147, -4.1147])
        """
        return JointLaw.of(self._parts).logpdf(x)

    def to_uniform(
        self, x: ArrayLike, order: Iterable[str | int] | None = None, rng: RngLike = None
    ) -> Array:
        """Turn rows of the inputs into independent uniforms, by Rosenblatt's transform.

        Each input becomes its conditional chance of being no greater, given the earlier ones.

        Parameters
        ----------
        x : array, data frame or Sample of shape (n, d)
            As for `logpdf`.
        order : iterable of str or int, optional
            Inputs or sections, in the order of conditioning. Any that are left out follow, in the
            order of `target.names`.
        rng : int, sequence of int or NumPy generator, optional
            The seed for tied values, each of which gets a random place within its interval.

        Returns
        -------
        ndarray of shape (n, d)
            The uniforms. The columns are in the order of `target.names`, whatever `order` is.

        Raises
        ------
        CovaryError
            If the pipeline is no copula with a conditional law, or an input never takes a value.

        Examples
        --------
        >>> import covary
        >>> source = covary.prepare(covary.Target(["normal(0, 1)"] * 2, {(0, 1): 0.6}))
        >>> u = source.to_uniform([[1, 0.6]])
        >>> u.round(4), source.from_uniform(u).round(6)
        (array([[0.8413, 0.5   ]]), array([[1. , 0.6]]))
        """
        return JointLaw.of(self._parts).to_uniform(x, order, resolve_seed(rng))

    def from_uniform(self, u: ArrayLike, order: Iterable[str | int] | None = None) -> Array:
        """Turn independent uniforms into rows of the inputs. It is the inverse of `to_uniform`.

        `transform` also makes rows from points, but as the sampler does: it may take further
        columns, has no inverse, and works out the derived columns too.

        Parameters
        ----------
        u : array or data frame of shape (n, d)
            A column for each input, in the order of `target.names` unless the columns are named.
        order : iterable of str or int, optional
            As for `to_uniform`.

        Returns
        -------
        ndarray of shape (n, d)
            The inputs' values, in the order of `target.names`.
        """
        return JointLaw.of(self._parts).from_uniform(u, order)

    def given(self, known: Mapping[str, object]) -> "Source":
        """Condition on what is known of some inputs.

        Parameters
        ----------
        known : mapping
            For each input, by name: a value; a `(lowest, highest)` tuple, with None for an open
            end; or a column with one value for each row. Text such as "p95" stands for that
            percentile.

        Returns
        -------
        Source
            It draws every input from the conditional law. This source is unchanged.

        Raises
        ------
        CovaryError
            If a step does not honour "given", or a value is impossible.
        """
        parts, notes = self._parts.given(known)
        if parts.members == self._parts.members:
            return self
        if parts.length is not None and self._tests:
            raise CovaryError(
                "`where` drops rows, so they would no longer line up with a given column. "
                "Give a value or a range, or leave `where` out."
            )
        warn(note for note in notes if note.kind != "info")
        return self._with_parts(parts)

    def where(self, condition: str | RowTest) -> "Source":
        """Keep only the rows that pass a condition.

        Parameters
        ----------
        condition : str or function
            A formula such as `"end > start"`. Or a function that takes a Sample of many rows and
            returns true or false for each, as in `lambda s: s["end"] > s["start"]`.

        Returns
        -------
        Source
            It draws until it has enough rows that pass. This source is unchanged.

        Raises
        ------
        CovaryError
            If dropping rows would undo what the pipeline arranges between them.
        """
        if not isinstance(condition, str) and not callable(condition):
            raise CovaryError("the condition must be a function, or a formula such as 'a > 0'.")
        if self.pipeline.access != "random":
            raise CovaryError(
                f"dropping rows would undo what '{self.pipeline}' arranges between them. "
                "Use a pipeline such as 'norta'."
            )
        if self._parts.length is not None:
            raise CovaryError(
                "dropping rows would undo the match of each row to a value of the given column. "
                "Give one value or a range, or drop the rows from the finished Sample."
            )
        test: RowTest | Formula
        if isinstance(condition, str):
            test = compile_condition(condition, self._deriver.columns.scope)
            note = Note(f"Only rows with {test.text} are kept. {NO_LONGER}")
        else:
            test = condition
            note = Note(f"Only rows that pass a condition are kept. {NO_LONGER}")
        changed = self._with_parts(self._parts.conditioned(note))
        return attrs.evolve(changed, tests=(*self._tests, test))

    def select(self, names: str | Iterable[str]) -> "Source":
        """Keep only some columns. The others are then held for a few rows at a time, if at all.

        Parameters
        ----------
        names : str or iterable of str
            Any of the Target's inputs, derived columns, outputs and sections, in the order wanted.

        Returns
        -------
        Source
            Its rows are this source's, in those columns. This source is unchanged.

        Examples
        --------
        >>> import covary
        >>> target = covary.Target(["gamma(2)"] * 3, outputs={"total": "x0 + x1 + x2"})
        >>> covary.prepare(target).select(["total"]).sample(1000, rng=1).values.shape
        (1000, 1)
        """
        if isinstance(names, str) or not isinstance(names, Iterable):
            names = [names]
        selected = self._deriver.columns.named(names)
        if not selected:
            raise CovaryError("no column is selected. Name at least one.")
        return attrs.evolve(self, selected=selected)

    def to_dask(self, n: int, rng: RngLike = None, *, size: int = 2**20) -> "dask.array.Array":
        """Describe the values of `sample(n, rng)` as a lazy array, for a cluster to draw.

        Parameters
        ----------
        n : int
            The number of rows.
        rng : int, sequence of int or NumPy generator, optional
            The seed.
        size : int, default 1048576
            The number of rows in each partition.

        Returns
        -------
        dask.array.Array
            Of the shape (n, len(names)). The values do not depend on `size` or on the workers.

        Raises
        ------
        CovaryError
            If the pipeline cannot draw a part of the rows alone.
        """
        if self.pipeline.access != "random" or self._tests:
            what = f"'{self.pipeline}' with `where`" if self._tests else f"'{self.pipeline}'"
            needs = "the whole table" if self.pipeline.access == "whole" else "the rows before"
            raise CovaryError(
                f"{what} needs {needs}, so no worker can draw a part alone. Use a pipeline such as "
                "'norta' or 'sobol | norta'."
            )
        draw = partial(self._values, resolve_seed(rng))
        return lazy_array(draw, self._count(n), len(self.names), whole_number("size", size, 1))

    def _count(self, n: object) -> int:
        count = whole_number("n", n)
        length = self._parts.length
        if length is not None and count > length:
            raise CovaryError(f"the given column has {length:,} values, so n cannot be {count:,}.")
        return count

    def _require_streaming(self, use: str) -> None:
        if self.pipeline.access == "whole":
            raise CovaryError(
                f"'{self.pipeline}' needs the whole table at once, so it has no `{use}`. "
                "Call `sample`, or use a pipeline such as 'norta'."
            )

    def _run(self, seed: Seed, *, is_in_parts: bool, read: Reader | None = None) -> Run:
        has_labels = bool(self._deriver.columns.labels)
        return Run(
            read=read or self._parts.reader(seed),
            scores=partial(seeded_scores, seed, is_wide=self.target._is_wide),
            deriver=self._deriver,
            selected=self._selected,
            row_filter=RowFilter(self._tests, has_labels) if self._tests else None,
            is_in_parts=is_in_parts,
            is_wide=self.target._is_wide,
        )

    def _values(self, seed: Seed, start: int, stop: int) -> Array:
        """Rows [start, stop) of every column, with no report."""
        run = self._run(seed, is_in_parts=True)
        if self._selected is None:
            values = run.table(range(start, stop), may_check=False).values
        else:
            stretches = run.stretches(range(start, stop))
            values = np.concatenate([run.table(rows, may_check=False).values for rows in stretches])
        return with_gaps(values, self.names, self.target, seed, start)

    def _with_parts(self, parts: Parts) -> "Source":
        """This source with other parts. What their report adds was warned of as it arose."""
        untold = set(serious_notes(self.report)) - set(self._told)
        told = [note for note in serious_notes(parts.report) if note not in untold]
        return attrs.evolve(self, parts=parts, told=told)

    def _as_sample(self, run: Run, batch: Batch, seed: Seed, start: int = 0) -> Sample:
        """The Sample of a run's rows from `start` on. Only a run's first may warn."""
        values, report = batch
        if not start and report is not self.report:
            announce(report, strict=self._strict, told=self._told)
        if run.row_filter is not None and len(values):
            report = run.row_filter.with_share(report)
        report = attrs.evolve(report, seed=seed)
        if self._selected is None:
            report = report._of_rows(values[:, : len(self.target.names)])
        else:
            report = of_first_rows(report, run.first_inputs, len(values))
        values = with_gaps(values, self.names, self.target, seed, start)
        rows = sample_of(self._deriver.columns, report, values, self._selected)
        return attrs.evolve(rows, copulas=[part.copula for part in self._parts.members])
