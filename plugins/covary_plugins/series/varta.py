"""Autoregressive to anything (Cario and Nelson 1996; Biller and Nelson 2003)."""

import math
from collections.abc import Iterable, Iterator, Sequence

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array, Indices
from covary_plugins.series.matching import LinkedSeries, match_series
from covary_plugins.series.paths import VartaPaths

# Stratified noise may take this share of a series' variance before the user is warned.
_MOST_LOST = 0.01


@attrs.frozen(eq=False)
class VartaPlan:
    """What `Varta` sets up once, and draws every block from."""

    # Every input is in one of these, and they are independent of each other.
    series: tuple[LinkedSeries, ...]
    quantiles: kit.Quantiles
    # Stratified noise has no chance mean, which takes variance from a run shorter than this.
    fewest_rows: int = 0


@attrs.frozen
class Varta(covary.Sampler[covary.Target, VartaPlan]):
    """A stationary series with any marginals, matched at each stated lag.

    It draws normal scores from a vector autoregression, whose order is the longest stated lag, and
    passes each through its marginal's quantile function.
    """

    access = "sequential"
    promises = frozenset({"marginals"})
    honours = kit.MEASURES | {"lags", "paths"}
    # With no lags it carries no state. With lags, covary itself asks for shuffled noise.
    needs = frozenset()
    default_repairer = "shrink"

    def prepare(self, spec: covary.Target, context: covary.Context) -> covary.Result[VartaPlan]:
        matcher = kit.Matcher(spec)
        quantiles = kit.Quantiles.of(spec)
        width = len(spec.names)
        gaussian = np.eye(width)
        delivered = {lag: np.zeros((width, width)) for lag in (0, *spec.lags)}
        all_series = []
        notes: list[covary.Note] = []
        for members in _groups_and_lone_inputs(spec):
            series, matched = match_series(matcher, members, context)
            all_series.append(series)
            notes += matched.notes
            lagged = series.process.extend_lags(matched.value, max(delivered))
            block = np.ix_(members, members)
            gaussian[block] = lagged[0]
            for lag, matrix in delivered.items():
                matrix[block] = _delivered_by(lagged[lag], matcher, members)
        expected = delivered.pop(0)
        np.fill_diagonal(expected, 1)

        advice = "No stationary Gaussian series has all of these. Weaken one, or leave it blank."
        notes += [*matcher.notes(), covary.Note(advice, "method")]
        fewest_rows = 0
        if "stratified" in context.handed and spec.lags:
            variance = max(series.process.long_run_variance for series in all_series)
            fewest_rows = math.ceil(variance / _MOST_LOST)
        plan = VartaPlan(tuple(all_series), quantiles, fewest_rows)
        return covary.Result(
            plan, expected, notes, gaussian=gaussian, tolerance=matcher.tolerance, lagged=delivered
        )

    def draw(self, plan: VartaPlan, noise: covary.Noise) -> covary.Result[Array]:
        return next(self.stream(plan, [noise]))

    def paths(self, plan: VartaPlan, start: Sequence[kit.Known]) -> kit.Paths:
        return VartaPaths.of(plan.series, plan.quantiles, start)

    def stream(
        self, plan: VartaPlan, blocks: Iterable[covary.Noise]
    ) -> Iterator[covary.Result[Array]]:
        # What each series carries from one block to the next.
        pasts: dict[LinkedSeries, Array] = {}
        for noise in blocks:
            scores = np.empty((noise.n, len(plan.quantiles.names)), order="F")
            for series in plan.series:
                names = [plan.quantiles.names[i] for i in series.members]
                if series not in pasts:
                    pasts[series] = series.process.draw_past(noise.generator(f"before {names[0]}"))
                rows, pasts[series] = series.process.advance(pasts[series], noise.normal(names))
                scores[:, series.members] = rows
            yield covary.Result(plan.quantiles.at(scores), notes=_notes_if_too_short(plan, noise))


def _groups_and_lone_inputs(target: covary.Target) -> list[Indices]:
    linked = {int(i) for group in target.groups for i in group}
    alone = [np.array([i]) for i in range(len(target.names)) if i not in linked]
    return [*target.groups, *alone]


def _delivered_by(rho: Array, matcher: kit.Matcher, members: Indices) -> Array:
    """The correlations in the user's measure, from those of the members' scores at one lag."""
    i, j = np.meshgrid(members, members, indexing="ij")
    return matcher.value(i.ravel(), j.ravel(), rho.ravel()).reshape(rho.shape)


def _notes_if_too_short(plan: VartaPlan, noise: covary.Noise) -> list[covary.Note]:
    # Stratified noise comes as one block, so its length is the run's.
    if noise.start > 0 or noise.n >= plan.fewest_rows:
        return []
    lost = min(_MOST_LOST * plan.fewest_rows / noise.n, 1)
    text = (
        f"Stratified noise takes up to {lost:.0%} of the variance of a series of {noise.n:,} "
        f"rows. Use 'varta' alone, or draw {plan.fewest_rows:,} rows or more."
    )
    return [covary.Note(text, "accuracy")]
