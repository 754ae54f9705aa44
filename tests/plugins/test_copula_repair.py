"""Repairing a matched matrix, in Gaussian space and in the user's measure."""

import numpy as np
import pytest
import scipy.stats as st

import covary
import workload
from helpers import UNIFORM, close, quietly, refused, told, upper, warned
from workload import triple


def test_repair_in_gaussian_space():
    with warned("chessboard"):
        report = covary.prepare(
            covary.Target([UNIFORM] * 3, triple(0.7, 0.7, 0), "spearman"),
            "norta(repair_in=gaussian)",
        ).report
    close(upper(report.expected), [0.692120, 0.692120, 0.005192], 1e-6)
    assert "Gaussian matrix" in told(report)
    assert report.details == {"repair_in": "gaussian"}


@pytest.mark.parametrize(("pipeline", "space"), [("nearest", "measure"), ("shrink", "gaussian")])
def test_auto_repairs_in_the_users_measure_if_the_repairer_takes_weights(pipeline, space):
    target = covary.Target([UNIFORM] * 3, triple(0.7, 0.7, 0), "spearman")
    with warned("not met"):
        assert covary.prepare(target, pipeline).report.details == {"repair_in": space}


def test_the_users_measure_is_refused_to_a_repairer_without_weights():
    target = covary.Target([UNIFORM] * 3, triple(0.7, 0.7, 0), "spearman")
    with refused("needs a repairer that takes weights"):
        covary.prepare(target, "shrink | norta(repair_in=measure)")


def test_controls_that_only_the_copula_cannot_meet_blame_the_copula():
    def prepare(link):
        stated = covary.Correlation(triple(link, link, 0), fixed=[(0, 1, 2)])
        covary.prepare(covary.Target([UNIFORM] * 3, stated, "spearman"))

    with refused("^no copula of this kind"):
        prepare(0.7)
    with refused("^the fixed entries cannot all hold.*x0–x1 = 0.9 "):
        prepare(0.9)


@pytest.mark.parametrize(
    ("repairer", "norm", "least"), [("l1", 1, 0.011054), ("linf", np.inf, 0.004899)]
)
def test_li_and_hammond_in_gaussian_space(repairer, norm, least):
    matrix = triple(-0.4, 0.2, 0.8)
    with quietly():
        report = covary.prepare(
            covary.Target([UNIFORM] * 3, matrix, "spearman"),
            f"{repairer} | norta(repair_in=gaussian)",
        ).report
    close(
        np.linalg.norm(upper(report.gaussian - 2 * np.sin(np.pi / 6 * matrix)), norm), least, 1e-6
    )


def lognormals(order):
    return [st.lognorm(s) for s in np.linspace(0.2, 1.5, order)]


def error_of(target, pipeline, norm=2):
    with quietly():
        report = covary.prepare(target, pipeline).report
    return np.linalg.norm(upper(report.expected - report.requested), norm)


@pytest.mark.parametrize(("order", "best"), [(30, 2.0439), (100, 8.6598)])
@pytest.mark.long("100-")
def test_repair_in_the_users_measure(order, best):
    close(
        2**0.5
        * error_of(covary.Target(lognormals(order), workload.invalid_matrix(order)), "norta")
        / best,
        1,
        1e-3,
    )


def test_repair_of_the_flood_zones(data):
    matrix = covary.read_correlation(data / "solvency2/flood_UK.csv").values
    close(2**0.5 * error_of(covary.Target(lognormals(124), matrix), "norta") / 13.9936, 1, 1e-3)


@pytest.mark.parametrize(("repairer", "norm"), [("l1", 1), ("linf", np.inf), ("nearest", 2)])
def test_the_users_measure_is_never_worse_and_holds_fixed_pairs(repairer, norm):
    stated = covary.Correlation(
        workload.invalid_matrix(14), fixed=[(0, 1), (5, 9)], upper={(2, 3): 0.1}
    )
    target = covary.Target(lognormals(14), stated)
    assert error_of(target, repairer, norm) < error_of(
        target, f"{repairer} | norta(repair_in=gaussian)", norm
    )
    with quietly():
        expected = covary.prepare(target, repairer).report.expected
    close(expected[[0, 5], [1, 9]], stated.values[[0, 5], [1, 9]], 1e-6)
    assert expected[2, 3] <= 0.1 + 1e-6


def test_a_fixed_pair_out_of_bounds_is_an_error():
    with refused("x0–x1 is fixed at -0.9"):
        covary.prepare(
            covary.Target(
                [st.lognorm(1)] * 2, covary.Correlation(workload.equal(2, -0.9), fixed=[(0, 1)])
            )
        )
