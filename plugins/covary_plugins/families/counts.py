"""Families on the whole numbers, and constants."""

from covary import CovaryError, kit
from covary.kit import positive_number, real_number, standard_law, whole_number
from covary_plugins.families.percentiles import only


def constant(value: object) -> object:
    """constant(value): a number, a label or a date."""
    return kit.discrete([value])


def bernoulli(p: float) -> object:
    """bernoulli(p): 1 with probability p, else 0."""
    return kit.discrete([0, 1], [1 - real_number("p", p, 0, 1), p])


def binomial(n: int, p: float) -> object:
    """binomial(n, p): the successes in n trials."""
    n, p = whole_number("n", n), real_number("p", p, 0, 1)
    return standard_law("binom", n, p) if 0 < p < 1 else n * p


def poisson(mean: float) -> object:
    """poisson(mean)."""
    return standard_law("poisson", mean) if real_number("mean", mean, 0, 1e15) else 0


def negative_binomial(
    n: float | None = None,
    p: float | None = None,
    *,
    mean: float | None = None,
    sd: float | None = None,
) -> object:
    """negative_binomial(n, p): the failures before success number n; or mean= and sd=."""
    if mean is not None or sd is not None:
        only("negative_binomial(n, p) or negative_binomial(mean=, sd=)", n, p)
        mean, variance = positive_number("mean", mean), positive_number("sd", sd) ** 2
        if variance <= mean:
            raise CovaryError(
                f"sd must be above √mean, {mean**0.5:.6g}. For less spread use poisson."
            )
        n, p = mean * mean / (variance - mean), mean / variance
    p = real_number("p", positive_number("p", p), 0, 1)
    return standard_law("nbinom", positive_number("n", n), p) if p < 1 else 0


def discrete_uniform(low: int, high: int) -> object:
    """discrete_uniform(low, high): the whole numbers from low to high, both included."""
    low = whole_number("low", low, -(2**51))
    return standard_law("randint", low, whole_number("high", high, low) + 1)
