"""What `norta` and `t-copula` share."""

import types

import attrs
import numpy as np
import pytest

import covary
import workload
from covary.testing.verdicts import follows
from helpers import UNIFORM, agrees_with_report, close

MIXED = ["poisson(1.5)", "event(0.2, gamma(2))", "bernoulli(0.3)", "beta(2, 5)"]


@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
@pytest.mark.parametrize("pipeline", ["norta", "t-copula"])
def test_rows_have_the_requested_correlation(pipeline, measure):
    source = covary.prepare(covary.Target(MIXED, workload.matrix(4), measure), pipeline)
    assert source.report.status == "exact"
    assert agrees_with_report(source)


def test_the_check_rejects_an_unmatched_copula():
    source = covary.prepare(covary.Target(MIXED, workload.matrix(4), "gaussian"))
    rows = source.sample(200_000, rng=11)
    as_pearson = attrs.evolve(rows.report, measure="pearson", gauge=None)._of_rows(rows.values)
    mislabelled = attrs.evolve(rows, report=as_pearson)
    assert not agrees_with_report(types.SimpleNamespace(sample=lambda n, rng: mislabelled))


def test_the_workloads_marginals_are_exact():
    target = workload.target(10)
    for pipeline in ("norta", "t-copula", "chessboard"):
        assert all(
            map(follows, covary.sample(target, 200_000, pipeline, rng=1).values.T, target.marginals)
        )


@pytest.mark.parametrize(
    ("pipeline", "measure", "rho"),
    [("norta", "spearman", 2 * np.sin(np.pi / 12)), ("t-copula", "kendall", np.sin(np.pi / 4))],
)
def test_the_copulas_own_matrix_is_a_field_of_the_report(pipeline, measure, rho):
    report = covary.prepare(covary.Target([UNIFORM] * 2, {(0, 1): 0.5}, measure), pipeline).report
    close(report.gaussian, workload.equal(2, rho), 1e-12)
    assert report.details.keys() <= {"tail_dependence"}
