"""Sweeps of swaps over the columns.

The correlation of two coarse columns moves on a lattice, and a swap that mends it disturbs the
rest. So columns go from coarse to fine, and each ends by mending only its pairs with those before.
"""

import math

import attrs
import numpy as np

from covary import kit
from covary.kit import Array, Indices
from covary_plugins.reordering.base import parts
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
        from covary_plugins.reordering import swap_loops

        if len(chosen) < self.n:
            layers = [np.take(layer, chosen, axis=1) for layer in layers]
        probe = np.sort(layers[0][:, :: max(len(chosen) // 200, 1)], axis=1)
        gaps = np.diff(probe, axis=1) * math.sqrt(self.n)
        # A tied column's least step. Among the others, the worst go first.
        least = np.where(gaps > 0, gaps, np.inf).min(axis=1, initial=np.inf)
        steps = np.where((gaps == 0).mean(axis=1) > 0.2, np.minimum(least, 10), 0)
        worst = np.abs(errors * weights).max(axis=(0, 2))
        self.sequence = order = np.lexsort((-worst, -np.ceil(100 * steps)))
        self.steps: list[float] = steps[order].tolist()
        self.rows = np.empty((len(chosen), len(layers), len(order)))
        for place, layer in enumerate(layers):
            swap_loops.interleave(layer, order, place, math.sqrt(self.n), self.rows)
        self.errors = errors.take(order, 1).take(order, 2) * self.n
        self.weights = weights.take(order, 1).take(order, 2) / max(weights.max(), 1e-300)
        # For each column, the chosen row that holds each rank: now, and at the start.
        self.order = np.empty(layers[0].shape, dtype=np.uint32)
        for part in parts(len(order), len(chosen)):
            self.order[part] = sorting_order(layers[0][order[part]])[0]
        self.first_order = self.order.copy()
        self.beyond, self.density = np.empty(len(chosen), dtype=np.uint32), np.empty(len(chosen))
        self.state = rng.integers(2**63, size=1, dtype=np.uint64)
        self.tries, self.swaps, self.settled = effort.tries, 0, False

    def write(self, values: Array, columns: Indices, out: Array) -> None:
        """Make the same swaps in `out`, which holds a copy of `values`."""
        from covary_plugins.reordering import swap_loops

        places = columns[self.sequence]
        swap_loops.carry(self.chosen, self.first_order, self.order, places, values.T, out.T)

    def final_errors(self) -> Array:
        back = np.argsort(self.sequence)
        return kit.floats(self.errors.take(back, 1).take(back, 2) / self.n)

    def _cost(self) -> float:
        weighted = self.errors * self.weights
        return float(np.vdot(weighted, weighted))

    def _worst(self) -> float:
        return float(np.abs(self.errors * (self.weights > 0)).max() / self.n)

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
        before, errors = self._cost(), self.errors.copy()
        order = self.order.copy() if self.swaps else self.first_order
        close = [self._mend(k, taper=True) for k in range(len(self.steps))]
        if self._cost() > before:
            for k, (then, now) in enumerate(zip(order, self.order, strict=True)):
                self.rows[then, :, k] = self.rows[now, :, k]
            self.errors, self.order[:] = errors, order
        worst = self._worst()
        self.settled = worst <= self.effort.tolerance or (all(close) and worst <= self.effort.good)
        return self.settled

    def _mend(self, k: int, *, taper: bool) -> bool:
        """Lower one column's errors. True if they ended at the scale of single swaps."""
        from covary_plugins.reordering import swap_loops

        errors, weights = self.errors[:, k].copy(), self.weights[:, k].copy()
        count, tolerance = len(self.rows), self.effort.tolerance * self.n
        worst, length = swap_loops.sizes(errors, weights)
        if worst <= tolerance:
            return True
        order, beyond, density = self.order[k], self.beyond, self.density
        swap_loops.describe_levels(self.rows, k, order, beyond, density)
        # Many small swaps keep the copula's shape, where a few large ones would not.
        widest = max(4 * length / count, 0.02)

        def search(width: int, goal: float, patience: int) -> None:
            patience = self.effort.patience or min(patience, 4 * count * count)
            left = min(self.tries, self.effort.tries / (4 * len(self.steps)) + 4 * patience)
            while left >= 1:
                budget = int(min(left, patience + 2e7 / errors.size))
                tries, swaps = swap_loops.swap_column(
                    self.rows, k, width, order, beyond, density, errors, weights,
                    widest, goal, patience, budget, self.state,
                )  # fmt: skip
                self.tries, self.swaps, left = self.tries - tries, self.swaps + swaps, left - tries
                if tries < budget:
                    break

        fine = max(4 * self.steps[k], 1.0)
        search(len(self.steps), max(fine, tolerance) if taper else tolerance, 1000)
        close = bool(swap_loops.sizes(errors, weights)[0] <= 8 * fine)
        if taper and close and np.count_nonzero(weights[:, :k]):
            search(k, tolerance, 3000 + (1000 * min(k, 20) ** 2 if self.steps[k] else 3 * k * k))
        self.errors[:, k], self.errors[:, :, k] = errors, errors
        return close
