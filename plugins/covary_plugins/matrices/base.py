"""What the samplers of triangular factors share."""

from abc import abstractmethod
from collections.abc import Iterator
from itertools import count

import numpy as np

import covary
from covary import kit
from covary.kit import Array


def batch_size(order: int) -> int:
    """Enough matrices to hide Python's overhead, and few enough to stay in the cache."""
    return max(2**17 // order**2, 1)


def products(factors: Array, out: Array) -> Array:
    """F Fᵀ for each lower factor with unit rows: symmetric, with an exact unit diagonal."""
    if factors.shape[1] <= 20:  # A call to BLAS would cost more than such a product.
        from covary_plugins.matrices.loops import small_products

        small_products(factors, out)
        return out
    np.matmul(factors, factors.transpose(0, 2, 1), out=out)
    np.clip(out, -1, 1, out=out)
    np.einsum("kii->ki", out)[:] = 1
    return out


def from_angles(cosines: Array, sines: Array, order: int) -> Array:
    """Lower factors whose rows have these spherical coordinates, listed below the diagonal."""
    i, j = np.tril_indices(order, -1)
    factors, lengths = np.zeros((len(cosines), order, order)), np.ones((len(cosines), order, order))
    factors[:, i, j], lengths[:, i, j + 1] = cosines, sines
    np.einsum("kii->ki", factors)[:] = 1
    factors *= np.cumprod(lengths, axis=2)
    return factors


class FactorSampler(covary.Sampler[covary.MatrixLaw, covary.MatrixLaw]):
    """Independent matrices, made in batches that each have their own streams."""

    kind = "matrices"
    promises = frozenset({"iid"})

    @abstractmethod
    def lower_factors(
        self, law: covary.MatrixLaw, size: int, noise: covary.Noise, key: str
    ) -> Array: ...

    def draw(self, plan: covary.MatrixLaw, noise: covary.Noise) -> covary.Result[Array]:
        return covary.Result(self.fill(plan, noise, None))

    def fill(self, law: covary.MatrixLaw, noise: covary.Noise, factors: Array | None) -> Array:
        matrices, size = np.empty((noise.n, law.order, law.order)), batch_size(law.order)

        def work(start: int) -> None:
            part = slice(start, start + size)
            made = self.lower_factors(law, len(matrices[part]), noise, str(start))
            products(made, matrices[part])
            if factors is not None:
                factors[part] = made

        kit.parallel_map(work, range(0, noise.n, size))
        return matrices

    def batches(self, law: covary.MatrixLaw, noise: covary.Noise) -> Iterator[Array]:
        size = min(batch_size(law.order), 256)
        return (self.lower_factors(law, size, noise, str(key)) for key in count())
