"""Rows in which the first few inputs of an order are held, and the rest are drawn given those.

Noise comes as an array of the shape (inputs, steps, rows). At each step, the inputs that are held
have the noise of the last step, at which all are.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np
import scipy

from covary.base.arrays import Array, Indices, Mask, floats
from covary.base.errors import CovaryError
from covary.base.normal import normal_mass, normal_pdf
from covary.dependence.boxes import score_within
from covary.dependence.member import Member
from covary.marginals.base import Marginal
from covary.matching.student import normal_from_student, student_from_normal
from covary.run.joint_law import LinkedInputs, linked_inputs_of
from covary.run.part import Part
from covary.steps.calling import attribute_errors_to

# A tied input is held by its value, and not its score, if the value hides more of the score's
# variance than this. Its score is then drawn again, by so many sweeps of Gibbs sampling.
_NOTABLE_TIES = 0.02
_SWEEPS = 4
# This lets a singular matrix be factored.
_RIDGE = 1e-8
# Each order needs a factor of the matrix, which takes too long for more inputs.
_MOST_INPUTS = 500
# t scores are turned into normal ones by a table, at these values of their arcsinh.
_TABLE = np.linspace(-30, 30, 2**14 + 1)


class Hold(NamedTuple):
    """Some of the inputs in one order, which the lines of the two arrays follow."""

    order: Indices
    noise: Array
    # Of the shape (inputs, steps).
    is_held: Mask


class Holder(ABC):
    """The copula of some of a model's inputs."""

    columns: Indices
    # How many times more a value costs than a Gaussian copula's.
    cost: int

    @abstractmethod
    def scores(self, holds: Sequence[Hold], rng: "np.random.Generator") -> list[Array]:
        """For each hold, the normal scores that its noise gives."""


def holders_of(part: Part) -> list[Holder] | None:
    """None if the part's conditional laws are not known, or would take too long."""
    laws = part.share.target.marginals
    copula = part.copula
    if part.share.pipeline.transforms or part.is_conditioned:
        return None
    if part.share.pipeline.sampler.kind == "points":
        return []
    if copula.matrix is not None and not math.isnan(copula.df):
        if len(laws) > _MOST_INPUTS:
            return None
        return [Elliptical(copula.places, np.asarray(copula.matrix), copula.df, laws)]
    try:
        sets = linked_inputs_of(part)
        for own in sets:
            own.link.from_independent(own.inputs, np.zeros((1, len(own.inputs))))
    except CovaryError:
        return None
    if any(_has_notable_ties(laws[place]) for own in sets for place in own.inputs):
        return None
    return [ByLink(own) for own in sets]


@attrs.frozen(eq=False)
class ByLink(Holder):
    """Any copula with a conditional law, of inputs that have no ties."""

    linked: LinkedInputs
    cost = 40

    @property
    def columns(self) -> Indices:  # type: ignore[override]
        return self.linked.columns

    def scores(self, holds: Sequence[Hold], rng: "np.random.Generator") -> list[Array]:
        link, inputs = self.linked.link, self.linked.inputs
        tables = [hold.noise.reshape(len(inputs), -1).T for hold in holds]
        with attribute_errors_to(self.linked.sampler):
            if isinstance(link, Member):
                # It treats all its inputs alike, so one call serves every order.
                found = np.split(link.from_independent(inputs, np.vstack(tables)), len(holds))
            else:
                orders = (inputs[hold.order] for hold in holds)
                found = list(map(link.from_independent, orders, tables))
        return [z.T.reshape(holds[0].noise.shape) for z in found]


