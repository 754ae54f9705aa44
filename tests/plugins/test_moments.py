import numpy as np
import pytest
import scipy.stats as st
from hypothesis import given
from hypothesis import strategies as some
from scipy.linalg import sqrtm

import covary
import workload
from covary.testing.verdicts import follows
from helpers import close, quietly, refused, same, told


@given(
    some.integers(1, 8),
    some.integers(0, 8),
    some.sampled_from([0, 1, 5, 300]),
    some.integers(0, 1),
    some.integers(0, 99),
)
def test_any_covariance_is_met(order, rank, spare, ddof, seed):
    rng, rank = np.random.default_rng(seed), min(rank, order)
    factor = rng.normal(size=(order, rank)) * rng.choice([0, 1e-4, 1, 1e4], (order, 1))
    cov, n = factor @ factor.T, max(rank, ddof) + 1 + spare
    unit = np.where(cov.diagonal() > 0, cov.diagonal() ** 0.5, 1)
    mean = rng.normal(size=order) * unit
    x = covary.exact_normal(mean, cov, n, ddof, rng=seed)
    close((x.mean(axis=0) - mean) / unit, 0, 1e-12)
    close((np.cov(x.T, ddof=ddof) - cov) / np.outer(unit, unit), 0, 1e-12)


@pytest.mark.parametrize("n", [4, 80])
@pytest.mark.long("[80]")
def test_the_rotation_is_uniform(n):
    """A uniform rotation gives each standardised entry the law of a sphere's coordinate."""
    rows = np.array([covary.exact_normal([0, 0], [[3, 1], [1, 2]], n, rng=k) for k in range(1000)])
    law = covary.marginal(st.beta(n / 2 - 1, n / 2 - 1, -1, 2))
    scaled = rows[:, [0, -1], 0] / 3**0.5 * n**0.5 / (n - 1)
    assert all(follows(x, law) for x in scaled.T)
    assert not follows(-np.abs(scaled[:, 0]), law)


@pytest.mark.parametrize(
    ("cov", "n", "message"),
    [
        (np.eye(3), 3, "at least 4 rows"),
        (workload.triple(0.9, 0.9, 0), 9, "not positive semidefinite"),
        (-np.eye(3), 9, "variance"),
        (np.eye(2), 9, "shape"),
    ],
)
def test_refusals(cov, n, message):
    with refused(message):
        covary.exact_normal(np.zeros(3), cov, n)


def test_a_bad_ddof_is_refused_without_naming_a_plugin():
    with refused("^ddof must be a whole number"):
        covary.exact_normal([0], [[1]], 9, ddof=-1)


@pytest.mark.parametrize(("n", "ddof"), [(5, 0), (300, 1)])
def test_exact_normal_gives_the_rows_of_the_plain_pipeline(n, ddof):
    target = covary.Target(["normal(1, 2)", "normal(0, 4)"], {(0, 1): 0.5})
    wanted = covary.sample(target, n, f"wedderburn-li(ddof={ddof})", rng=1).values
    close(covary.exact_normal([1, 0], [[4, 4], [4, 16]], n, ddof, rng=1), wanted, 1e-12)


def test_many_rows_in_which_nothing_varies():
    wanted = np.tile([3.0, 4.0], (20_000, 1))
    same(covary.exact_normal([3, 4], np.zeros((2, 2)), 20_000, rng=1), wanted)
    same(covary.sample(covary.Target([3, 4]), 20_000, "exact-moments", rng=1).values, wanted)


def test_as_a_sampler():
    s = covary.sample(
        covary.Target(["normal(1, 2)", st.norm(0, 3)], {(0, 1): 0.5}), 5, "wedderburn-li", rng=1
    )
    close(np.cov(s.values.T), [[4, 3], [3, 9]], 1e-12)
    with refused("exact-moments"):
        covary.prepare(covary.Target(["uniform(0, 1)"]), "wedderburn-li")


def test_the_transform_moves_least():
    target = workload.target(5)
    with quietly():
        before, s = (
            covary.sample(target, 200, rng=1).values,
            covary.sample(target, 200, "norta | exact-moments", rng=1),
        )
    means, deviations = np.array([(law.mean(), law.std()) for law in workload.marginals(5)]).T
    x, root = (before - before.mean(axis=0)) / deviations, sqrtm(workload.matrix(5))
    monge = root @ np.linalg.inv(sqrtm(root @ np.cov(x.T) @ root)) @ root
    close((s.values - means) / deviations, x @ monge, 1e-11)
    assert "no longer exact" in told(s.report)


def test_collinear_points_still_give_exact_moments():
    source = covary.prepare(covary.Target([st.norm()] * 2, {(0, 1): 0.5}), "wedderburn-li")
    u = np.linspace(0.01, 0.99, 200)[:, None] + [0, 1e-7]
    close(np.cov(source.transform(u).values.T), workload.equal(2, 0.5), 1e-12)
