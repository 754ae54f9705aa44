"""An example covary plugin: a sampler and a marginal."""

import attrs
import numpy as np

import covary
from covary import kit


@attrs.frozen
class Gumbel(covary.Sampler[covary.Target, tuple[float, kit.Quantiles]]):
    """The Gumbel copula, whose inputs are large together. It has one tau for all pairs."""

    access = "random"
    promises = frozenset({"iid", "marginals"})
    honours = frozenset({"kendall"})

    def streams(self, target: covary.Target) -> tuple[str, ...]:
        return (*target.names, "(angle)", "(wait)")

    def prepare(
        self, spec: covary.Target, context: covary.Context
    ) -> covary.Result[tuple[float, kit.Quantiles]]:
        if any(len(law.atoms.values) for law in spec.marginals):
            raise covary.CovaryError("'gumbel' needs continuous marginals. Use 'norta'.")
        stated = spec.correlation.values[np.triu_indices(len(spec.names), 1)]
        stated = stated[~np.isnan(stated)]
        tau = float(np.clip(stated.mean(), 0, 0.99)) if len(stated) else 0.0
        # covary compares `expected` with the request, and warns of any gap with this advice.
        expected = np.where(np.eye(len(spec.names), dtype=bool), 1, tau)
        advice = covary.Note("A Gumbel copula gives every pair one tau, of 0 or more.", "method")
        return covary.Result((1 - tau, kit.Quantiles.of(spec)), expected, [advice])

    def draw(
        self, plan: tuple[float, kit.Quantiles], noise: covary.Noise
    ) -> covary.Result[kit.Array]:
        alpha, quantiles = plan
        u = noise.uniform(["(angle)", "(wait)"])
        angle, wait = np.pi * u[:, :1], -np.log(u[:, 1:])
        # A positive stable variable to the power alpha (Kanter 1975), which all inputs share.
        shared = (
            np.sin(alpha * angle) ** alpha
            / np.sin(angle)
            * (np.sin((1 - alpha) * angle) / wait) ** (1 - alpha)
        )
        hazard = (-np.log(noise.uniform(quantiles.names))) ** alpha / shared
        return covary.Result(quantiles.at(kit.normal_score(np.exp(-hazard), -np.expm1(-hazard))))


@attrs.frozen
class Kumaraswamy:
    """kumaraswamy(a, b): a distribution on [0, 1], much like the beta."""

    a: float = kit.number(1.0, 1e-3)
    b: float = kit.number(1.0, 1e-3)

    def ppf(self, p: kit.Array) -> kit.Array:
        return kit.floats((-np.expm1(np.log1p(-p) / self.b)) ** (1 / self.a))


@covary.hookimpl
def covary_samplers() -> dict[str, type[Gumbel]]:
    return {"gumbel": Gumbel}


@covary.hookimpl
def covary_marginals() -> dict[str, type[Kumaraswamy]]:
    return {"kumaraswamy": Kumaraswamy}
