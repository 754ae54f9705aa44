"""Drawing from the empirical beta copula: pick a row of the data, and then blur its ranks."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array, Indices
from covary_plugins.learned.kernels import Kernel
from covary_plugins.learned.known import confine_unlinked, ends_at, every_row

# The weights of the data's rows are held for about this many pairs of a row and a condition.
_WEIGHTS_AT_A_TIME = 2**20


@attrs.frozen(eq=False)
class BetaMixture(kit.Dependence):
    names: tuple[str, ...]
    row_stream: str
    # For each input that it links, by its place: the kernel, and the rank in each row of the data.
    kernels: dict[int, Kernel]
    ranks: dict[int, Array]
    size: int
    known: tuple[kit.Known, ...] = ()

    def scores(self, noise: covary.Noise) -> Array:
        scores = noise.table(len(self.names))
        rows = noise.start + np.arange(noise.n)
        unlinked = [place for place in range(len(self.names)) if place not in self.ranks]
        if unlinked:
            scores[:, unlinked] = noise.normal([self.names[place] for place in unlinked])
            confine_unlinked(scores, self.known, np.array(list(self.ranks)), rows)

        picked = self._picked(noise.uniform([self.row_stream])[:, 0], rows)
        known = {item.index: item for item in self._linked_known}
        for place, kernel in self.kernels.items():
            rng = noise.generator(self.names[place])
            ranks = self.ranks[place][picked]
            if place in known:
                lower, upper = ends_at([known[place]], rows)
                scores[:, place] = kernel.draw_within(ranks, lower[:, 0], upper[:, 0], rng)
            else:
                scores[:, place] = kernel.draw(ranks, rng)
        return scores

    def given(self, known: Sequence[kit.Known]) -> "BetaMixture":
        return attrs.evolve(self, known=tuple(known))

    def effective_rows(self) -> float:
        """How many of the data's rows the conditional law rests on, in its thinnest case."""
        if not self._linked_known:
            return self.size
        cases = self._cases(every_row(self._linked_known))
        return min(float(1 / (weights @ weights)) for _, weights in cases)

    @property
    def _linked_known(self) -> list[kit.Known]:
        return [item for item in self.known if item.index in self.ranks]

    def _picked(self, u: Array, rows: Indices) -> Indices:
        """The row of the data behind each of these rows."""
        picked = (u * self.size).astype(np.intp)
        if self._linked_known:
            for own, weights in self._cases(rows):
                running = np.cumsum(weights)
                picked[own] = np.searchsorted(running, u[own] * running[-1])
        return np.minimum(picked, self.size - 1)

    def _cases(self, rows: Indices) -> Iterator[tuple[Indices, Array]]:
        """Each distinct condition's places among `rows`, and the weights of the data's rows."""
        known = self._linked_known
        if len(every_row(known)) == 1:
            yield np.arange(len(rows)), self._weights(*ends_at(known, rows[:1]))[0]
            return
        distinct, case_of = np.unique(np.hstack(ends_at(known, rows)), axis=0, return_inverse=True)
        case_of = case_of.ravel()
        places = np.split(np.argsort(case_of), np.cumsum(np.bincount(case_of))[:-1])
        step = max(_WEIGHTS_AT_A_TIME // self.size, 1)
        for start in range(0, len(distinct), step):
            kit.check_interrupt()
            weights = self._weights(*np.hsplit(distinct[start : start + step], 2))
            yield from zip(places[start : start + step], weights, strict=True)

    def _weights(self, lower: Array, upper: Array) -> Array:
        """For each condition, a line with each data row's chance of having given it."""
        logs = np.zeros((len(lower), self.size))
        for item, low, high in zip(self._linked_known, lower.T, upper.T, strict=True):
            kernel, ranks = self.kernels[item.index], self.ranks[item.index]
            is_point = low == high
            logs[is_point] += kernel.log_density(ranks, low[is_point, None])
            with np.errstate(divide="ignore"):
                masses = kernel.mass(ranks, low[~is_point, None], high[~is_point, None])
                # A slice that only touches a label's interval must not count by rounding.
                masses[masses < 1e-9 * masses.max(axis=1, keepdims=True, initial=0)] = 0
                logs[~is_point] += np.log(masses)
        greatest = logs.max(axis=1, keepdims=True)
        if not np.isfinite(greatest).all():
            raise covary.CovaryError(
                "no row of the data is anything like this, so the empirical copula cannot draw it. "
                "Widen a range, or drop a condition."
            )
        weights = np.exp(logs - greatest)
        return kit.floats(weights / weights.sum(axis=1, keepdims=True))
