"""All of a Target's inputs, from the one or more parts that draw them."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import Protocol

import attrs
import numpy as np

from covary.account.joining import PartReport, joined_report
from covary.account.report import Report
from covary.account.status import with_notes
from covary.base.arrays import Array
from covary.base.errors import CovaryError, listing, located
from covary.base.limits import check_memory
from covary.base.notes import Note
from covary.model.target import Target
from covary.run.chunking import Batch
from covary.run.conditions import read_conditions
from covary.run.part import Part
from covary.run.splitting import Share, split
from covary.steps.by_section import AnyPipelineLike, PipelineBySection, label_of
from covary.steps.noise import Seed
from covary.steps.pipeline import Pipeline, learned_key


class Reader(Protocol):
    """Gives the inputs of some rows of one run. If it is given `out`, they are in that."""

    def __call__(self, rows: range, out: Array | None, *, may_check: bool) -> Batch: ...


@attrs.frozen(eq=False, slots=False)
class Parts:
    target: Target
    members: tuple[Part, ...]
    # What is said of them all.
    notes: tuple[Note, ...] = ()

    @classmethod
    def prepared(cls, target: Target, spec: AnyPipelineLike | None) -> "Parts":
        shares, notes = split(target, spec)
        members = []
        for share in shares:
            with _about(share):
                members.append(Part.prepared(share))
        drawing = [name for name, each in target._columns.formulas.items() if each.streams]
        if drawing and any(part.has_own_points for part in members):
            text = f"The points do not reach the draws in formulas, those of {listing(drawing)}."
            notes.append(Note(text))
        unused = target.learned.keys() - {learned_key(share.pipeline.sampler) for share in shares}
        if unused:
            name = min(unused)
            notes.append(
                Note(
                    f"This pipeline keeps the correlation, but not the shape that '{name}' learned "
                    f"from the data. To keep that, put '{name}' in it."
                )
            )
        if target.missing:
            shown = listing([f"{name} ({share:.1%})" for name, share in target.missing.items()])
            notes.append(Note(f"Cells are left empty at random in {shown}."))
        return cls(target, tuple(members), tuple(notes))

    @cached_property
    def pipeline(self) -> Pipeline | PipelineBySection:
        shares = [part.share for part in self.members]
        if shares[0].heading is None:
            return shares[0].pipeline
        return PipelineBySection({share.heading or (): share.pipeline for share in shares})

    @cached_property
    def report(self) -> Report:
        """What is known before any rows are drawn."""
        return self._joined([part.report for part in self.members])

    @cached_property
    def length(self) -> int | None:
        """The number of values in a given column, which limits the rows; or None."""
        lengths = {part.drawer.length for part in self.members} - {None}
        if len(lengths) > 1:
            raise CovaryError("the given columns differ in length. Give one value for each row.")
        return next(iter(lengths), None)

    @property
    def streams(self) -> tuple[str, ...]:
        """Each part's streams in turn. One that is no input's has its part's name in front."""
        streams = []
        for part in self.members:
            heading = part.share.heading
            inputs = set(part.share.target.names)
            for name in part.drawer.engine.streams:
                is_plain = heading is None or name in inputs
                streams.append(name if is_plain else f"{label_of(heading or ())}: {name}")
        return tuple(streams)

    def reader(self, seed: Seed) -> Reader:
        """Unless access is random, it must be asked for rows in order, in whole blocks."""
        seeds = [part.seed_from(seed) for part in self.members]
        blocks = []
        for part, own in zip(self.members, seeds, strict=True):
            with _about(part.share):
                blocks.append(part.blocks(own))

        def read(rows: range, out: Array | None, *, may_check: bool) -> Batch:
            def draw(k: int, into: Array | None) -> Batch:
                return self.members[k].table(seeds[k], rows, blocks[k], into, may_check=may_check)

            return self.gathered(draw, len(rows), out)

        return read

    def reader_at(self, points: Array, seed: Seed) -> Reader:
        """The rows at a caller's points, which have a column for each of `streams`."""
        widths = [len(part.drawer.engine.streams) for part in self.members]
        own_points = np.split(points, np.cumsum(widths), axis=1)

        def draw(k: int, into: Array | None) -> Batch:
            part = self.members[k]
            target = part.share.target
            own_seed = part.seed_from(seed)
            drawn = part.drawer.at_points(
                own_points[k],
                own_seed,
                has_lags=bool(target.lags),
                needs_noise=not target.constant.all(),
            )
            # The sampler does not answer for these points, but a transform answers for any table.
            return part.finished(drawn, own_seed, 0, may_check=part.awaits_a_table)

        def read(rows: range, out: Array | None, *, may_check: bool) -> Batch:
            return self.gathered(draw, len(rows), out)

        return read

    def given(self, known: Mapping[str, object]) -> tuple["Parts", list[Note]]:
        """The parts under further conditions, and the notes on those."""
        conditions = read_conditions(self.target, known)
        members = []
        notes: list[Note] = []
        for part in self.members:
            places = part.share.places.tolist()
            own = [
                each.at(places.index(each.known.index))
                for each in conditions
                if each.known.index in places
            ]
            if own:
                with _about(part.share):
                    part, told = part.given(own)
                notes += told
            members.append(part)
        return attrs.evolve(self, members=tuple(members)), notes

    def conditioned(self, note: Note) -> "Parts":
        """The parts, once some of their rows are dropped."""
        members = tuple(part.conditioned() for part in self.members)
        return attrs.evolve(self, members=members, notes=(*self.notes, note))

    def gathered(
        self, draw: Callable[[int, Array | None], Batch], count: int, out: Array | None
    ) -> Batch:
        """One table from the parts' own. `draw` takes a part's number, and an array to fill."""
        if len(self.members) == 1 and out is None:
            out, report = draw(0, None)
            return Batch(out, self._report_from([report]))
        if out is None:
            out = empty_table(count, len(self.target.names))
        reports = []
        for number, part in enumerate(self.members):
            places = part.share.places
            are_adjacent = places[-1] - places[0] == len(places) - 1
            into = out[:, places[0] : places[-1] + 1] if are_adjacent else None
            with _about(part.share):
                values, report = draw(number, into)
            if values is not into:
                out[:, places] = values
            reports.append(report)
        return Batch(out, self._report_from(reports))

    def _report_from(self, reports: Sequence[Report]) -> Report:
        pairs = zip(reports, self.members, strict=True)
        if all(report is part.report for report, part in pairs):
            return self.report
        return self._joined(reports)

    def _joined(self, reports: Sequence[Report]) -> Report:
        if self.members[0].share.heading is None:
            return with_notes(reports[0], self.notes) if self.notes else reports[0]
        parts = [
            PartReport(part.share.heading or (), part.share.places, report)
            for part, report in zip(self.members, reports, strict=True)
        ]
        return joined_report(self.target, parts, self.notes)


def empty_table(count: int, width: int) -> Array:
    """A table whose columns are each contiguous."""
    check_memory(
        f"{count:,} rows of {width:,} columns",
        count * width,
        "Ask for fewer, stream them with source.chunks, or keep fewer with source.select.",
    )
    return np.empty((count, width), order="F")


def _about(share: Share) -> AbstractContextManager[None]:
    return nullcontext() if share.heading is None else located(label_of(share.heading))
