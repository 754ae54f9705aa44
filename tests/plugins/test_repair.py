import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some
from scipy.spatial.distance import squareform

import covary
import workload
from helpers import close, refused, same, told, upper, warned
from workload import triple

ALL = ["nearest", "l1", "linf", "hybrid", "shrink"]
BAD = triple(0.8, 0.7, -0.4)


def assert_valid(values, floor=0.0):
    same(values, values.T)
    same(values.diagonal(), 1)
    assert np.linalg.eigvalsh(values)[0] >= floor - 1e-12


def test_a_known_triple():
    result = covary.repair(pd.DataFrame(BAD, list("abc"), list("abc")))
    close(upper(result.values), [0.644471, 0.556828, -0.276262], 1e-6)
    close(result.report.details["frobenius"], 0.346406, 1e-6)
    assert result.names == ("a", "b", "c")
    assert "Largest moves: a–b from 0.8" in told(result.report)


def test_highams_example_has_its_published_distance():
    """Higham (2002), p. 334, with the figures in the manual of `nearPD` in R's Matrix package.

    Those come from an iteration that stops at 1e-7. The exact entry is the root of 4x³ - x - 1.
    """
    result = covary.repair(triple(1, 0, 1))
    close(result.report.details["frobenius"], 0.52779033, 2e-7)
    close(result.values[0, 1], 0.760689917, 2e-7)
    close(np.polyval([4, 0, -1, -1], result.values[0, 1]), 0, 1e-8)


# Each invalid matrix and its nearest valid one, by the entries above the diagonal, row by row.
PUBLISHED_REPAIRS = {
    # The example for G02AA in the NAG Library's manual. Its diagonal of twos moves no other entry.
    "nag": ([-1, 0, 0, -1, 0, -1], [-0.8084, 0.1916, 0.1068, -0.6562, 0.1916, -0.8084], 5e-5),
    # A test of `nearPD` in R's Matrix package, which also lifts the least eigenvalue by 1e-8 of
    # the largest.
    "matrix": (
        [0.477, 0.644, 0.478, 0.651, 0.826, 0.516, 0.233, 0.682, 0.75, 0.599, 0.581, 0.742, 0.741,
         0.8, 0.798],
        [0.48778612, 0.64293091, 0.49045543, 0.64471508, 0.80821007, 0.51451154, 0.25034127,
         0.67324972, 0.72523169, 0.59728118, 0.58186730, 0.74445496, 0.73089549, 0.77139844,
         0.81243212],
        1e-7,
    ),
}  # fmt: skip


@pytest.mark.parametrize("weights", [None, 2], ids=["newton", "admm"])
@pytest.mark.parametrize("source", PUBLISHED_REPAIRS)
def test_published_repairs_that_need_no_data(source, weights):
    stated, published, tolerance = PUBLISHED_REPAIRS[source]
    matrix = squareform(stated)
    result = covary.repair(matrix + np.eye(len(matrix)), weights=weights)
    close(upper(result.values), published, tolerance)
    distance = np.linalg.norm(squareform(published) - matrix)
    close(result.report.details["frobenius"], distance, 3 * tolerance)


