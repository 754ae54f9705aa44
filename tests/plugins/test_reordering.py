"""The reordering transforms, as users call them."""

import datetime
import subprocess
import sys
import tracemalloc
from itertools import permutations

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.stats as st
from hypothesis import given
from hypothesis import strategies as some
from hypothesis.extra.numpy import arrays

import covary
import workload
from helpers import REORDERED, close, quietly, refused, same, told, warned
from workload import equal, triple


def measured(values, measure="pearson"):
    return np.corrcoef(
        values if measure == "pearson" else st.rankdata(values, axis=0), rowvar=False
    )


@pytest.mark.parametrize("measure", ["pearson", "spearman"])
@pytest.mark.parametrize(
    ("n", "order", "largest", "continuous"),
    [
        (1000, 10, 1e-4, 1e-5),
        (10_000, 20, 2e-5, 1e-6),
        (100_000, 20, 1e-6, 1e-7),
        (20_000, 100, 3e-5, 1e-6),
    ],
)
@pytest.mark.long("20000-100")
def test_accuracy_on_the_workload(n, order, largest, continuous, measure):
    table = workload.table(n, order)
    matrix = workload.matrix(order)
    coarse = workload.is_discrete(order)
    s = covary.reorder(table, matrix, measure, rng=3)
    errors = np.abs(measured(s.values, measure) - matrix)
    assert errors.max() < largest
    assert errors[~np.outer(coarse, coarse)].max() < continuous
    same(np.sort(s.values, axis=0), table)
    close(s.report.expected, measured(s.values, measure), 1e-11)


def test_threads_change_nothing_and_memory_stays_low(monkeypatch):
    table, matrix = workload.table(100_000, 20), workload.matrix(20)
    first = covary.reorder(table, matrix, rng=1).values
    monkeypatch.setenv("COVARY_THREADS", "1")
    tracemalloc.start()
    second = covary.reorder(table, matrix, rng=1).values
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    same(first, second)
    assert peak < 3 * table.nbytes


@pytest.mark.parametrize(
    "pipeline",
    [
        "iman-conover",
        "iman-conover-rk",
        "iman-conover-rk(method=paper)",
        "swap",
        "iman-conover-rk | swap",
    ],
)
@given(
    table=arrays(
        float,
        some.tuples(some.integers(0, 12), some.just(3)),
        elements=some.sampled_from([0, 1, 2, -1e9, 1e-200, 1e200, 0.1]),
    ),
    r=some.sampled_from([-1, -0.5, 0, 0.6, 1]),
    measure=some.sampled_from(["pearson", "spearman"]),
)
def test_any_table_keeps_its_values(pipeline, table, r, measure):
    with quietly():
        s = covary.reorder(table, equal(3, r), measure, pipeline, rng=1)
    same(np.sort(s.values, axis=0), np.sort(table, axis=0))
    if len(table) > 1:
        close(s.report.expected, s.report.achieved, 1e-9)


def test_five_rows_come_near_the_best_arrangement():
    table = workload.table(5, 3)
    orders = np.array(list(permutations(range(5))))
    a, b, c = ((x - x.mean()) / x.std() / 5**0.5 for x in table.T)
    best = (
        (b[orders] @ a - 0.6)[:, None] ** 2
        + (c[orders] @ a - 0.6) ** 2
        + (b[orders] @ c[orders].T - 0.6) ** 2
    ).min()
    for seed in range(10):
        with warned("closest arrangement"):
            s = covary.reorder(table, equal(3, 0.6), rng=seed)
        assert np.sum((measured(s.values) - equal(3, 0.6)) ** 2) / 2 <= best + 0.001


def test_a_large_mean_and_a_constant_column():
    table = workload.table(2000, 4) * [1, 1, 1, 0] + [1e7, 0, 0, 5]
    s = covary.reorder(
        table,
        covary.Correlation(np.pad(triple(0.5, 0.2, -0.3), (0, 1)) + np.diag([0, 0, 0, 1])),
        rng=1,
    )
    close(measured(s.values[:, :3]), triple(0.5, 0.2, -0.3), 1e-5)
    assert "x3 is constant" in told(s.report)


