"""A Metropolis-Hastings chain on each Cholesky row (Córdoba et al. 2018)."""

import math

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array
from covary_plugins.matrices.base import products


@attrs.frozen(kw_only=True)
class CholeskyMH(covary.Sampler[covary.MatrixLaw, covary.MatrixLaw]):
    """Matrices from a Markov chain, with its acceptance rates and effective sample size."""

    step: float | None = kit.number(None, 1e-12)
    burn_in: int | None = kit.whole(None, 0)
    thinning: int | None = kit.whole(None, 1)

    kind = "matrices"

    def draw(self, plan: covary.MatrixLaw, noise: covary.Noise) -> covary.Result[Array]:
        order, size = plan.order, noise.n
        upper = np.zeros((size, order, order))
        upper[:, -1, -1] = 1
        rates = kit.floats(
            kit.parallel_map(
                lambda i: self._chain(plan, noise, i, upper[:, i, i:]), range(order - 1)
            )
        )
        effective = min((_effective_size(upper[:, i, i:]) for i in range(order - 1)), default=size)
        # Too few matrices cannot measure their own mixing, so the rates stand in for it.
        poor = (
            effective < size / 10
            if size >= 200
            else size > 1 and (np.abs(rates - 0.5) > 0.45).any()
        )
        notes = []
        if poor:
            text = (
                f"The chain mixes poorly: {size:,} matrices are worth about {effective:,.0f} "
                f"independent ones, with acceptance rates of {rates.min():.2f} to "
                f"{rates.max():.2f}. Leave step at its default, raise thinning, or use 'onion'."
            )
            notes.append(covary.Note(text, "warning"))
        details = {"acceptance": rates, "effective_size": effective}
        # An upper factor is a lower one with the inputs in reverse order.
        matrices = products(upper[:, ::-1, ::-1].copy(), upper)[:, ::-1, ::-1].copy()
        return covary.Result(matrices, notes=notes, details=details)

    def _chain(self, law: covary.MatrixLaw, noise: covary.Noise, i: int, out: Array) -> float:
        """Fill `out` with the states of row i, and return the acceptance rate."""
        from covary_plugins.matrices.loops import walk

        power, width = i + 2 * law.eta - 1, law.order - i
        step = self.step or 2.4 / math.sqrt(max(power, 1) * width)
        thinning = self.thinning or max(30, 2 * law.order) * (1 if law.eta >= 0.5 else 10)
        burn_in = max(1000, 10 * law.order) if self.burn_in is None else self.burn_in
        moves, tests = noise.generator(f"moves {i}"), noise.generator(f"tests {i}")
        row = moves.standard_normal(width)
        # The paper starts anywhere on the sphere. At a large eta no burn-in would be long enough.
        row[0] = abs(row[0]) if self.step else max(math.sqrt(tests.chisquare(power + 1)), 1e-150)
        row /= np.linalg.norm(row)
        total, accepted, kept = burn_in + thinning * len(out), 0, 0
        states = np.empty((stride := max(2**15 // width, 1), width))
        for start in range(0, total, stride):
            steps = min(stride, total - start)
            first = burn_in + thinning * (kept + 1) - 1 - start
            accepted += walk(
                row,
                power,
                step,
                moves.standard_normal((steps, width)),
                tests.standard_exponential(steps),
                first,
                thinning,
                states,
            )
            count = len(range(first, steps, thinning))
            out[kept : kept + count], kept = states[:count], kept + count
            kit.check_interrupt()
        return accepted / max(total, 1)


def _effective_size(states: Array) -> float:
    """The lesser of that of the first coordinate and of the rest, by Geyer's (1992) rule."""
    size = len(states)
    if size < 4:
        return size
    times = []
    # The other coordinates are known to have mean 0, which a stuck chain would hide.
    for series in (states[:, :1] - states[:, :1].mean(), states[:, 1:9]):
        spectrum = np.abs(np.fft.rfft(series, 2 * size, axis=0)) ** 2
        covariances = np.fft.irfft(spectrum.sum(axis=1))[: size // 2 * 2]
        pairs = covariances.reshape(-1, 2).sum(axis=1) / max(covariances[0], 1e-300)
        times.append(2 * pairs[np.cumprod(pairs > 0) > 0].sum() - 1)
    return float(size / max(*times, 1))
