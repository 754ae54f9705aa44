"""Conformance of a family of copulas: each formula that it gives must agree with its draws."""

import itertools
import math

import numpy as np
import scipy

from covary.base.arrays import Array, floats
from covary.base.errors import CovaryError, PluginError
from covary.base.normal import normal_cdf, normal_quantile
from covary.dependence.copula import Copula
from covary.dependence.member import Member
from covary.marginals.convert import marginal
from covary.matrix.measures import sample_correlation
from covary.steps.calling import attribute_errors_to
from covary.testing.verdicts import DEVIATIONS, LEVEL, follows, mean_is, require

_ROWS = 40_000
_BATCHES = 40
# The family draws at this many parameters, from one end of its range to the other.
_PARAMETERS = 13
# Its formulas are tried at those that come nearest to these correlations of the scores.
_TRIED_CORRELATIONS = (-0.4, 0.3, 0.6)
_CORNER_SCORES = (-1.5, 0.0, 1.5)
# The density is integrated over a cube with these edges, on so many Sobol points, to this error.
_CUBE = (0.35, 0.9)
_CUBE_POINTS = 2**13
_CUBE_SLACK = 2e-3
# The conditional laws must spread the rows evenly over this many cells a side.
_CELLS = 4


def check_copula(family: Copula) -> None:
    """Check a family with one parameter. One that matches by itself has only its rows checked."""
    if type(family).match is not Copula.match:
        return
    with attribute_errors_to(family):
        for size in (2, 3):
            _check_sets_of(family, size)


def _check_sets_of(family: Copula, size: int) -> None:
    low, high = family._range(size)
    thetas = np.sinh(np.linspace(math.asinh(low), math.asinh(high), _PARAMETERS)).clip(low, high)
    members = [family._flipped(float(theta)) for theta in thetas]
    tables = [_drawn(member, size, family.shared_streams) for member in members]
    normal = marginal("normal(0, 1)")
    for theta, z in zip(thetas, tables, strict=True):
        are_uniform = all(follows(column, normal) for column in z.T)
        require(are_uniform, f"its columns are not uniform at the parameter {theta:.6g}")

    correlations = floats([np.corrcoef(z[:, 0], z[:, 1])[0, 1] for z in tables])
    falls = np.maximum.accumulate(correlations) - correlations
    require(
        falls.max() < 2 * DEVIATIONS / _ROWS**0.5, "its dependence falls as its parameter rises"
    )

    nearest = {int(np.abs(correlations - wanted).argmin()) for wanted in _TRIED_CORRELATIONS}
    for place in sorted(nearest):
        for check in (_check_pairs, _check_kendall, _check_density, _check_conditional_law):
            try:
                check(members[place], tables[place])
            except AssertionError as fault:
                where = f"for {size} inputs at the parameter {thetas[place]:.6g}"
                raise AssertionError(f"{fault}, {where}") from None
            except CovaryError as error:
                # A family need not have the optional methods.
                if isinstance(error, PluginError):
                    raise


def _drawn(member: Member, size: int, shared_streams: int) -> Array:
    noise = np.random.default_rng(1).standard_normal((size + shared_streams, _ROWS)).T
    z = np.array(noise[:, :size], order="F")
    member.mix(z, np.arange(size), noise[:, size:])
    return z


def _is_share(events: Array, wanted: float, slack: float = 0.0) -> bool:
    """Whether so many events could occur at this chance, by the exact binomial test."""
    count = int(events.sum())
    low, high = np.clip([wanted - slack, wanted + slack], 0, 1)
    at_most = scipy.stats.binom.cdf(count, len(events), low)
    at_least = scipy.stats.binom.sf(count - 1, len(events), high)
    return bool(min(at_most, at_least) >= LEVEL / 2)


def _check_pairs(member: Member, z: Array) -> None:
    for x, y in itertools.product(_CORNER_SCORES, repeat=2):
        below = floats((z[:, 0] <= x) & (z[:, 1] <= y))
        of_last_and_first = (z[:, -1] <= x) & (z[:, 0] <= y)
        slack = DEVIATIONS / _ROWS
        require(mean_is(below - of_last_and_first, 0, slack), "it does not treat its inputs alike")
        excess = member.excess(floats([x]), floats([y]))
        if excess is not None:
            wanted = float((excess + normal_cdf(x) * normal_cdf(y))[0])
            require(_is_share(below, wanted, 1e-9), "its `cdf` is not that of its rows")


def _check_kendall(member: Member, z: Array) -> None:
    if member.kendall is not None:
        batches = np.split(z[:, :2], _BATCHES)
        taus = floats([sample_correlation(batch, "kendall")[0, 1] for batch in batches])
        require(mean_is(taus, member.kendall), "its `kendall` is not that of its rows")


def _check_density(member: Member, z: Array) -> None:
    size = z.shape[1]
    low, high = _CUBE
    points = low + (high - low) * scipy.stats.qmc.Sobol(size, rng=0).random(_CUBE_POINTS)
    densities = np.exp(member.log_density(np.arange(size), normal_quantile(points)))
    mass = float(densities.mean() * (high - low) ** size)
    u = normal_cdf(z)
    inside = floats(((u > low) & (u < high)).all(axis=1))
    require(_is_share(inside, mass, _CUBE_SLACK), "its `logpdf` is not that of its rows")


def _check_conditional_law(member: Member, z: Array) -> None:
    size = z.shape[1]
    u = normal_cdf(member.to_independent(np.arange(size), z))
    counts, _ = np.histogramdd(u, _CELLS, [(0, 1)] * size)
    is_even = scipy.stats.chisquare(counts.ravel()).pvalue >= LEVEL
    require(is_even, "its `conditional_cdf` is not that of its rows")