def test_bounds_and_indefinite_targets():
    table = workload.table(3000, 3)
    with warned("out of bounds"):
        s = covary.reorder(table[:, :2], equal(2, -1), rng=1)
    close(s.report.achieved[0, 1], np.corrcoef(table[:, 0], table[::-1, 1])[0, 1], 1e-4)
    close(
        covary.reorder(table, triple(1, 0.4, 0.4), "spearman", rng=1).report.achieved,
        triple(1, 0.4, 0.4),
        1e-4,
    )
    with warned("contradicts itself"):
        s = covary.reorder(table, triple(0.8, 0.7, -0.4), "spearman", rng=1)
    close(s.report.achieved, triple(0.644471, 0.556828, -0.276262), 1e-3)


def test_the_single_pass_allows_for_ranking():
    """Without that allowance it would give 0.582."""
    with quietly():
        s = covary.reorder(
            workload.table(100_000, 2), equal(2, 0.6), "spearman", "iman-conover", rng=1
        )
    close(s.report.achieved[0, 1], 0.6, 0.005)


def test_the_single_pass_takes_a_singular_matrix():
    with quietly():
        s = covary.reorder(
            workload.table(5000, 3), triple(1, 0.4, 0.4), "spearman", "iman-conover", rng=1
        )
    close(s.report.achieved, triple(1, 0.4, 0.4), 0.02)


@pytest.mark.parametrize("error", ["mean-square", "largest", lambda gaps: np.abs(gaps).sum()])
def test_the_papers_iteration_returns_its_best(error):
    step = covary.plugin(
        "iman-conover-rk", method="paper", error=error, step=(0.2, 0.9), tail=4, max_iterations=25
    )
    with quietly():
        report = covary.reorder(
            workload.table(2000, 6), workload.matrix(6), pipeline=step, rng=1
        ).report
    by_name = {"mean-square": lambda gaps: np.mean(gaps**2), "largest": np.max}
    function = error if callable(error) else by_name[error]
    errors = report.details["errors"]
    # The passes work in single precision.
    gaps = np.abs(report.achieved - report.requested)
    assert function(np.maximum(gaps - 2e-7, 0)) <= errors.min() <= function(gaps + 2e-7)
    assert len(errors) <= 25
    assert errors.min() < errors[0] / 5


def test_noise_sets_the_copulas_shape():
    def joint_extremes(noise):
        steps = covary.Pipeline(covary.plugin("iman-conover-rk", noise=noise), "swap")
        values = covary.reorder(
            np.tile(np.arange(20_000.0), (2, 1)).T, equal(2, 0.2), pipeline=steps, rng=1
        ).values
        return (values > 19_800).all(axis=1).sum()

    student = st.multivariate_t(shape=np.eye(2), df=3).rvs(20_000, random_state=1)
    assert joint_extremes(student) > 25 > joint_extremes(None)


def test_swap_meets_a_matrix_in_each_measure():
    both = covary.Pipeline("iman-conover-rk", covary.plugin("swap", spearman=equal(3, 0.45)))
    values = covary.reorder(workload.table(3000, 3), equal(3, 0.5), pipeline=both, rng=1).values
    close(measured(values), equal(3, 0.5), 1e-4)
    close(measured(values, "spearman"), equal(3, 0.45), 1e-4)


def test_swap_stops_at_its_tolerance():
    pipeline = "iman-conover | swap(tolerance=5e-4)"
    report = covary.reorder(workload.table(3000, 3), equal(3, 0.5), pipeline=pipeline, rng=1).report
    assert 1e-5 < report.error <= 5e-4


def test_swap_with_no_effort_moves_nothing():
    table = workload.table(3000, 3)
    with warned("effort"):
        same(covary.reorder(table, equal(3, 0.5), pipeline="swap(effort=0)", rng=1).values, table)


