import numpy as np
import pytest
import scipy.stats as st

from covary.matrix import concordance
from covary.matrix.measures import centred, gram, mid_ranks, sample_correlation, sampling_error
from helpers import close, same
from workload import equal


def normal_pairs(n, r=0.6):
    return np.random.default_rng(0).multivariate_normal([0, 0], equal(2, r), n)


def of_normal_scores(x, y):
    return st.pearsonr(*(st.norm.ppf(st.rankdata(column) / (len(x) + 1)) for column in (x, y)))


@pytest.mark.parametrize(
    ("measure", "oracle"),
    [
        ("pearson", st.pearsonr),
        ("spearman", st.spearmanr),
        ("kendall", st.kendalltau),
        ("gaussian", of_normal_scores),
    ],
)
def test_tied_and_constant_columns(measure, oracle):
    tied = np.exp(normal_pairs(300)).round()
    matrix = sample_correlation(np.column_stack([tied, np.full(300, 0.1)]), measure)
    close(matrix[0, 1], oracle(*tied.T).statistic, 1e-14)
    same(matrix[2], [0, 0, 1])


@pytest.mark.parametrize("is_compiled", [False, True], ids=["by signs", "by tallies"])
@pytest.mark.parametrize("n", [2, 32, 33, 600, 1025], ids="{} rows".format)
def test_kendall_agrees_with_scipy(n, is_compiled, monkeypatch):
    monkeypatch.setattr(concordance, "compiling_pays", lambda seconds: is_compiled)
    table = np.random.default_rng(1).normal(size=(n, 6)).cumsum(axis=1)
    table[2:, :3] = table[2:, :3].round()
    expected = [[st.kendalltau(x, y).statistic for x in table.T] for y in table.T]
    close(sample_correlation(table, "kendall"), expected, 1e-14)


def test_kendall_of_a_long_table_with_ties_and_a_constant():
    """Its counts pass the range of 32 bits."""
    table = np.random.default_rng(1).normal(size=(150_000, 4)).cumsum(axis=1)
    table[:, 1] = table[:, 1].round()
    table[:, 3] = 7
    expected = np.eye(4)
    for i, j in [(0, 1), (0, 2), (1, 2)]:
        expected[i, j] = expected[j, i] = st.kendalltau(table[:, i], table[:, j]).statistic
    close(sample_correlation(table, "kendall"), expected, 1e-14)


def test_one_row_has_no_correlation():
    same(sample_correlation(np.ones((1, 2))), equal(2, np.nan))


def test_mid_ranks_are_scipys():
    for column in (np.array([3, 1, 3, 2, 3, 1]), np.array([0.3, 0.1, 0.2])):
        same(mid_ranks(column), st.rankdata(column))


@pytest.mark.parametrize(("scale", "shift"), [(1e-300, 0), (1e300, 0), (1, 1e15)])
def test_centring_survives_any_scale(scale, shift):
    close(centred(np.array([0.0, 1, 5]) * scale + shift), np.array([-2, -1, 3]) / 14**0.5, 1e-15)


@pytest.mark.parametrize("shape", [(3, 100), (3, 12_000), (3, 12_001), (30, 12_000)])
def test_stretches_add_up_to_the_whole_product(shape):
    rows = np.random.default_rng(0).integers(-9, 9, shape).astype(float)
    same(gram(rows), rows @ rows.T)


def test_the_standard_error_for_normal_rows_is_the_textbook_one():
    error = sampling_error(normal_pairs(100_000), "pearson")[0, 1]
    close(error * 100_000**0.5, 1 - 0.6**2, 0.01)
