"""One prepared pipeline, with the inputs that it draws and the account of them."""

import math
from collections.abc import Iterator, Sequence

import attrs

from covary.account.report import Report
from covary.account.status import after_conditioning, after_rewriting, for_paths_alone, with_notes
from covary.base.arrays import Array, Indices
from covary.base.errors import CovaryError
from covary.base.notes import Note
from covary.base.registry import registry
from covary.run.accountant import Accountant
from covary.run.chunking import Batch
from covary.run.conditions import Condition
from covary.run.drawer import Drawer
from covary.run.engine import start_engine
from covary.run.sample import PartCopula
from covary.run.splitting import Share
from covary.run.transforms import rewritten_places, run_rewrites, run_transforms
from covary.steps.by_section import heading_text
from covary.steps.calling import require
from covary.steps.interfaces import AnySampler
from covary.steps.needs import check_needs
from covary.steps.noise import AnySeed, PartSeed, Seed, whole_blocks
from covary.steps.pipeline import Pipeline, before_rewrites, points_across_paths
from covary.steps.result import Result

NO_LONGER = "Marginals and correlations are no longer the Target's."
_REORDERINGS = {"iman-conover", "iman-conover-rk", "swap"}


@attrs.frozen(eq=False, kw_only=True)
class Part:
    share: Share
    drawer: Drawer
    accountant: Accountant
    # The inputs whose values the last transforms replace.
    rewritten: Indices
    # What is known before any rows are drawn.
    report: Report
    # Whether `given` or `where` has made its rows differ from the Target on purpose.
    is_conditioned: bool = False
    # The points, if `paths` is to spread them across its paths.
    across_paths: AnySampler | None = None
    # Why it draws paths alone, if those points would give one series a wrong law.
    no_rows: str = ""

    @classmethod
    def prepared(cls, share: Share) -> "Part":
        """Do the set-up, and check a pilot draw."""
        rewritten = rewritten_places(share.pipeline, share.target)
        law = before_rewrites(share.pipeline)
        across_paths = points_across_paths(law, share.target)
        no_rows = _refusal_of_rows(law) if across_paths else ""
        if no_rows:
            law = Pipeline(*(step for step in law.steps if step is not across_paths))
        engine = start_engine(law, share.target)
        accountant = Accountant.of(share.target, law, engine)
        report = after_rewriting(accountant.opening_report(), share.pipeline, rewritten)
        if no_rows:
            report = for_paths_alone(report, share.pipeline)
        return cls(
            share=share,
            drawer=Drawer.of(engine.value),
            accountant=accountant,
            rewritten=rewritten,
            report=report,
            across_paths=across_paths,
            no_rows=no_rows,
        )

    @property
    def awaits_a_table(self) -> bool:
        """Whether a transform has the last word on the correlation, and has yet to give it."""
        return bool(self.accountant.audit.pipeline.transforms) and not self.accountant.is_settled

    @property
    def has_own_points(self) -> bool:
        sampler = self.share.pipeline.sampler
        is_design = sampler.kind == "points" and "iid" not in sampler.promises
        return self.share.pipeline.points is not None or is_design

    @property
    def copula(self) -> PartCopula:
        pipeline, prepared = self.share.pipeline, self.accountant.prepared
        places, matrix = self.share.places, prepared._gaussian_entries
        is_points = pipeline.sampler.kind == "points"
        is_gaussian = is_points or (matrix is not None and prepared.df == math.inf)
        # Only these are known to leave rows with a Gaussian shape.
        keep_shape = {registry.name_of(step) for step in pipeline.transforms} <= _REORDERINGS
        if self.is_conditioned or not keep_shape:
            return PartCopula(places, math.nan, None)
        if is_points or pipeline.transforms:
            return PartCopula(places, math.inf if is_gaussian else math.nan, None)
        return PartCopula(places, math.nan if matrix is None else prepared.df, matrix)

    def seed_from(self, seed: Seed) -> AnySeed:
        heading = self.share.heading
        if heading is None:
            return seed
        name = heading_text(tuple(sorted(heading)))
        return PartSeed(seed, name, frozenset(self.share.target.names))

    def blocks(self, seed: AnySeed) -> Iterator[Result[Array]] | None:
        """What `table` needs to go on from where it stopped, if the sampler carries a state."""
        if self.no_rows:
            raise CovaryError(self.no_rows)
        engine = self.drawer.engine
        return engine.blocks(seed) if engine.access == "sequential" else None

    def table(
        self,
        seed: AnySeed,
        rows: range,
        blocks: Iterator[Result[Array]] | None,
        out: Array | None,
        *,
        may_check: bool,
    ) -> Batch:
        """These rows of the inputs. They may be drawn into `out`."""
        pipeline = self.share.pipeline
        drawn_rows = rows
        if pipeline.transforms and pipeline.access != "whole":
            # A transform gets whole blocks, so that its noise is the same however rows are asked.
            drawn_rows = whole_blocks(rows, self.drawer.length, is_wide=self.drawer.engine.is_wide)
        drawn = self.drawer.table(seed, drawn_rows, blocks, None if pipeline.transforms else out)
        batch = self.finished(drawn, seed, drawn_rows.start, may_check=may_check)
        if drawn_rows == rows:
            return batch
        return Batch(batch.values[rows.start - drawn_rows.start :][: len(rows)], batch.report)

    def finished(
        self, drawn: Result[Array], seed: AnySeed, start: int, *, may_check: bool
    ) -> Batch:
        """The sampler's rows after the transforms, with the report on them."""
        target, pipeline = self.share.target, self.share.pipeline
        results = run_transforms(pipeline, drawn, target, seed, start=start)
        report = self._report_on(results, may_check=may_check)
        last = run_rewrites(pipeline, results[-1].value, target, seed, start)
        if last.notes:
            report = with_notes(report, last.notes)
        if drawn.details or last.details:
            details = {**drawn.details, **report.details, **last.details}
            report = attrs.evolve(report, details=details)
        return Batch(last.value, report)

    def given(self, added: Sequence[Condition]) -> tuple["Part", list[Note]]:
        """The part under further conditions, and the notes on them."""
        pipeline = self.share.pipeline
        require(pipeline.sampler, ["given"])
        for transform in pipeline.transforms:
            require(transform, ["given"])
        for condition in added:
            if condition.known.index in self.rewritten:
                raise CovaryError(
                    f"'{pipeline}' replaces the values of an input after they are drawn, so "
                    f"{condition.text} would not hold. Use `where`."
                )
        conditioned = self.drawer.given(added)
        notes = [note for condition in added for note in condition.notes]
        notes += conditioned.notes
        opening = Note(f"Given {conditioned.value.known_text}. {NO_LONGER}")
        return attrs.evolve(self, drawer=conditioned.value).conditioned(opening, *notes), notes

    def conditioned(self, *notes: Note) -> "Part":
        report = after_conditioning(self.report, notes, keeps_iid=self.drawer.length is None)
        return attrs.evolve(self, report=report, is_conditioned=True)

    def _report_on(self, results: Sequence[Result[Array]], *, may_check: bool) -> Report:
        """The opening report, unless the steps or the check have more to say of this table."""
        report = self.report
        speaking = results
        if not self.is_conditioned and not self.accountant.is_settled:
            speaking = results[:1]
            own = self.accountant.report_on(results, may_check=may_check)
            if own is not None:
                report = after_rewriting(own, self.share.pipeline, self.rewritten)
        notes = [note for result in speaking for note in result.notes if note.kind != "method"]
        return with_notes(report, notes) if notes else report


def _refusal_of_rows(pipeline: Pipeline) -> str:
    try:
        check_needs(pipeline.points, pipeline.sampler, pipeline.transforms, has_lags=True)
    except CovaryError as error:
        return f"{error} Points serve a series only across many paths, in `source.paths`."
    return ""