def test_swap_favours_a_heavy_pair():
    skewed = np.tile(workload.table(3000, 1) ** 2, 3)
    step = covary.plugin("swap", weights={(0, 1): 30})
    with quietly():
        report = covary.reorder(skewed, equal(3, -0.33), pipeline=step, rng=1).report
    assert report.achieved[0, 1] < report.achieved[0, 2] - 0.02


def test_blanks_are_free():
    table = workload.table(3000, 3)
    s = covary.reorder(table, {(0, 1): 0.9, (1, 2): 0.9}, "spearman", "swap", rng=1)
    assert s.report.status == "exact"
    # The columns start in lockstep. Filling the blank would have pulled it down to 0.9².
    assert s.report.achieved[0, 2] > 0.85


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame])
def test_frames_keep_their_types(kind):
    k = np.arange(300)
    days = [datetime.datetime(2020, 1, 1) + datetime.timedelta(days=int(d)) for d in k]
    frame = kind(
        {
            "big": 2**62 + k,
            "day": days,
            "x": np.sqrt(k).astype(np.float32),
            "note": list(map(str, k)),
        }
    )
    out = covary.reorder(frame, {("big", "x"): 0.4, ("day", "x"): -0.2}, rng=1).table
    assert (type(out), list(out.dtypes), list(out["note"])) == (
        kind,
        list(frame.dtypes),
        list(frame["note"]),
    )
    assert (sorted(out["big"]), sorted(out["day"])) == (list(frame["big"]), days)
    close(np.corrcoef(out["big"].to_numpy() - 2**62, out["x"].to_numpy())[0, 1], 0.4, 1e-4)


def test_refusals():
    with refused("column 'b', row 2, is missing"):
        covary.reorder(pd.DataFrame({"a": [1, 2, 3], "b": [1, None, 3]}), {("a", "b"): 0.1})
    with refused("spearman"):
        covary.reorder(workload.table(9, 2), equal(2, 0.1), "kendall")
    with refused("makes new values"):
        covary.reorder(workload.table(9, 2), equal(2, 0.1), pipeline="exact-moments")


def test_stratified_and_correlated():
    s = covary.sample(workload.target(10), 2000, REORDERED, rng=1)
    same(np.sort(np.floor(s["x8"] * 2000)), np.arange(2000))
    close(measured(s.values), workload.matrix(10), 1e-4)


@pytest.mark.parametrize("fall", [0, 254, 255, 256, 511, 598])
def test_a_column_that_is_sorted_but_for_one_pair_is_not_taken_as_sorted(fall):
    table = workload.table(600, 2)
    nearly = table.copy()
    nearly[[fall, fall + 1], 1] = table[[fall + 1, fall], 1]
    own, wanted = (
        covary.reorder(rows, workload.matrix(2), pipeline="iman-conover-rk", rng=1).values
        for rows in (nearly, table)
    )
    assert np.array_equal(own, wanted)


@pytest.mark.parametrize("n", [63, 1000, 5120 + 8, 2 * 5120 + 3])
@pytest.mark.parametrize("measure", ["pearson", "spearman"])
def test_the_reported_correlation_is_the_rows_own_with_ties_and_an_outlier(n, measure):
    rng = np.random.default_rng(n)
    table = np.column_stack([rng.poisson(2, n), rng.normal(size=(n, 2)).round(1), rng.random(n)])
    table[n // 2, 1] = 1e6
    with quietly():  # The outlier puts Pearson's correlation on a coarse lattice.
        s = covary.reorder(table, equal(4, 0.01), measure, "swap", rng=1)
    assert np.abs(s.report.expected - measured(s.values, measure)).max() < 1e-12


def test_choosing_a_transform_does_not_load_numba():
    script = (
        "import sys, covary\n"
        "covary.Pipeline('chessboard | iman-conover | iman-conover-rk | swap')\n"
        "assert 'numba' not in sys.modules\n"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