PUBLISHED = {
    "higham/beyu11": 0.00959112,
    "higham/bhwi01": 0.15055422,
    "higham/fing97": 0.04907808,
    "higham/high02": 0.52779046,
    "higham/mmb13": 30.33235704,
    "higham/tec03": 0.03741667,
    "higham/tyda99r1": 1.40455072,
    "higham/tyda99r2": 0.77465215,
    "higham/tyda99r3": 0.67226004,
    "higham/usgs13": 0.05505106,
    "solvency2/earthquake_IT": 2.605581,
    "solvency2/earthquake_RO": 2.771304,
    "solvency2/flood_BE": 1.110368,
    "solvency2/flood_UK": 12.147070,
    "solvency2/windstorm_DK": 0.579568,
    "solvency2/hail_CH": 0,
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_public_matrices(name, data):
    result = covary.repair(data / f"{name}.csv")
    close(result.report.details["frobenius"], PUBLISHED[name], 1e-8 if "higham" in name else 1e-6)
    assert_valid(result.values)
    for other in ("l1", "shrink"):
        assert_valid(covary.repair(data / f"{name}.csv", other).values)


@pytest.mark.parametrize(
    ("name", "sizes", "distance"),
    [
        ("fing97", [3, 1, 1, 1, 1], 0.04951578),
        ("usgs13", [12, 5, 1, 14, 12, 1, 10, 4, 5, 9, 13, 8], 0.06369803),
    ],
)
def test_public_fixed_blocks(name, sizes, distance, data):
    block = np.repeat(range(len(sizes)), sizes)
    result = covary.repair(data / f"higham/{name}.csv", fixed=block[:, None] == block)
    close(result.report.details["frobenius"], distance, 1e-8)


def oracle(problem, norm, cap=None):
    """The least size of a repair, by a plain program in cvxpy."""
    x = cp.Variable(problem.values.shape, symmetric=True)
    stated = np.triu(~np.isnan(problem.values), 1)
    changes = cp.multiply(problem.weights[stated], x[stated] - problem.values[stated])
    rules = [
        x - problem.min_eigenvalue * np.eye(len(problem)) >> 0,
        x >= problem.box()[0],
        x <= problem.box()[1],
    ]
    if cap is not None:
        rules.append(cp.abs(changes) <= cap)
    return cp.Problem(cp.Minimize(cp.norm(changes, norm)), rules).solve(solver="CLARABEL")


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(
    ("repairer", "norm"),
    [
        ("nearest", 2),
        ("l1(solver=admm)", 1),
        ("linf(solver=admm)", np.inf),
        ("hybrid(solver=admm)", 1),
        ("l1", 1),
        ("linf(solver=scs)", np.inf),
    ],
)
@settings(max_examples=6)
@given(some.integers(0, 999))
def test_every_control_against_cvxpy(repairer, norm, seed):
    rng = np.random.default_rng(seed)
    values = np.tril(rng.uniform(-1, 1, (9, 9)), -1) + np.eye(9)
    weights = np.tril(rng.uniform(0.3, 4, (9, 9)))
    values[[7, 8], [0, 3]] = np.nan
    values[1, 0] = 0.3
    problem = covary.Correlation(
        values,
        fixed=[(0, 1)],
        weights=weights,
        lower={(2, 3): 0.2},
        upper={(4, 5): -0.1},
        min_eigenvalue=0.02,
    )
    result = covary.repair(problem, repairer)
    assert_valid(result.values, 0.02)
    assert result.values[0, 1] == 0.3
    assert result.values[2, 3] >= 0.2
    assert result.values[4, 5] <= -0.1
    size = np.linalg.norm(
        np.nan_to_num(upper(problem.weights * (result.values - problem.values))), norm
    )
    close(size / oracle(problem, norm, result.report.details.get("cap")), 1, 1e-4)


@pytest.mark.parametrize(("repairer", "least"), [("l1", 169.81518), ("linf", 0.072788)])
def test_order_100_is_within_a_hundredth_of_a_percent(repairer, least):
    result = covary.repair(workload.invalid_matrix(100), repairer)
    close(result.report.details[repairer] / least, 1, 1e-4)
    assert_valid(result.values)


def test_nearest_meets_its_optimality_conditions():
    """The multipliers X - A - diag(y) are semidefinite, and orthogonal to X."""
    matrix = workload.invalid_matrix(200)
    x = covary.repair(matrix).values
    multipliers = x - matrix - np.diag(np.diag(x @ (x - matrix)))
    close(x @ multipliers, 0, 1e-8)
    assert np.linalg.eigvalsh(multipliers)[0] > -1e-8


def test_shrink_takes_the_least_step():
    least = np.linalg.eigvalsh(BAD)[0]
    close(upper(covary.repair(BAD, "shrink").values), upper(BAD) / (1 - least), 1e-11)
    cycle = covary.repair({(0, 1): 1, (1, 2): 1, (2, 3): 1, (3, 0): -1}, "shrink")
    close(cycle.values[0, 1], 0.5**0.5, 1e-6)
    with refused("cannot honour weights.*nearest"):
        covary.repair(BAD, "shrink", weights={(0, 1): 2})


@pytest.mark.parametrize("repairer", ALL)
def test_valid_and_singular_cases(repairer):
    for matrix in (workload.matrix(8), triple(1, 0.4, 0.4)):
        same(covary.repair(matrix, repairer).values, matrix)
    values = covary.repair(triple(1, 0.5, 0.1), repairer, fixed=[(0, 1)]).values
    assert_valid(values)
    assert values[0, 1] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": [(0, 1, 2)]}, "fixed entries cannot all hold.*x0–x1"),
        ({"lower": {(0, 1): 0.9, (0, 2): 0.9}, "upper": {(1, 2): 0}}, "x1–x2 ≤ 0"),
        ({"fixed": [(0, 1)], "min_eigenvalue": 0.5}, "min_eigenvalue"),
        ({"repairer": "hybrid(0.01)"}, "least cap"),
        ({"weights": {(0, 1): -1}}, "x0–x1 has the weight -1"),
    ],
)
def test_constraints_that_cannot_hold(options, message):
    with refused(message):
        covary.repair(BAD, **options)


def test_changes_and_failures_are_warned_of():
    with warned("did not converge"):
        assert_valid(covary.repair(workload.invalid_matrix(40), "linf(max_iterations=3)").values)
    with warned("averaged"):
        close(covary.repair([[1, 0.5], [0.3, 1]]).values[0, 1], 0.4, 1e-15)


@pytest.mark.parametrize("floor", [0, 0.05])
def test_a_large_matrix_with_few_blanks_is_repaired_as_by_admm(floor):
    holed = workload.invalid_matrix(120)
    for i, j in ((0, 1), (2, 3), (1, 7)):
        holed[i, j] = holed[j, i] = np.nan
    quick = covary.repair(holed, min_eigenvalue=floor)
    # One weight for all leaves the answer alone, but takes ADMM.
    slow = covary.repair(holed, min_eigenvalue=floor, weights=np.full(holed.shape, 2.0))
    assert [one.report.details["solver"] for one in (quick, slow)] == ["newton", "admm"]
    assert_valid(quick.values, floor)
    close(quick.values, slow.values, 1e-4)
    distances = [np.nansum((one.values - holed) ** 2) for one in (quick, slow)]
    assert distances[0] <= distances[1] * (1 + 1e-7)
