"""The onion method (Ghosh and Henderson 2003), for the LKJ law (Lewandowski et al. 2009)."""

import inspect
from typing import Any

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array
from covary_plugins.matrices.base import FactorSampler, products

# A density that accepts nothing in this many tries is hopeless.
_PATIENCE = 100_000


def _positive_list(diagonal: Any) -> Any:
    values = None if diagonal is None else kit.numbers_from("diagonal", diagonal)
    if values is not None and (values.ndim > 1 or not ((values > 0) & (values < 1e300)).all()):
        raise covary.CovaryError("diagonal must be a list of numbers above 0.")
    return values


@attrs.frozen(eq=False, kw_only=True)
class Onion(FactorSampler):
    """Exact uniform or LKJ matrices, grown one row at a time."""

    factors: bool = kit.flag(False)
    diagonal: Array | None = attrs.field(default=None, converter=_positive_list)
    density: Any = attrs.field(
        default=None, validator=attrs.validators.optional(attrs.validators.is_callable())
    )
    bound: float | None = kit.number(None, 0)
    radius: Any = None

    def __attrs_post_init__(self) -> None:
        if (self.density is None) == bool(self.bound):
            raise covary.CovaryError("give density and its greatest value, bound, together.")

    def prepare(
        self, spec: covary.MatrixLaw, context: covary.Context
    ) -> covary.Result[covary.MatrixLaw]:
        if self.diagonal is not None and self.diagonal.size not in (1, spec.order):
            raise covary.CovaryError(f"diagonal has {self.diagonal.size} items. Give {spec.order}.")
        if self.radius is not None and spec.eta != 1:
            raise covary.CovaryError(
                "radius replaces the law that eta sets. Give only one of them."
            )
        return covary.Result(spec)

    def lower_factors(
        self, law: covary.MatrixLaw, size: int, noise: covary.Noise, key: str
    ) -> Array:
        """Row k is k - 1 normals and a χ with 2η + d - k degrees of freedom, normalised."""
        from covary_plugins.matrices.loops import unit_rows

        order, rng = law.order, noise.generator(f"radii {key}")
        normals = noise.generator(f"directions {key}").standard_normal(
            (size, order * (order - 1) // 2)
        )
        if self.radius is None:
            squares = 2 * rng.standard_gamma(
                law.eta + np.arange(order - 2, -1, -1) / 2, (size, order - 1)
            )
        else:
            radii = self._radii(order, rng.random((size, order - 1)))
            lengths = np.add.reduceat(normals**2, np.cumsum(np.arange(order - 1)), axis=1)
            squares = lengths * (1 - radii**2) / np.maximum(radii**2, 1e-200)
        factors = np.empty((size, order, order))
        unit_rows(normals, squares, factors)
        return factors

    def _radii(self, order: int, uniforms: Array) -> Array:
        for k, column in enumerate(uniforms.T, 2):
            spec = self.radius(k, order) if inspect.isfunction(self.radius) else self.radius
            law = kit.numeric_marginal(spec)
            if not 0 <= law.ppf(0) <= law.ppf(1) <= 1:
                raise covary.CovaryError(f"radius is {law!r}. Its values must lie in [0, 1].")
            column[:] = law.ppf(column)
        return uniforms

    def draw(self, plan: covary.MatrixLaw, noise: covary.Noise) -> covary.Result[Array]:
        shape, details = (noise.n, plan.order, plan.order), {}
        deviations = np.sqrt(
            np.broadcast_to(1.0 if self.diagonal is None else self.diagonal, plan.order)
        )
        factors = np.empty(shape) if self.factors or self.density else None
        if self.density is None or factors is None:
            matrices = self.fill(plan, noise, factors)
        else:
            details["acceptance"] = self._accept(
                plan, noise, np.outer(deviations, deviations), factors
            )
            matrices = products(factors, np.empty(shape))
        if self.diagonal is not None:
            matrices *= np.outer(deviations, deviations)
            np.einsum("kii->ki", matrices)[:] = self.diagonal
        kept = (
            {"factors": factors * deviations[:, None]}
            if self.factors and factors is not None
            else {}
        )
        return covary.Result(matrices, details=details | kept)

    def _accept(
        self, law: covary.MatrixLaw, noise: covary.Noise, scale: Array, out: Array
    ) -> float:
        """Fill `out` by acceptance-rejection, and return the share accepted."""
        rng, bound, kept, tried, last = noise.generator("acceptance"), self.bound or 0.0, 0, 0, 0
        for batch in self.batches(law, noise):
            for factor, matrix in zip(
                batch, products(batch, np.empty(batch.shape)) * scale, strict=True
            ):
                if kept == len(out):
                    return kept / max(tried, 1)
                height, tried = float(self.density(matrix)), tried + 1
                if not 0 <= height <= bound * (1 + 1e-12):
                    raise covary.CovaryError(
                        f"density gave {height:g}, outside [0, {bound:g}]. Correct it, or raise "
                        "bound."
                    )
                if bound * rng.random() < height:
                    out[kept], kept, last = factor, kept + 1, tried
                elif tried - last > _PATIENCE:
                    raise covary.CovaryError(
                        f"density accepted none of {_PATIENCE:,} matrices in a row. Lower bound, "
                        "or flatten it."
                    )
        raise AssertionError("the batches have no end")
