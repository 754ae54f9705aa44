"""What the reordering transforms share: which columns move, and the matrix they aim at."""

from abc import abstractmethod
from collections.abc import Callable

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array, Indices


def parts(columns: int, n: int) -> list[slice]:
    """Runs of columns that are long enough to hide Python's overhead, and fit in the cache."""
    size = max(50_000 // n, 1)
    return [slice(start, start + size) for start in range(0, columns, size)]


def exact_within(n: int) -> float:
    """A twentieth of the standard error of a correlation from n independent rows."""
    return min(0.01, 0.05 / max(n, 1) ** 0.5)


@attrs.frozen(eq=False)
class Job:
    """A table, with the columns that may move in name order. Matrices follow those columns."""

    values: Array
    target: covary.Target
    columns: Indices
    # Valid and without blanks.
    aim: Array
    # Zero where any value will do.
    weights: Array
    followed: bool

    @property
    def n(self) -> int:
        return len(self.values)

    def read(self, part: slice) -> Array:
        """A copy of some of the columns, one to a row."""
        return np.ascontiguousarray(self.values.T[self.columns[part]])

    def in_parts(self, work: Callable[[slice], object]) -> None:
        kit.parallel_map(work, parts(len(self.columns), self.n))


class Reordering(covary.Transform):
    keeps = frozenset({"marginals", "stratified"})
    honours = kit.CONTROLS | {"pearson", "spearman"}

    def apply(
        self, values: Array, target: covary.Target, noise: covary.Noise, context: covary.Context
    ) -> covary.Result[Array]:
        n, stated = len(values), target.correlation
        wanted = self.stated_pairs(target)
        named = target.name_order[wanted.sum(axis=1)[target.name_order] > 1]
        flat = (values[:: max(n // 16, 1)] == values[0]).all(axis=0)[named]
        flat[flat] = [(values[:, i] == values[0, i]).all() for i in named[flat]]
        columns, out = named[~flat], np.empty(values.shape, order="F")
        notes = [
            covary.Note(f"The column {target.names[i]} is constant, so it was left alone.")
            for i in named[flat][:8]
        ]
        result: covary.Result[Array | None] = covary.Result(None)
        if len(columns) > 1:
            kit.check_memory("reordering", 4 * values.size, "Ask for fewer rows.")
            problem = stated.select(columns)
            repaired = context.repair(problem)
            notes += repaired.notes
            if (np.abs(repaired.value - problem.values) > 1e-9).any():
                notes.append(
                    covary.Note(f"The matrix was repaired by '{kit.describe(context.repairer)}'.")
                )
            # Holding a fixed pair matters more than any other, though no search can promise it.
            weights = problem.weights * np.where(problem.fixed, 100 * problem.weights.max(), 1)
            free = np.isnan(problem.values) & (problem.lower == -1) & (problem.upper == 1)
            weights = np.where(free & (problem.min_eigenvalue == 0), 0, weights)
            np.fill_diagonal(weights, 0)
            job = Job(values, target, columns, repaired.value, weights, context.followed)
            result = self.arrange(job, noise, out)
        else:
            columns = columns[:0]
        for i in set(range(len(target.names))) - set(columns.tolist()):
            out[:, i] = values[:, i]
        if context.followed:
            expected = None
        elif result.value is None or len(columns) < len(target.names):
            expected = kit.sample_correlation(out, target.measure) if n > 1 else np.eye(len(stated))
        else:
            back = np.argsort(columns)
            expected = result.value.take(back, 0).take(back, 1)
        notes += [*result.notes, covary.Note(self.advice(n), "method")]
        return covary.Result(out, expected, notes, result.details, tolerance=exact_within(n))

    def stated_pairs(self, target: covary.Target) -> kit.Mask:
        stated = target.correlation
        return ~np.isnan(stated.values) | (stated.lower > -1) | (stated.upper < 1)

    def advice(self, n: int) -> str:
        return "Add '| swap' to the pipeline to come closer."

    @abstractmethod
    def arrange(self, job: Job, noise: covary.Noise, out: Array) -> covary.Result[Array | None]:
        """Write the job's columns into `out`, and return their correlation if it is known."""