class Elliptical(Holder):
    """A Gaussian or t copula. Its scores are Cholesky's factor times independent errors."""

    def __init__(
        self, columns: Indices, matrix: Array, df: float, laws: Sequence[Marginal]
    ) -> None:
        self.columns = columns
        self._matrix = (matrix + _RIDGE * np.eye(len(matrix))) / (1 + _RIDGE)
        self._df = df
        self._laws = laws
        is_linked = (np.count_nonzero(matrix, axis=1) > 1) | (df < math.inf)
        self._is_tied = is_linked & [_has_notable_ties(law) for law in laws]
        self._normal_scores = normal_from_student(np.sinh(_TABLE), df) if df < math.inf else _TABLE
        self.cost = 1 + 3 * (df < math.inf) + int(40 * self._is_tied.mean())

    def scores(self, holds: Sequence[Hold], rng: "np.random.Generator") -> list[Array]:
        return [self._scores(*hold, rng) for hold in holds]

    def _scores(
        self, order: Indices, noise: Array, is_held: Mask, rng: "np.random.Generator"
    ) -> Array:
        factor = floats(np.linalg.cholesky(self._matrix[np.ix_(order, order)]))
        _, _, rows = noise.shape
        held = floats(is_held)[:, :, None]
        errors, fresh = noise * held, noise * (1 - held)
        # A divisor's χ² has one more degree for each held input. All steps share its terms.
        chi_squares = np.ones(noise.shape[1:])
        if self._df < math.inf:
            errors *= np.sqrt(self._df / rng.chisquare(self._df, rows))
            terms = rng.standard_normal((len(order), rows)) ** 2
            chi_squares = rng.chisquare(self._df, rows) + is_held.T @ terms
        if self._is_tied.any():
            self._loosen(order, factor, errors, is_held, rng)
        if self._df < math.inf:
            fresh *= np.sqrt((self._df + np.einsum("isr,isr->sr", errors, errors)) / chi_squares)
        x = factor @ (errors + fresh).reshape(len(order), -1)
        return self._as_normal(x).reshape(noise.shape)

    def _loosen(
        self,
        order: Indices,
        factor: Array,
        errors: Array,
        is_held: Mask,
        rng: "np.random.Generator",
    ) -> None:
        """Draw the held tied inputs' scores again, since only their values are to be known."""
        inverse = scipy.linalg.solve_triangular(factor, np.eye(len(order)), lower=True)
        tied = np.flatnonzero(self._is_tied[order])
        own = factor[tied] @ errors[:, -1]
        ends = [self._ends(self._laws[order[k]], x) for k, x in zip(tied, own, strict=True)]
        current = np.repeat(own[:, None], errors.shape[1], axis=1)
        rows: int = errors.shape[2]
        for _ in range(_SWEEPS if len(tied) > 1 or self._df < math.inf else 1):
            for k, (lower, upper), x in zip(tied, ends, current, strict=True):
                # The last step keeps its scores, as it is the row that the others are held to.
                steps = slice(int(is_held[k].argmax()), -1)
                moves = (inverse[:, k, None] * is_held)[k:, steps]
                precision = np.square(moves).sum(axis=0)[:, None]
                mean = x[steps] - np.einsum("is,isr->sr", moves, errors[k:, steps]) / precision
                deviation = self._scales(errors[:, steps], is_held[:, steps], rng) / precision**0.5
                low, high = (lower - mean) / deviation, (upper - mean) / deviation
                drawn = mean + deviation * score_within(low, high, rng.standard_normal(rows))
                drawn = np.where(upper > lower, np.clip(drawn, lower, upper), x[steps])
                errors[k:, steps] += moves[:, :, None] * (drawn - x[steps])
                x[steps] = drawn

    def _scales(self, errors: Array, is_held: Mask, rng: "np.random.Generator") -> Array | float:
        """One over the divisor, drawn given the held errors."""
        if self._df == math.inf:
            return 1.0
        degrees = self._df + is_held.sum(axis=0)[:, None]
        squares = self._df + np.einsum("isr,isr->sr", errors, errors)
        return floats(np.sqrt(squares / rng.chisquare(degrees, squares.shape)))

    def _ends(self, law: Marginal, x: Array) -> tuple[Array, Array]:
        """The interval of each score's tied value, or the score itself where it is in no tie."""
        atoms = law.atoms
        atom, is_tied = atoms.holding(self._as_normal(x))
        edges = student_from_normal(np.clip([atoms.lower, atoms.upper], -8, 8), self._df)
        lower, upper = np.where(is_tied, edges[:, atom], x)
        return lower, upper

    def _as_normal(self, x: Array) -> Array:
        if self._df == math.inf:
            return x
        places = (np.arcsinh(x) - _TABLE[0]) * (1 / (_TABLE[1] - _TABLE[0]))
        cells = np.clip(places.astype(np.intp), 0, len(_TABLE) - 2)
        z = self._normal_scores
        return floats(z[cells] + (places - cells) * np.diff(z)[cells])


def _has_notable_ties(law: Marginal) -> bool:
    """By the mean variance of the normal score, given the value."""
    lower, upper = np.clip([law.atoms.lower, law.atoms.upper], -30, 30)
    masses = np.maximum(normal_mass(lower, upper), 1e-300)
    firsts = normal_pdf(lower) - normal_pdf(upper)
    seconds = masses + lower * normal_pdf(lower) - upper * normal_pdf(upper)
    return not law.is_constant and bool((seconds - firsts**2 / masses).sum() > _NOTABLE_TIES)
