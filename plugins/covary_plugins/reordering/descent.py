"""Sweeps of swaps over the columns.

The correlation of two coarse columns moves on a lattice, and a swap that mends it disturbs the
rest. So columns go from coarse to fine, and each ends by mending only its pairs with those before.
"""

import math

import attrs
import numpy as np

from covary.kit import Array, Indices
from covary_plugins.reordering.ranking import sorting_order


@attrs.frozen
class Effort:
    # The search stops at `tolerance`, and gives up on a lattice once it is below `good`.
    tolerance: float
    good: float
    patience: int | None
    tries: float


class Descent:
    """Works on the `chosen` rows. Scores are scaled to variance 1, so errors are sums."""

    def __init__(
        self,
        layers: list[Array],
        chosen: Indices,
        errors: Array,
        weights: Array,
        effort: Effort,
        rng: "np.random.Generator",
    ) -> None:
        self.n, self.chosen, self.effort = layers[0].shape[1], chosen, effort
        probe = np.sort(layers[0][:, chosen[:: max(len(chosen) // 512, 1)]], axis=1)
        gaps = np.diff(probe, axis=1) * math.sqrt(self.n)
        # A tied column's least step. Among the others, the worst go first.
        least = np.where(gaps > 0, gaps, np.inf).min(axis=1, initial=np.inf)
        steps = np.where((gaps == 0).mean(axis=1) > 0.2, np.minimum(least, 10), 0)
        worst = np.abs(errors * weights).max(axis=(0, 2))
        self.sequence = order = np.lexsort((-worst, -steps.round(2)))
        self.steps = steps[order]
        self.rows = np.empty((len(chosen), len(layers), len(order)))
        for start in range(0, len(chosen), 4096):
            part = slice(start, start + 4096)
            for place, layer in enumerate(layers):
                self.rows[part, place] = layer[:, chosen[part]][order].T * math.sqrt(self.n)
        self.errors = np.ascontiguousarray(errors[:, order][:, :, order]) * self.n
        self.weights = np.ascontiguousarray(weights[:, order][:, :, order]) / max(
            weights.max(), 1e-300
        )
        self.origin = np.tile(np.arange(len(chosen), dtype=np.uint32), (len(order), 1))
        self.state = rng.integers(2**63, size=1, dtype=np.uint64)
        self.tries, self.swaps, self.settled = effort.tries, 0, False

    def origins(self) -> "np.typing.NDArray[np.uint32]":
        """For each column and chosen row, the chosen row that its value came from."""
        del self.rows
        return self.origin[np.argsort(self.sequence)]

    def final_errors(self) -> Array:
        back = np.argsort(self.sequence)
        return self.errors[:, back][:, :, back] / self.n

    def _cost(self) -> float:
        return float(np.sum((self.errors * self.weights) ** 2))

    def _worst(self) -> float:
        return float(np.abs(self.errors * (self.weights > 0)).max()) / self.n

    def run(self, *, persist: bool) -> None:
        if self._tapered_sweep() or not persist:
            return
        while self.tries > 0 and self._worst() > self.effort.tolerance:
            before = self._cost()
            for k in range(len(self.steps)):
                self._mend(k, taper=False)
            if self._cost() > 0.98 * before:
                break
        self.tries = max(self.tries, self.effort.tries / 5)
        self._tapered_sweep()

    def _tapered_sweep(self) -> bool:
        """One sweep, which is undone if it made things worse. True if no more is needed."""
        before, errors, origin = self._cost(), self.errors.copy(), self.origin.copy()
        close = [self._mend(k, taper=True) for k in range(len(self.steps))]
        if self._cost() > before:
            for k, (then, now) in enumerate(zip(origin, self.origin, strict=True)):
                self.rows[:, :, k] = self.rows[np.argsort(now)[then], :, k]
            self.errors, self.origin = errors, origin
        reached = self._worst() <= self.effort.tolerance
        self.settled = reached or (all(close) and self._worst() <= self.effort.good)
        return self.settled

    def _mend(self, k: int, *, taper: bool) -> bool:
        """Lower one column's errors. True if they ended at the scale of single swaps."""
        from covary_plugins.reordering import loops

        errors, weights = self.errors[:, k].copy(), self.weights[:, k].copy()
        count, tolerance = len(self.rows), self.effort.tolerance * self.n
        if np.abs(errors * (weights > 0)).max() <= tolerance:
            return True
        order, ascending = sorting_order(self.rows[:, 0, k].copy())
        beyond, density = np.empty(count, dtype=np.uint32), np.empty(count)
        loops.describe_levels(ascending, beyond, density)
        # Many small swaps keep the copula's shape, where a few large ones would not.
        widest = max(4 * float(np.linalg.norm(errors * (weights > 0))) / count, 0.02)

        def search(width: int, goal: float, patience: int) -> None:
            patience = self.effort.patience or min(patience, 4 * count * count)
            left = min(self.tries, self.effort.tries / (4 * len(self.steps)) + 4 * patience)
            while left >= 1:
                budget = int(min(left, patience + 2e7 / errors.size))
                tries, swaps, _ = loops.swap_column(
                    self.rows, self.origin[k], k, width, order, beyond, density, errors, weights,
                    widest, goal, patience, budget, self.state,
                )  # fmt: skip
                self.tries, self.swaps, left = self.tries - tries, self.swaps + swaps, left - tries
                if tries < budget:
                    break

        fine = max(4 * self.steps[k], 1.0)
        search(len(self.steps), max(fine, tolerance) if taper else tolerance, 1000)
        close = bool(np.abs(errors * (weights > 0)).max() <= 8 * fine)
        if taper and close and weights[:, :k].any():
            search(k, tolerance, 3000 + 1000 * min(k, 20) ** 2 * bool(self.steps[k]))
        self.errors[:, k], self.errors[:, :, k] = errors, errors
        return close
