import numpy as np
import pytest
import scipy.stats as st

import covary
import workload
from covary_plugins.chessboard.board import Board
from helpers import UNIFORM, agrees_with_report, close, quietly, refused, same, told, upper, warned
from workload import equal, triple


def ranks(matrix):
    return covary.Target([UNIFORM] * len(matrix), matrix, "spearman")


@pytest.mark.parametrize("matrix", [triple(-0.4, 0.2, 0.8), triple(0.7, 0.7, 0)])
def test_what_norta_cannot_reach(matrix):
    source = covary.prepare(ranks(matrix), "chessboard")
    assert source.report.error < 1e-8
    assert agrees_with_report(source, 2_000_000)
    same(
        covary.prepare(ranks(matrix), "chessboard").sample(99, 1).values,
        source.sample(99, 1).values,
    )


@pytest.mark.parametrize("order", [10, 20, 50])
@pytest.mark.long("[50]")
def test_uniformly_random_matrices(order):
    source = covary.prepare(ranks(covary.random_correlation(order, 1, rng=4)[0]), "chessboard")
    assert source.report.error < 1e-5
    assert agrees_with_report(source, 100_000)


@pytest.mark.parametrize("measure", ["pearson", "spearman"])
def test_discrete_and_mixed_marginals(measure):
    laws = ["bernoulli(0.2)", "bernoulli(0.5)", "poisson(1)", "event(0.3, gamma(2))", 3]
    source = covary.prepare(
        covary.Target(
            laws, covary.Correlation(workload.matrix(4), ["x0", "x1", "x2", "x3"]), measure
        ),
        "chessboard",
    )
    assert source.report.error < 1e-8
    assert agrees_with_report(source, 1_000_000)


def test_heavy_tails():
    def prepared(r):
        return covary.prepare(covary.Target([st.lognorm(1)] * 3, equal(3, r)), "chessboard").report

    assert prepared(-0.27).error < 1e-4
    assert prepared(0.999).details["resolution"] > prepared(0.5).details["resolution"]
    with warned("not reached"):
        report = prepared(-0.3)
    assert upper(report.expected).max() < -0.28
    assert "contradicts" not in told(report)


def test_singular_and_impossible_targets():
    assert covary.prepare(ranks(equal(3, -0.5)), "chessboard").report.error < 1e-5
    assert covary.prepare(ranks(triple(1, 0.4, 0.4)), "chessboard").report.error < 1e-5
    with warned("contradicts itself"):
        covary.prepare(ranks(equal(3, -0.6)), "chessboard")


@pytest.mark.parametrize(("resolution", "least"), [(4, 0.0875), (8, 0.0069), (9, 0.0022), (10, 0)])
def test_the_linear_program(resolution, least):
    with quietly():
        source = covary.prepare(ranks(triple(-0.4, 0.2, 0.8)), f"chessboard({resolution}, lp)")
    close(np.abs(upper(source.report.expected - source.report.requested)).sum(), least, 5e-5)
    assert agrees_with_report(source)


def test_a_large_program_is_refused():
    with refused("sparse"):
        covary.prepare(ranks(equal(8, 0.1)), "chessboard(10, lp)")


def test_it_stays_near_the_gaussian_shape():
    z = st.norm.ppf(covary.sample(ranks(equal(2, 0.6)), 3000, "chessboard", rng=1).values)
    assert (
        st.kstest((z[:, 0] - z[:, 1]) / (2 - 4 * np.sin(np.pi / 10)) ** 0.5, "norm").pvalue > 1e-6
    )


def test_unlinked_groups_are_independent():
    s = covary.sample(
        covary.Target([UNIFORM] * 4, {(0, 1): 0.9, (2, 3): 0.9}), 50_000, "chessboard", rng=1
    )
    close(s.report.achieved[:2, 2:], 0, 5 / 50_000**0.5)


@pytest.mark.parametrize("m", [10, 100, 16_384])
def test_the_place_within_a_cell_is_right_to_1e_10(m):
    rng = np.random.default_rng(0)
    choice, z = rng.random(50_000), rng.normal(0, 2, (50_000, 1))
    wanted = (np.floor(choice * m) + st.norm.cdf(z[:, 0])) / m
    Board(m, np.arange(m, dtype=np.uint32)[None], np.full(m, 1 / m)).move(z, np.array([0]), choice)
    close(st.norm.cdf(z[:, 0]), wanted, 1e-10)


def test_a_sums_far_tail_is_near_the_gaussian_copulas():
    """From random scores it is 10% too high. Each quantile's own error is about 0.5%."""
    target = covary.Target([st.lognorm(1)] * 5, equal(5, 0.5), "spearman")
    z = np.random.default_rng(0).multivariate_normal(
        np.zeros(5), equal(5, 2 * np.sin(np.pi / 12)), 2_000_000
    )
    s = covary.sample(target, 2_000_000, "chessboard", rng=1)
    tails = [np.quantile(rows.sum(axis=1), 0.999) for rows in (s.values, np.exp(z))]
    close(tails[0] / tails[1], 1, 0.05)
    assert "joint events rarer than about 1 in 163" in told(s.report)


def test_the_linear_program_gives_the_closest_board_for_heavy_tails():
    """No board does better than one with all inputs in the same slice."""
    edges = st.norm.ppf(np.linspace(0, 1, 17))
    slice_means = 16 * np.exp(2) * np.diff(st.norm.cdf(edges - 2))
    with warned("closest board"):
        source = covary.prepare(
            covary.Target([st.lognorm(2)] * 3, equal(3, 0.3)), "chessboard(method=lp)"
        )
    close(upper(source.report.expected), slice_means.var() / st.lognorm(2).var(), 1e-5)


@pytest.mark.parametrize("reach", [1, 2])
@pytest.mark.long("[2]")
def test_a_long_chain_is_met_exactly_and_its_blanks_nearly(reach):
    pairs = {(k, k + step): 0.4 for step in range(1, reach + 1) for k in range(110 - step)}
    target = covary.Target(workload.marginals(110), pairs)
    source = covary.prepare(target, "chessboard")
    assert source.report.status == "exact"
    close(source.report.expected, covary.kit.complete(target.correlation.values), 3e-3)
    # Six standard errors, for 5,995 pairs whose errors are at most 1.3/√n.
    rows = source.sample(200_000, rng=1).values
    close(np.corrcoef(rows.T), source.report.expected, 6 * 1.3 / 200_000**0.5)
