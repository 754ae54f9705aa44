"""Quantile tables: from normal scores to the inputs' values, fast."""

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from covary.errors import CovaryError, located
from covary.marginals.base import Marginal
from covary.numeric import Array, normal_cdf
from covary.quantile_loops import look_up
from covary.target import Target


@attrs.frozen(eq=False)
class QuantileTable:
    """One marginal's curve, laid out for the compiled loop."""

    marginal: Marginal
    reach: float
    # For each of many equal cells of scores, the first piece that meets it.
    guide: NDArray[np.uint32]
    upper: Array
    # Each row: middle, 1/half-width, least and greatest value, then eight coefficients.
    pieces: Array
    steps_only: bool

    @classmethod
    def of(cls, marginal: Marginal) -> "QuantileTable":
        curve = marginal.curve
        reach = float(min(-curve.lower[0], curve.upper[-1]))
        cells = 896 * (1 if len(curve.upper) < 64 else 4 if len(curve.upper) < 1024 else 32)
        starts = np.linspace(-reach, reach, cells + 1) - 1e-14
        guide = np.append(np.searchsorted(curve.upper, starts), len(curve.upper) - 1)
        middles, widths = (curve.lower + curve.upper) / 2, curve.upper - curve.lower
        scales = 2 / np.maximum(widths, 1e-300)
        pieces = np.column_stack([middles, scales, curve.limits, curve.coefficients])
        pieces[~curve.accurate, 4] = np.nan
        steps_only = bool(curve.flat.all())
        return cls(marginal, reach, guide.astype(np.uint32), curve.upper.copy(), pieces, steps_only)

    def apply(self, scores: Array) -> None:
        """Turn a contiguous column of scores into values, in place."""
        missed = np.empty(len(scores), dtype=np.uint32)
        count = look_up(
            scores, self.reach, self.guide, self.upper, self.pieces, self.steps_only, missed
        )
        if count:
            z = scores[missed[:count]]
            with np.errstate(all="ignore"):
                scores[missed[:count]] = values = self.marginal.at_scores(z)
            for bad in np.flatnonzero(~np.isfinite(values))[:1]:
                raise CovaryError(
                    f"its quantile is {values[bad]} at a tail probability of "
                    f"{float(normal_cdf(-abs(z[bad]))):.3g}. Truncate the distribution."
                )


@attrs.frozen(eq=False)
class Quantiles:
    """Tables for a target's inputs, right to 1e-10 in probability and exact for atoms."""

    names: tuple[str, ...]
    tables: Sequence[QuantileTable]

    @classmethod
    def of(cls, target: Target) -> "Quantiles":
        built: dict[int, QuantileTable] = {}
        for name, law in zip(target.names, target.marginals, strict=True):
            if id(law) not in built:
                with located(f"input '{name}'"):
                    built[id(law)] = QuantileTable.of(law)
        return cls(target.names, [built[id(law)] for law in target.marginals])

    def at(self, scores: Array) -> Array:
        """The values at an (n, d) array of normal scores, which may be overwritten."""
        values = np.require(scores, np.float64, ["F", "W"])
        place = 0
        try:
            for place, table in enumerate(self.tables):
                table.apply(values[:, place])
        except CovaryError as error:
            raise CovaryError(f"input '{self.names[place]}': {error}") from error.__cause__
        return values
