"""The account of a result: what was asked, what was delivered, and why they differ."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike

from covary.account import storage
from covary.account.achieved import Gauge
from covary.account.comparison import Comparison
from covary.account.findings import findings
from covary.account.pairs import Deferred, Lag, PairRow, computed, inputs_of_worst, worst_pairs
from covary.account.printout import Printout
from covary.base import formats
from covary.base.arrays import Array, Indices
from covary.base.errors import CovaryError
from covary.base.limits import MAX_ORDER
from covary.base.notes import Note
from covary.matrix.blocks import Blocks
from covary.matrix.correlation import is_by_section_or_factor
from covary.matrix.entries import LARGE_ORDER, Entries, Stated, Whole, as_entries, as_stated
from covary.matrix.grouped import of_some
from covary.matrix.names import positions
from covary.model.target import as_measure

Status = Literal["exact", "approximated", "unverified"]

# A printed report shows this many pairs.
_MOST_PAIRS = 10
# Of very many inputs, those of this many pairs are measured and plotted.
_PAIRS_IN_FOCUS = 25


def _entries_or_none(matrix: Entries | ArrayLike | None) -> Entries | None:
    return None if matrix is None else as_entries(matrix)


@attrs.frozen(eq=False, slots=False, repr=False, kw_only=True)
class Report:
    """What was asked, what was delivered, and why they differ. Print it to read it.

    Its matrices follow `names`, and are in the requested `measure` unless they say otherwise.
    They are written out only when you ask for one. For very many inputs, see `among`.

    Attributes
    ----------
    names : tuple of str
        The inputs.
    measure : str
        The measure of correlation. For a repair, it is "matrix".
    status : {"exact", "approximated", "unverified"}
        Whether `expected` meets the request within `tolerance`, misses it, or cannot be relied on.
    tolerance : float
        The accuracy of the method.
    notes : tuple of Note
        The causes of any miss, and all that was filled, changed or skipped.
    lags : mapping
        For each stated lag, an object with `requested`, `expected` and `achieved`.
    details : mapping
        Figures that the steps add.
    pipeline : str
        The pipeline, as text.
    promises : frozenset of str
        What holds for the rows: any of "iid", "marginals", "stratified" and "moments".
    marginals : tuple of str
        Each input's law, as text.
    seed : int or tuple of int or None
        What to pass as `rng` to draw the same rows again.
    rows : int or None
        The number of rows, or None before any are drawn.
    versions : mapping
        The releases of covary, Python, NumPy and SciPy.
    verdict : str
        What the check of the rows found, in words.
    options : mapping
        Every option of each step, defaults included, as text.
    sections : mapping
        The members of each section.
    derived, outputs : mapping
        The formula of each derived column, and of each output.

    Examples
    --------
    >>> import covary
    >>> target = covary.Target({"a": "gamma(2)", "b": "poisson(3)"}, {("a", "b"): 0.5})
    >>> report = covary.sample(target, 1000, rng=1).report
    >>> report.headline
    'exact (within 1e-06): 2 inputs, pearson, 1,000 rows, pipeline norta, seed 1'
    >>> print(f"{report.expected[0, 1]:.4f} {report.achieved[0, 1]:.1f}")
    0.5000 0.5
    """

    names: tuple[str, ...]
    measure: str
    _requested: Stated = attrs.field(converter=as_stated)
    _expected: Entries | None = attrs.field(converter=_entries_or_none)
    _gaussian: Entries | None = attrs.field(default=None, converter=_entries_or_none)
    status: Status
    tolerance: float
    notes: tuple[Note, ...] = ()
    lags: Mapping[int, Lag] = attrs.field(factory=dict)
    details: Mapping[str, Any] = attrs.field(factory=dict)
    pipeline: str = ""
    promises: frozenset[str] = frozenset()
    marginals: tuple[str, ...] = ()
    seed: int | tuple[int, ...] | None = None
    rows: int | None = None
    versions: Mapping[str, str] = attrs.field(factory=dict)
    verdict: str = ""
    options: Mapping[str, Mapping[str, str]] = attrs.field(factory=dict)
    sections: Mapping[str, tuple[str, ...]] = attrs.field(factory=dict)
    derived: Mapping[str, str] = attrs.field(factory=dict)
    outputs: Mapping[str, str] = attrs.field(factory=dict)
    _achieved: Deferred = None
    _sampling_error: Deferred = None
    _gauge: Gauge | None = None
    # The rows that `achieved` is measured on, if they are at hand.
    _measured: Array | None = None

    @property
    def requested(self) -> Array:
        """The stated correlation, with NaN for blanks."""
        return self._requested._written_out

    @property
    def expected(self) -> Array | None:
        """The correlation of the law that was sampled; after reordering, that of the rows.

        It is None if a step did not say.
        """
        return None if self._expected is None else self._expected._written_out

    @property
    def gaussian(self) -> Array | None:
        """The copula's own matrix, if there is one."""
        return None if self._gaussian is None else self._gaussian._written_out

    @cached_property
    def achieved(self) -> Array | None:
        """The correlation of the rows themselves, or None before any are drawn."""
        return computed(self._achieved)

    @cached_property
    def sampling_error(self) -> Array | None:
        """The standard error of `achieved` for independent rows; NaN where it is unreliable."""
        return computed(self._sampling_error)

    @property
    def contradicted(self) -> bool:
        """Whether the rows failed their check."""
        return any(note.kind == "check" for note in self.notes)

    @property
    def error(self) -> float:
        """The largest gap between a stated correlation and the expected one; NaN if unknown."""
        if self._expected is None or self.contradicted:
            return math.nan
        places = np.arange(len(self.names))
        diagonal = np.ones(len(places)), self._expected.at(places, places)
        gaps = []
        is_known = True
        at_lag_0 = self._pairs.requested, self._pairs.expected
        for requested, expected in [at_lag_0, diagonal, *self.lags.values()]:
            if expected is None:
                return math.nan
            gaps.append(float(np.nan_to_num(np.abs(expected - requested)).max(initial=0)))
            is_known &= not (np.isnan(expected) & ~np.isnan(requested)).any()
        # A miss is a miss, whatever the pairs that are not known may be.
        return max(gaps) if is_known or max(gaps) > self.tolerance else math.nan

    @property
    def headline(self) -> str:
        """The status and what was run, in one line."""
        facts = ["1 input" if len(self.names) == 1 else f"{len(self.names):,} inputs", self.measure]
        if self.rows is not None:
            facts.append(f"{self.rows:,} rows")
        if self.pipeline:
            facts.append(f"pipeline {self.pipeline}")
        if self.seed is not None:
            facts.append(f"seed {self.seed}")
        status: str = self.status
        if self.contradicted:
            status += " (the rows fail their check)"
        elif self.status == "exact":
            status += f" (within {self.tolerance:.2g})"
        elif self.status == "approximated" and self.error > self.tolerance:
            status += f" (off by up to {self.error:.3g})"
        return f"{status}: {', '.join(facts)}"

    def worst_pairs(self, most: int = _MOST_PAIRS, *, with_rows: bool = True) -> list[PairRow]:
        """List the stated pairs, by the gap in `expected` and then by the gap in `achieved`.

        The pairs that two sections cover are listed once, by one of the worst.

        Parameters
        ----------
        most : int, default 10
            How many to list.
        with_rows : bool, default True
            Whether to measure the rows, which takes time in a large sample.

        Returns
        -------
        list of named tuples
            Each has `name`, `requested`, `expected`, `achieved` and `sampling_error`, with NaN
            for a figure that is not known.
        """
        if not with_rows:
            lags = {lag: matrices.with_achieved(None) for lag, matrices in self.lags.items()}
            return worst_pairs(self._pairs, [None, None], lags, self.tolerance, most)
        shown = self._focus
        if most > _PAIRS_IN_FOCUS and shown is not self:
            shown = self._at(inputs_of_worst(self._pairs, most))
        measured = [shown.achieved, shown.sampling_error]
        return worst_pairs(shown._pairs, measured, shown.lags, self.tolerance, most)

    def among(self, names: Iterable[str]) -> "Report":
        """Narrow the report's matrices to some inputs, where those of all would be too large.

        Parameters
        ----------
        names : iterable of str
            The inputs, in the order wanted.

        Returns
        -------
        Report
            Its matrices are those of these inputs. Its status and notes are still the whole run's.

        Examples
        --------
        >>> import covary
        >>> laws = {f"x{i}": "gamma(2)" for i in range(20_000)}
        >>> target = covary.Target(laws, {("all", "all"): 0.3}, sections={"all": list(laws)})
        >>> covary.prepare(target).report.among(["x0", "x19999"]).expected.round(6).tolist()
        [[1.0, 0.3], [0.3, 1.0]]
        """
        return self._at(positions([names] if isinstance(names, str) else names, self.names))

    def to_dict(self) -> dict[str, Any]:
        """Turn the report into plain data.

        Returns
        -------
        dict
            The fields and the format's `version`, in types that JSON can hold, with None for NaN.
        """
        fields = {name: getattr(self, name) for name in storage.PLAIN_FIELDS}
        return storage.to_stored(fields | self._matrices_to_store())

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Report":
        """Read a report that this release or an earlier one stored.

        Parameters
        ----------
        stored : mapping
            What `to_dict` returned, or what `json.load` makes of a JSON report.

        Returns
        -------
        Report
            The report, whole.
        """
        storage.check_version(stored)
        try:
            return cls(**storage.from_stored(stored))
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise CovaryError(f"the report is damaged ({type(error).__name__}: {error}).") from None

    def to_json(self) -> str:
        """Write the report as JSON.

        Returns
        -------
        str
            The data of `to_dict`, with one field on each line.
        """
        fields = self.to_dict().items()
        lines = [f" {json.dumps(name)}: {json.dumps(value)}" for name, value in fields]
        return "{\n" + ",\n".join(lines) + "\n}\n"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report to a file. `Sample.save_report` adds plots of the rows.

        Parameters
        ----------
        path : str or path
            Its suffix chooses the format: .json, .html, .txt, or one that a plugin adds.
        """
        formats.save_report(self, None, path)

    def __repr__(self) -> str:
        return self._printout().as_text()

    def _repr_html_(self) -> str:
        return self._printout().as_html()

    def _of_rows(self, values: Array) -> "Report":
        """The report on these rows, which are measured only if someone asks."""
        gauge = self._gauge or Gauge(as_measure(self.measure))
        lags = {
            lag: matrices.with_achieved(partial(gauge.at_lag, values, lag))
            for lag, matrices in self.lags.items()
        }
        return attrs.evolve(
            self,
            rows=len(values),
            lags=lags,
            achieved=partial(gauge.correlation, values),
            sampling_error=partial(gauge.error, values),
            measured=values,
        )

    @cached_property
    def _pairs(self) -> Comparison:
        return Comparison.of(self.names, self._requested, self._expected)

    @property
    def _is_large(self) -> bool:
        """Whether it has a structure, and too many inputs for all to be measured unasked."""
        return len(self.names) > LARGE_ORDER and not isinstance(self._requested, Whole)

    @cached_property
    def _places_in_focus(self) -> Indices:
        places = inputs_of_worst(self._pairs, _PAIRS_IN_FOCUS)
        return places if len(places) else np.arange(2)

    @property
    def _focus(self) -> "Report":
        """The report that is printed and plotted: this one, or that of its worst pairs' inputs."""
        return self._of_worst_pairs if self._is_large else self

    @cached_property
    def _of_worst_pairs(self) -> "Report":
        return self._at(self._places_in_focus)

    def _at(self, places: Indices) -> "Report":
        def part(matrix: Deferred) -> Array | None:
            whole = computed(matrix) if callable(matrix) else matrix
            return None if whole is None else as_entries(whole).among(places)

        block = np.ix_(places, places)
        narrowed = attrs.evolve(
            self,
            names=tuple(self.names[place] for place in places),
            marginals=tuple(self.marginals[place] for place in places) if self.marginals else (),
            requested=self._requested._take(places),
            expected=part(self._expected),
            gaussian=part(self._gaussian),
            lags={
                lag: Lag(each.requested[block], part(each.expected))
                for lag, each in self.lags.items()
            },
            gauge=self._gauge and self._gauge.among(places),
        )
        if self._measured is not None:
            return attrs.evolve(narrowed._of_rows(self._measured[:, places]), rows=self.rows)
        return attrs.evolve(
            narrowed, achieved=part(self._achieved), sampling_error=part(self._sampling_error)
        )

    def _matrices_to_store(self) -> dict[str, Any]:
        """Arrays, unless there would be too many numbers in them; and any sections or factors."""
        order = len(self.names)
        requested = self._requested
        has_structure = is_by_section_or_factor(requested)
        if not (order > MAX_ORDER or (has_structure and self._is_large)):
            arrays = {name: getattr(self, name) for name in storage.MATRICES}
            return arrays | {"structures": {"requested": requested} if has_structure else {}}
        structures = {
            "requested": requested,
            "expected": self._expected,
            "gaussian": self._gaussian,
        }
        for name in ("achieved", "sampling_error"):
            matrix = getattr(self._focus, name)
            if matrix is not None:
                structures[name] = of_some(order, self._places_in_focus, matrix)
        return dict.fromkeys(storage.MATRICES) | {"structures": structures}

    def _findings(self) -> list[str]:
        """The verdict of the check, and then what these rows themselves show."""
        lines = [self.verdict] if self.verdict else []
        shown = self._focus
        if shown.achieved is None or (self.rows or 0) < 2:
            return lines
        errors = shown.sampling_error if "iid" in self.promises else None
        found = findings(shown._pairs, shown.achieved, errors)
        if found and shown is not self:
            lines.append(f"The rows were measured for {len(shown.names):,} of the inputs.")
        return lines + found

    def _printout(self) -> Printout:
        headings = ["pair", "requested", "expected"]
        if self._focus.achieved is not None:
            headings.append("achieved")
            if "iid" in self.promises:
                headings.append("std error")
        pairs = self.worst_pairs()
        stated = self._requested._stated_count()
        return Printout(
            headline=self.headline,
            headings=headings,
            pairs=pairs,
            out_of=stated if stated > len(pairs) else None,
            is_by_section=isinstance(self._requested, Blocks) and self._requested.is_by_section,
            findings=self._findings(),
            notes=[note for note in self.notes if note.kind == "info"],
            warnings=[note for note in self.notes if note.kind != "info"],
        )
