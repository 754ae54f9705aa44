"""Keeping a prepared pipeline's account: when its rows are checked, and what each report says."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import attrs

from covary.account.checking.audit import PILOT_SEED, Audit
from covary.account.checking.facts import Facts, FactsOnDemand, facts_of
from covary.account.checking.rows import rows_to_screen
from covary.account.checking.verdict import Verdict, not_checked
from covary.account.checking.watch import Watch
from covary.account.report import Report
from covary.account.status import assess
from covary.base.arrays import Array
from covary.base.threads import blas_threads
from covary.model.target import Target
from covary.run.engine import Engine
from covary.run.transforms import run_transforms
from covary.steps.noise import Seed
from covary.steps.pipeline import Pipeline
from covary.steps.result import Result

# Until it has drawn, a transform has not said what it delivers.
_NOT_YET_KNOWN: Result[None] = Result(None)


@attrs.define(eq=False)
class Accountant:
    """It remembers what the checks found, so that further samples cost nothing to check."""

    target: Target
    # What the sampler's set-up said.
    prepared: Result[Engine]
    facts: Sequence[Facts]
    # The audit sees only the watched inputs.
    watch: Watch
    audit: Audit
    of_pilot: Verdict
    # What the first table of each class of size showed. None adds nothing to the pilot.
    _of_tables: dict[int, Verdict | None] = attrs.field(factory=dict)
    # A step that was once caught stays caught.
    _contradiction: Verdict | None = None
    # What the transforms said of the pilot, if they stream and so speak for every table.
    _settled: Sequence[Result[Any]] = ()

    @classmethod
    def of(cls, target: Target, pipeline: Pipeline, prepared: Result[Engine]) -> "Accountant":
        """Open the account, with the check of a pilot draw."""
        # Once woken, BLAS's threads would spin on the cores that the first sample needs.
        with blas_threads(1):
            watch = Watch.of(target, pipeline, prepared)
            watched = watch.target(target)
            facts = facts_of(watched.marginals, target.measure)
            audit = Audit(watched, pipeline, watch.account(prepared), facts)
            pilot = prepared.value.pilot
            if watch.places is not None:
                pilot = partial(prepared.value.columns, watch.places)
            accountant = cls(
                target,
                prepared,
                facts if watched is target else FactsOnDemand(target.marginals, target.measure),
                watch,
                audit,
                audit.of_pilot(lambda seed, count: watch.account(pilot(seed, count))),
            )
            if pipeline.transforms and pipeline.access != "whole":
                accountant._settle()
        return accountant

    @property
    def is_settled(self) -> bool:
        """Whether the opening report already has the transforms' word."""
        return bool(self._settled)

    def _settle(self) -> None:
        """A run in parts has no one table to judge, so the pilot's stands for them all."""
        audit = self.audit
        drawn = self.prepared.value.table(PILOT_SEED, 0, rows_to_screen(self.target))
        results = run_transforms(audit.pipeline, drawn, self.target, PILOT_SEED)
        if not self.of_pilot.is_contradiction:
            last = self.watch.table(results[-1])
            self.of_pilot = audit.of_transformed_table(last, self._draw_anew)
        self._settled = [result.holding(None) for result in results]

    def opening_report(self) -> Report:
        """The report before any rows are drawn."""
        later = [_NOT_YET_KNOWN] if self.audit.pipeline.transforms else []
        return self._assess(self._settled or later, self.of_pilot)

    def report_on(self, results: Sequence[Result[Array]], *, may_check: bool) -> Report | None:
        """The report on the steps' results for one table, or None if the opening one stands."""
        verdict = self._verdict_on(results[-1], may_check=may_check)
        if self.audit.pipeline.transforms or self.prepared._expected is None:
            return self._assess(results, verdict or self.of_pilot)
        # The sampler said all in its set-up, so only a finding of the check can change the report.
        return None if verdict is None else self._assess([], verdict)

    def _assess(self, later: Sequence[Result[Any]], verdict: Verdict) -> Report:
        results = [self.prepared, *later]
        verdict = self.watch.noted(verdict)
        return assess(self.target, self.audit.pipeline, results, verdict, self.facts)

    def _verdict_on(self, last: Result[Array], *, may_check: bool) -> Verdict | None:
        """The verdict that takes the place of the pilot's, if there is one."""
        if self.of_pilot.is_contradiction:
            return None
        if self._contradiction is not None:
            return self._contradiction
        count = len(last.value)
        if self.audit.is_too_short(count):
            return not_checked("there are too few") if self.audit.pipeline.transforms else None

        # Tables are in one class if their lengths lie between the same two powers of 4.
        size = count.bit_length() // 2
        if may_check and size not in self._of_tables:
            verdict = self._check(last)
            self._of_tables[size] = verdict
            if verdict is not None and verdict.is_contradiction:
                self._contradiction = verdict
        return self._of_tables.get(size)

    def _check(self, last: Result[Array]) -> Verdict | None:
        last = self.watch.table(last)
        with blas_threads(1):
            if self.audit.pipeline.transforms:
                return self.audit.of_transformed_table(last, self._draw_anew)
            return self.audit.of_sampled_table(last, self._draw_anew)

    def _draw_anew(self, seed: Seed, count: int) -> Result[Array]:
        engine = self.prepared.value
        if self.watch.places is not None and not self.audit.pipeline.transforms:
            return self.watch.account(engine.columns(self.watch.places, seed, count))
        drawn = engine.table(seed, 0, count)
        last = run_transforms(self.audit.pipeline, drawn, self.target, seed)[-1]
        return self.watch.table(last.holding(last.value, *drawn.notes))
