"""The methods that the onion is usually compared with. All three give the same law."""

import math

import attrs
import numpy as np
import scipy

import covary
from covary import kit
from covary.kit import Array
from covary_plugins.matrices.base import FactorSampler, from_angles

_MOST_TRIES = 2e8


def _shapes(law: covary.MatrixLaw) -> Array:
    """The beta parameter of each partial correlation below the diagonal."""
    return law.eta + (law.order - 2 - np.tril_indices(law.order, -1)[1]) / 2


@attrs.frozen
class CVine(FactorSampler):
    """Independent beta partial correlations on a C-vine (Lewandowski et al. 2009)."""

    def lower_factors(
        self, law: covary.MatrixLaw, size: int, noise: covary.Noise, key: str
    ) -> Array:
        shapes = _shapes(law)
        shares = noise.generator(key).beta(shapes, shapes, (size, len(shapes)))
        return from_angles(2 * shares - 1, 2 * np.sqrt(shares * (1 - shares)), law.order)


@attrs.frozen
class Polar(FactorSampler):
    """Independent angles of the Cholesky rows (Pourahmadi and Wang 2015)."""

    def lower_factors(
        self, law: covary.MatrixLaw, size: int, noise: covary.Noise, key: str
    ) -> Array:
        # The angle of (normal, χ with k + 1 degrees of freedom) has the density sin^k.
        shapes = _shapes(law)
        across = noise.generator(f"across {key}").standard_normal((size, len(shapes)))
        up = np.sqrt(noise.generator(f"up {key}").chisquare(2 * shapes, across.shape))
        angles = np.arctan2(up, across)
        return from_angles(np.cos(angles), np.sin(angles), law.order)


@attrs.frozen
class Rejection(FactorSampler):
    """Uniform entries, kept if the matrix is valid. It suits orders up to 6."""

    def draw(self, plan: covary.MatrixLaw, noise: covary.Noise) -> covary.Result[Array]:
        if plan.eta < 1:
            raise covary.CovaryError("rejection needs eta of 1 or more. Use 'onion'.")
        log_chance = _log_chance(plan)
        if math.log(max(noise.n, 1) / _MOST_TRIES) > log_chance:
            raise covary.CovaryError(
                f"at order {plan.order}, rejection keeps one try in "
                f"10^{-log_chance / math.log(10):.1f}, and cannot finish {noise.n:,}. Use 'onion'."
            )
        return covary.Result(
            self.fill(plan, noise, None), details={"acceptance": math.exp(log_chance)}
        )

    def lower_factors(
        self, law: covary.MatrixLaw, size: int, noise: covary.Noise, key: str
    ) -> Array:
        rng, found = noise.generator(key), []
        tries = min(int(1000 / math.exp(_log_chance(law))), 2**16)
        while size > 0:
            # Each row is drawn only for the tries whose rows so far are valid.
            kit.check_interrupt()
            factors = np.ones((tries, 1, 1))
            for i in range(1, law.order):
                row = rng.uniform(-1, 1, (len(factors), i + 1))
                for j in range(i):
                    row[:, j] -= np.einsum("ij,ij->i", row[:, :j], factors[:, j, :j])
                    row[:, j] /= factors[:, j, j]
                rest = 1 - np.einsum("ij,ij->i", row[:, :i], row[:, :i])
                kept = (rest > 0) & (np.abs(row[:, i]) < np.clip(rest, 0, 1) ** (law.eta - 1))
                factors = np.pad(factors[kept], ((0, 0), (0, 1), (0, 1)))
                factors[:, i, :i], factors[:, i, i] = row[kept, :i], np.sqrt(rest[kept])
            found.append(factors[:size])
            size -= len(found[-1])
        return np.concatenate(found)


def _log_chance(law: covary.MatrixLaw) -> float:
    """The LKJ normalising constant, over the volume of the cube of entries."""
    shapes = law.eta + (law.order - 2 - np.arange(law.order - 1)) / 2
    each = (2 * shapes - 2) * math.log(2) + scipy.special.betaln(shapes, shapes)
    return float(each @ np.arange(law.order - 1, 0, -1))
