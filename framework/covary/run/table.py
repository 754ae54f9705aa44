"""Some rows of a run, whose derived columns are worked out as they are needed."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby

import attrs
import numpy as np

from covary.base.arrays import Array, Indices, Mask, all_finite
from covary.base.errors import CovaryError, about_column, listing
from covary.base.threads import parallel_map
from covary.formulas.columns import Formula, PythonOutput
from covary.marginals.base import Marginal
from covary.matching.quantiles import Quantiles
from covary.model.columns import Columns
from covary.model.target import Target
from covary.steps.noise import LARGEST_BLOCK

# Formulas are worked out for this many rows at a time, which stay in the processor's cache.
_ROWS_IN_PIECE = 4 * LARGEST_BLOCK

# A stream's normal scores, for the rows at these ascending positions in the run.
Scores = Callable[[str, Indices], Array]
# The values of an output in Python, for the values and the names of the columns that it gets.
CallOutput = Callable[[PythonOutput, Array, Sequence[str]], Array]


@attrs.frozen(eq=False)
class Deriver:
    """A model's columns, with the set-up of their formulas done."""

    columns: Columns
    # The table of each fixed law that a formula draws from. Pickling keeps the pairs together.
    quantiles: Mapping[Marginal, Quantiles]

    @classmethod
    def of(cls, columns: Columns) -> "Deriver":
        quantiles = {}
        for name, formula in columns.formulas.items():
            for law in formula.fixed_laws:
                quantiles[law] = Quantiles.of(Target({name: law}))
        return cls(columns, quantiles)


@attrs.frozen(eq=False, kw_only=True)
class Table:
    deriver: Deriver
    inputs: Array
    # Each row's position in the run, which its noise follows.
    positions: range | Indices
    scores: Scores
    call_output: CallOutput
    # The derived columns and outputs that have been worked out.
    _known: dict[str, Array] = attrs.field(factory=dict)

    def __len__(self) -> int:
        return len(self.inputs)

    def values(self, names: Sequence[str], out: Array | None = None) -> Array:
        """These columns. `out` may be the table of them whose first columns are `inputs`."""
        is_filled = out is not None
        if out is None:
            out = np.empty((len(self), len(names)), order="F")
        first = self.inputs.shape[1] if is_filled else 0
        homes = dict(zip(names[first:], out.T[first:], strict=True))
        self._work_out(homes, homes)
        for name, home in homes.items():
            if self._known.get(name) is not home:
                home[:] = self.column(name)
        return out

    def column(self, name: str) -> Array:
        """An input, or a column that has been worked out."""
        if name in self._known:
            return self._known[name]
        return self.inputs[:, self.deriver.columns.scope.input_places[name]]

    def holds(self, condition: Formula) -> Mask:
        """In which rows the condition is true."""
        self._work_out(condition.needs, {})
        answer = np.empty(len(self))
        self._in_pieces(lambda piece: piece.fill(condition, answer))
        if not ((answer == 0) | (answer == 1)).all():
            raise CovaryError(
                f"{condition.text} is a number, not true or false. Compare it with something."
            )
        mask: Mask = answer == 1
        return mask

    def only(self, keep: Mask) -> "Table":
        return attrs.evolve(
            self,
            inputs=self.inputs.T.compress(keep, axis=1).T,
            positions=_as_array(self.positions)[keep],
            known={name: column[keep] for name, column in self._known.items()},
        )

    def _work_out(self, names: Iterable[str], homes: Mapping[str, Array]) -> None:
        """Work out these columns and all that they need, each in its home if it has one."""
        derivations = self.deriver.columns.derivations
        needed = set(names)
        for name in reversed(list(derivations)):
            if name in needed and name not in self._known:
                needed.update(self.deriver.columns.derived_needs[name])
        missing = [name for name in derivations if name in needed and name not in self._known]
        formulas = self.deriver.columns.formulas
        for are_formulas, run in groupby(missing, lambda name: name in formulas):
            made = {name: homes[name] if name in homes else np.empty(len(self)) for name in run}
            self._known.update(made)
            if are_formulas:
                self._fill_formulas(made)
            else:
                self._fill_outputs(made)

    def _fill_formulas(self, columns: Mapping[str, Array]) -> None:
        formulas = self.deriver.columns.formulas

        def fill(piece: "Piece") -> None:
            for name, column in columns.items():
                with about_column(name):
                    piece.fill(formulas[name], column)

        self._in_pieces(fill)

    def _fill_outputs(self, columns: Mapping[str, Array]) -> None:
        for name, column in columns.items():
            output = self.deriver.columns.derivations[name]
            assert isinstance(output, PythonOutput)
            if len(self):
                with about_column(name):
                    column[:] = self.call_output(output, self.values(output.needs), output.needs)

    def _in_pieces(self, work: Callable[["Piece"], None]) -> None:
        starts = range(0, len(self), _ROWS_IN_PIECE)
        pieces = [Piece(self, slice(start, start + _ROWS_IN_PIECE)) for start in starts]
        # A value that is not finite gets an error of its own, where it matters.
        with np.errstate(all="ignore"):
            parallel_map(work, pieces)


@attrs.frozen(eq=False)
class Piece:
    """A stretch of a table's rows, or some rows of that stretch, as a formula sees them."""

    table: Table
    stretch: slice
    chosen: Indices | slice = attrs.field(factory=lambda: slice(None))
    # The scores of the whole stretch, which the branches of a choice share.
    _scores: dict[str, Array] = attrs.field(factory=dict)

    def __len__(self) -> int:
        if isinstance(self.chosen, slice):
            return len(self.table.positions[self.stretch])
        return len(self.chosen)

    def column(self, name: str) -> Array:
        return self.table.column(name)[self.stretch][self.chosen]

    def input_lines(self) -> tuple[Array, Indices | slice]:
        return self.table.inputs[self.stretch].T, self.chosen

    def scores(self, stream: str) -> Array:
        if stream not in self._scores:
            positions = _as_array(self.table.positions[self.stretch])
            self._scores[stream] = self.table.scores(stream, positions)
        return self._scores[stream][self.chosen]

    def drawn(self, law: Marginal, stream: str) -> Array:
        return self.table.deriver.quantiles[law].at(self.scores(stream)[:, None].copy())[:, 0]

    def only(self, places: Indices) -> "Piece":
        chosen = places if isinstance(self.chosen, slice) else self.chosen[places]
        return attrs.evolve(self, chosen=chosen)

    def fill(self, formula: Formula, column: Array) -> None:
        """Write the formula's values to this stretch of the column. All must be finite."""
        values = column[self.stretch]
        formula.term.write(self, values)
        self._scores.clear()
        if not all_finite(values):
            raise self._fault(formula, int(np.argmin(np.isfinite(values))))

    def _fault(self, formula: Formula, place: int) -> CovaryError:
        row = self.only(np.array([place]))
        labels = self.table.deriver.columns.labels
        known = []
        for name in formula.needs:
            (value,) = row.column(name)
            known.append(
                f"{name} = {labels[name][int(value)] if name in labels else f'{value:.6g}'}"
            )
        number = self.table.positions[self.stretch][place] + 1
        where = f"In row {number:,}" + (f", where {listing(known)}" if known else "")
        return CovaryError(
            f"{formula.term.fault(row)}. {where}, it has no value. Keep what it uses in range, as "
            "with max(x, 0) or truncated(...), or say what such rows get with if(...)."
        )


def _as_array(positions: range | Indices) -> Indices:
    if isinstance(positions, range):
        return np.arange(positions.start, positions.stop)
    return positions
