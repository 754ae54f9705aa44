"""`covary.random_correlation`: random correlation matrices."""

from typing import Any, Literal, overload

import attrs

from covary.errors import CovaryError
from covary.limits import check_memory, check_order
from covary.noise import Noise, resolve_seed
from covary.numeric import Array, positive_number, whole_number
from covary.plugins import as_repairer, blamed, checked, describe, steps_from
from covary.policy import warn
from covary.steps import Context, MatrixLaw, Result, Sampler


@overload
def random_correlation(
    order: int,
    size: int,
    sampler: object = ...,
    eta: float = ...,
    rng: object = ...,
    *,
    details: Literal[False] = ...,
) -> Array: ...
@overload
def random_correlation(
    order: int,
    size: int,
    sampler: object = ...,
    eta: float = ...,
    rng: object = ...,
    *,
    details: Literal[True],
) -> Result[Array]: ...
def random_correlation(
    order: int,
    size: int,
    sampler: object = "onion",
    eta: float = 1.0,
    rng: object = None,
    *,
    details: bool = False,
) -> Array | Result[Array]:
    """A (size, order, order) array of matrices with density proportional to det^(eta - 1).

    With `details`, a Result whose `value` is that array, with what the sampler reports.
    """
    law = MatrixLaw(whole_number("order", order, 1), positive_number("eta", eta))
    noise = Noise(whole_number("size", size), 0, resolve_seed(rng))
    check_order(law.order)
    shape = (noise.n, law.order, law.order)
    check_memory(f"{noise.n:,} matrices", 2 * noise.n * law.order**2, "Ask for fewer at a time.")
    step = _matrix_sampler(sampler)
    with blamed(step):
        prepared = checked(
            step, step.prepare(law, Context(as_repairer(step.default_repairer))), None, law.order
        )
        drawn = checked(step, step.draw(prepared.value, noise), shape, law.order)
    notes = (*prepared.notes, *drawn.notes)
    warn(note for note in notes if note.kind != "info")
    result = attrs.evolve(drawn, notes=notes, details={**prepared.details, **drawn.details})
    return result if details else result.value


def _matrix_sampler(spec: object) -> Sampler[Any, Any]:
    steps = steps_from(spec)
    if len(steps) != 1 or not isinstance(steps[0], Sampler) or steps[0].kind != "matrices":
        raise CovaryError(
            f"'{' | '.join(map(describe, steps))}' does not draw matrices. Try 'onion'."
        )
    return steps[0]
