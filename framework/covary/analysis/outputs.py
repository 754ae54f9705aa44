"""Working out an output, from rows that exist or for rows of a model's inputs."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from covary.account.report import Report
from covary.base.arguments import numbers_from, real_number
from covary.base.arrays import Array, all_finite
from covary.base.errors import CovaryError, located
from covary.formulas.columns import PythonOutput
from covary.io.frames import TableLike, as_table
from covary.marginals.labels import discrete
from covary.marginals.normal import Normal
from covary.model.columns import Columns, read_columns
from covary.model.target import Target
from covary.run.python_outputs import call_output
from covary.run.runs import seeded_scores
from covary.run.sample import Sample, sample_of
from covary.run.table import Deriver, Scores, Table

Output: TypeAlias = str | Callable[[Sample], ArrayLike]
Rows: TypeAlias = Sample | TableLike

# The name of an output that is no column of the model.
_UNNAMED = "(output)"


def as_level(level: object) -> float:
    value = real_number("level", level)
    if not 0 < value < 1:
        raise CovaryError(f"level is {value:g}, and must lie between 0 and 1. For P80, give 0.8.")
    return value


def level_name(level: float | None) -> str:
    return "mean" if level is None else f"P{100 * level:.10g}"


def output_name(output: object) -> str:
    return output if isinstance(output, str) else "the output"


def as_sample(rows: Rows) -> Sample:
    """A Sample as it is; any other table as one that promises nothing of its rows."""
    if isinstance(rows, Sample):
        return rows
    data = as_table(rows)
    values, labels = data.positions()
    return Sample(values, data.names, blank_report(data.names), labels=labels)


def blank_report(names: tuple[str, ...]) -> Report:
    plain = Target(dict.fromkeys(names, Normal()))
    return Report(
        names=names,
        measure=plain.measure,
        requested=plain.correlation.entries,
        expected=None,
        status="unverified",
        tolerance=math.nan,
    )


def results_of(s: Sample, output: Output | ArrayLike) -> Array:
    """The output's finite number in each row."""
    if not len(s):
        raise CovaryError("there are no rows. Draw some.")
    with located("the output"):
        if callable(output):
            return call_output(output, s)
        if isinstance(output, str) and output in s:
            if s.labels.keys() & {output}:
                raise CovaryError(f"'{output}' holds labels. Compare it with one, as a formula.")
            results = np.asarray(s[output])
        elif isinstance(output, str):
            results = _by_formula(s, output)
        else:
            results = numbers_from("its values", output)
        if results.shape != (len(s),):
            raise CovaryError(
                f"it needs a number for each of {len(s):,} rows, not {results.shape}."
            )
        if not all_finite(results):
            row = int(np.isfinite(results).argmin()) + 1
            raise CovaryError(
                f"it has no finite value in row {row:,}. Fill it in, or drop the row."
            )
    return results


def _by_formula(s: Sample, formula: str) -> Array:
    number = Normal()
    laws = {name: discrete(s.labels[name]) if name in s.labels else number for name in s.names}
    sections = {name: own for name, own in s.report.sections.items() if set(own) <= laws.keys()}
    model = Model.of_columns(read_columns(laws, sections, {_UNNAMED: formula}), _UNNAMED, s.report)
    return model(s.values, partial(seeded_scores, 0, is_wide=False))


@attrs.frozen(eq=False)
class Model:
    """An output as a function of a model's inputs, and of the noise that its formulas draw."""

    deriver: Deriver
    name: str
    report: Report
    # Every column that the output rests on, itself included.
    needs: frozenset[str]

    @classmethod
    def of(cls, target: Target, output: Output, report: Report) -> "Model":
        columns = target._columns
        if not isinstance(output, str) and not callable(output):
            raise CovaryError("the output must be a column's name, a formula or a function.")
        name = columns.scope.vocabulary.find(output) if isinstance(output, str) else None
        if name not in columns.names:
            name = _UNNAMED
            specs = {**columns.laws, **columns.derived}
            with located("the output"):
                columns = read_columns(specs, columns.sections, {**columns.outputs, name: output})
        return cls.of_columns(columns, str(name), report)

    @classmethod
    def of_columns(cls, columns: Columns, name: str, report: Report) -> "Model":
        if name in columns.labels:
            raise CovaryError("the output is a label or a date. Compare it with one.")
        needs = {name}
        for own in reversed(list(columns.derivations)):
            if own in needs:
                needs.update(columns.derivations[own].needs)
        return cls(Deriver.of(columns), name, report, frozenset(needs))

    @property
    def drawing(self) -> dict[str, tuple[str, ...]]:
        """The streams of each formula that it rests on, and that draws."""
        formulas = self.deriver.columns.formulas
        return {n: own.streams for n, own in formulas.items() if own.streams and n in self.needs}

    @property
    def is_formula(self) -> bool:
        """Whether no function of the user's is called, so that threads may share the work."""
        derivations = self.deriver.columns.derivations
        return not any(isinstance(derivations.get(name), PythonOutput) for name in self.needs)

    def __call__(self, inputs: Array, scores: Scores) -> Array:
        table = Table(
            deriver=self.deriver,
            inputs=inputs,
            positions=range(len(inputs)),
            scores=scores,
            call_output=self._call,
        )
        return table.values([self.name])[:, 0]

    def _call(self, output: PythonOutput, values: Array, names: Iterable[Any]) -> Array:
        rows = sample_of(self.deriver.columns, self.report, values, list(names))
        return call_output(output.function, rows)
