"""Inputs that are shares of a total."""

from collections.abc import Iterable

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array


def _as_names(inputs: object) -> tuple[str, ...]:
    if isinstance(inputs, str):
        return (inputs,)
    names = tuple(map(str, inputs)) if isinstance(inputs, Iterable) else ()
    if not names:
        raise covary.CovaryError("name a section or list the inputs, as in shares([a, b, c]).")
    return names


@attrs.frozen
class Shares(covary.Transform):
    """Scale some inputs in each row, so that they sum to a total.

    Their marginals are then those of weights. Independent gammas with one scale give Dirichlet
    shares.

    Parameters
    ----------
    inputs : str or list of str, default "*"
        A section, or some inputs and sections. By default, all that the pipeline draws.
    total : float, default 1
        What they sum to.
    """

    inputs: tuple[str, ...] = attrs.field(default=("*",), converter=_as_names)
    total: float = kit.number(1.0)

    rowwise = True
    keeps = frozenset({"iid"})
    honours = kit.MEASURES | kit.CONTROLS | {"lags", "given", "wide"}

    @property
    def rewrites(self) -> tuple[str, ...]:
        return self.inputs

    def apply(
        self, values: Array, target: covary.Target, noise: covary.Noise, context: covary.Context
    ) -> covary.Result[Array]:
        places = kit.places_named(self.inputs, target)
        _check_weights(values, places, target, noise.start)
        # Adding in the order of the names makes the rounding the same however they are listed.
        sums = np.zeros(len(values))
        for place in sorted(places, key=lambda place: target.names[place]):
            sums += values[:, place]
        if not sums.all():
            row = noise.start + int(np.argmin(sums)) + 1
            raise covary.CovaryError(
                f"shares: in row {row:,} every weight is 0, so there is nothing to share by. "
                "Give one of the inputs a distribution that is above 0."
            )
        shares = values.copy(order="F")
        for place in places:
            shares[:, place] = values[:, place] / sums * self.total
        return covary.Result(shares)


def _check_weights(values: Array, places: kit.Indices, target: covary.Target, start: int) -> None:
    for place in places:
        name = target.names[place]
        if target.marginals[place].labels is not None:
            raise covary.CovaryError(f"shares: '{name}' takes labels. List only numbers.")
        row = int(np.argmin(values[:, place]))
        if values[row, place] < 0:
            raise covary.CovaryError(
                f"shares: '{name}' is {values[row, place]:.3g} in row {start + row + 1:,}, and a "
                "weight cannot be negative. Write truncated(..., lower=0), or use a gamma."
            )


@covary.hookimpl
def covary_transforms() -> dict[str, type[covary.Transform]]:
    return {"shares": Shares}
