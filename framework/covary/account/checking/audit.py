"""Which rows of a pipeline are checked, and against what.

A sampler is checked when it is prepared, on a pilot draw with seeds of its own. The user's first
table is checked as well: transforms say what they deliver only once they have one, and a step may
go wrong at sizes other than the pilot's.
"""

from collections.abc import Callable, Sequence
from typing import Any

import attrs

from covary.account.checking.claims import Claims
from covary.account.checking.facts import Facts
from covary.account.checking.first_look import FirstLook, first_look
from covary.account.checking.moments import broken_moments
from covary.account.checking.rows import FEWEST_ROWS, longest_lag, rows_to_screen, some_rows
from covary.account.checking.trial import Finding, FreshTables, hold_trial
from covary.account.checking.verdict import Verdict, not_checked, verdict_from
from covary.base.arrays import Array, Indices
from covary.base.errors import CovaryError
from covary.model.target import Target
from covary.steps.describing import describe
from covary.steps.noise import Seed
from covary.steps.pipeline import Pipeline
from covary.steps.result import Result

# Rows of a pipeline, for a seed and a number of rows.
DrawRows = Callable[[Seed, int], Result[Array]]

# The first word of the checks' own seeds. Any number that users are unlikely to choose will do.
_OWN_SEED = 0x636F76617279
PILOT_SEED = (_OWN_SEED, 0)
# Rows that depend on each other are tried in many short tables, which span two blocks of noise.
_SHORT_TABLE = 512
_ALL_ROWS = slice(None)


@attrs.frozen(eq=False)
class Audit:
    """The checks of one prepared pipeline."""

    target: Target
    pipeline: Pipeline
    # What the sampler's set-up said.
    prepared: Result[Any]
    facts: Sequence[Facts]

    def of_pilot(self, draw: DrawRows) -> Verdict:
        """The verdict on the sampler. If transforms follow, only its marginals count."""
        rows = rows_to_screen(self.target)
        try:
            pilot = draw(PILOT_SEED, rows)
        except CovaryError as error:
            return not_checked(f"a pilot draw failed ({str(error).rstrip('.')})")
        if "moments" in self.pipeline.sampler.promises:
            broken = broken_moments(self.target, pilot.value, self._sampler_name)
            if broken:
                return broken

        independent = self._sampler_draws_independent_rows
        trial_rows = rows if independent else _SHORT_TABLE + longest_lag(self.target)
        claims = self._sampler_claims(pilot, trial_rows)
        # A sampler that speaks only once it has drawn may mean that very table.
        table = pilot.value if self.prepared._expected is None else None
        look = first_look(claims, self.facts, pilot.value, independent=independent, table=table)
        fresh = self._fresh(draw, trial_rows, independent)
        return verdict_from(claims, hold_trial(look.doubts, look.facts, fresh), look.if_cleared)

    def is_too_short(self, count: int) -> bool:
        """Whether a table of so many rows can show nothing."""
        return count < FEWEST_ROWS + longest_lag(self.target)

    def of_sampled_table(self, drawn: Result[Array], draw: DrawRows) -> Verdict | None:
        """The verdict on a sampler's table, or None if it adds nothing to the pilot's."""
        values = drawn.value
        if not self._can_redraw(len(values)):
            return None
        independent = self._sampler_draws_independent_rows
        claims = self._sampler_claims(drawn, len(values))
        look = self._look(claims, values, independent)
        findings = self._try_at_full_length(look, draw, len(values), independent)
        if all(finding.outcome == "cleared" for finding in findings):
            return None
        return verdict_from(claims, findings, look.if_cleared)

    def of_transformed_table(self, last: Result[Array], draw: DrawRows) -> Verdict:
        """The verdict on the transforms that made `last`. `draw` runs the whole pipeline anew."""
        values = last.value
        promises = self.pipeline.promises
        names = " | ".join(map(describe, self.pipeline.transforms))
        if "moments" in promises:
            broken = broken_moments(self.target, values, names)
            if broken:
                return broken

        independent = "iid" in promises and not self.target.lags
        trial_rows = min(len(values), rows_to_screen(self.target))
        marginals_by = names if "marginals" in promises else None
        claims = Claims.of_marginals(self.target, marginals_by, trial_rows)
        claims = claims.with_correlations(last, describe(self.pipeline.transforms[-1]))
        look = self._look(claims, values, independent)
        # Short tables settle most doubts cheaply. But a fault may show only in long ones.
        findings = hold_trial(look.doubts, look.facts, self._fresh(draw, trial_rows, independent))
        is_cleared = all(finding.outcome == "cleared" for finding in findings)
        if is_cleared and trial_rows < len(values) and self._can_redraw(len(values)):
            findings = self._try_at_full_length(look, draw, len(values), independent)
        return verdict_from(claims, findings, look.if_cleared)

    @property
    def _sampler_name(self) -> str:
        steps = (self.pipeline.points, self.pipeline.sampler)
        return " | ".join(describe(step) for step in steps if step is not None)

    @property
    def _sampler_draws_independent_rows(self) -> bool:
        steps = (self.pipeline.points, self.pipeline.sampler)
        is_promised = all("iid" in step.promises for step in steps if step is not None)
        return is_promised and not self.target.lags

    def _sampler_claims(self, drawn: Result[Array], rows: int) -> Claims:
        name = self._sampler_name
        promises = self.pipeline.sampler.promises
        # A sampler's job is to draw the marginals, unless it gives that up for exact moments.
        gives_up_marginals = "moments" in promises and "marginals" not in promises
        claims = Claims.of_marginals(self.target, None if gives_up_marginals else name, rows)
        if self.pipeline.transforms:
            return claims
        account = drawn if self.prepared._expected is None else self.prepared
        return claims.with_correlations(account, name)

    def _can_redraw(self, count: int) -> bool:
        """Whether a doubt about a table of so many rows is worth drawing many more like it.

        It is not for a series. A right one with a long memory often strays glaringly far.
        """
        return not self.target.lags and not self.is_too_short(count)

    def _screened(self, count: int) -> Indices | slice:
        most = rows_to_screen(self.target)
        return slice(most) if self.target.lags else some_rows(count, most)

    def _look(self, claims: Claims, values: Array, independent: bool) -> FirstLook:
        rows = values[self._screened(len(values))]
        return first_look(claims, self.facts, rows, independent=independent, table=values)

    def _try_at_full_length(
        self, look: FirstLook, draw: DrawRows, count: int, independent: bool
    ) -> list[Finding]:
        """Tables as long as the user's may be costly, so only glaring doubts get them."""
        glaring = [doubt for doubt in look.doubts if doubt.is_glaring]
        if not glaring:
            return []
        # Only independent rows have the table's law in any part of it.
        kept = self._screened(count) if independent else _ALL_ROWS
        return hold_trial(glaring, look.facts, self._fresh(draw, count, independent, kept))

    def _fresh(
        self, draw: DrawRows, rows: int, independent: bool, kept: Indices | slice = _ALL_ROWS
    ) -> FreshTables:
        def table(number: int) -> Array | None:
            try:
                result = draw((_OWN_SEED, number), rows)
            except CovaryError:
                return None
            # A step that doubts its own accuracy at this size claims nothing for these rows.
            if any(note.kind == "accuracy" for note in result.notes):
                return None
            return result.value[kept]

        width = len(self.target.names)
        return FreshTables(draw=table, rows=rows, width=width, has_independent_rows=independent)
