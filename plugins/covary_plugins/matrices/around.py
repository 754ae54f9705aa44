"""Matrices scattered around a given one."""

from typing import Any

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array


def _as_correlation(value: Any) -> covary.Correlation:
    return covary.Correlation(value)


@attrs.frozen(eq=False)
class Around(covary.Sampler[covary.MatrixLaw, tuple[Array, Array]]):
    """Entries that are normal about `centre`, given that the matrix is valid.

    The centre's fixed entries and limits are held. Each matrix ends a chain of its own.
    """

    centre: covary.Correlation = attrs.field(converter=_as_correlation)
    spread: float = kit.number(0.1, 0, 10)
    sweeps: int = kit.whole(40, 1)

    kind = "matrices"
    promises = frozenset({"iid"})

    def prepare(
        self, spec: covary.MatrixLaw, context: covary.Context
    ) -> covary.Result[tuple[Array, Array]]:
        if spec.order != len(self.centre) or spec.eta != 1 or self.centre.min_eigenvalue:
            raise covary.CovaryError(
                f"the centre has order {len(self.centre)}. Ask for that order, with no eta or "
                "min_eigenvalue."
            )
        centre = context.repair(self.centre).value
        notes = []
        if (moved := np.nanmax(np.abs(centre - self.centre.values))) > 1e-9:
            text = (
                f"The centre is not valid, so it was repaired, which moved it by up to {moved:.3g}."
            )
            notes.append(covary.Note(text, "warning"))
        inside = kit.Feasible(self.centre).interior[0]
        start = centre + min(self.spread, 0.5) / 2 * (inside - centre)
        if self.spread and not kit.is_semidefinite(start, 1e-8):
            raise covary.CovaryError(
                "the held entries leave the matrix singular, so no entry can move alone. "
                "Hold 0.99 in place of 1, or widen the spread."
            )
        return covary.Result((centre, start), notes=notes)

    def draw(self, plan: tuple[Array, Array], noise: covary.Noise) -> covary.Result[Array]:
        from covary_plugins.matrices.loops import sweep

        (centre, start), (low, high) = plan, self.centre.box()
        matrices = np.tile(start, (noise.n, 1, 1))

        def chain(k: int) -> None:
            rng = noise.generator(str(k))
            for _ in range(self.sweeps if self.spread else 0):
                draws = rng.standard_exponential(centre.shape), rng.random(centre.shape)
                sweep(
                    matrices[k], np.linalg.inv(matrices[k]), centre, low, high, self.spread, *draws
                )

        kit.parallel_map(chain, range(noise.n), threaded=len(centre) > 20)
        changes = (matrices - centre)[:, np.triu(low < high)]
        if not changes.size:
            return covary.Result(matrices)
        spread = float(np.sqrt(np.mean(changes**2)))
        shift = float(np.abs(changes.mean(axis=0)).max())
        narrower = spread < self.spread * (0.8 - 3 / changes.size**0.5)
        drift = float(np.sqrt(np.mean(changes.mean(axis=0) ** 2)))
        chance = (1 + 4 / changes.shape[1] ** 0.5) / noise.n**0.5
        shifted = drift > self.spread * (0.4 + chance)
        text = (
            f"Only valid matrices are drawn, so entries spread by {spread:.3g} where "
            f"{self.spread:g} "
            f"was asked, and their means lie up to {shift:.3g} from the centre."
        )
        notes = [covary.Note(text, "warning")] * (narrower or shifted)
        return covary.Result(matrices, notes=notes, details={"spread": spread, "shift": shift})
