import numpy as np
import pytest

import covary
import workload
from covary.matrix import completion, newton_completion
from covary.matrix.completion import complete, contradicts
from helpers import close, same


def ring(*links):
    """Each input is linked to the next, and the last to the first. Other pairs are blank."""
    values = np.full((len(links), len(links)), np.nan)
    here = np.arange(len(links))
    values[here, np.roll(here, -1)] = values[np.roll(here, -1), here] = links
    np.fill_diagonal(values, 1)
    return values


def test_a_chain_multiplies_its_links():
    lag = np.abs(np.subtract.outer(range(6), range(6)))
    close(complete(ring(0.7, 0.7, 0.7, 0.7, 0.7, np.nan)), 0.7**lag, 1e-15)


@pytest.mark.parametrize("most_dense", [1500, 40, 0], ids=["stated", "blanks", "gradients"])
def test_the_inverse_is_zero_at_the_blanks(most_dense, monkeypatch):
    """That is the condition for the greatest determinant."""
    monkeypatch.setattr(newton_completion, "_MOST_DENSE_UNKNOWNS", most_dense)
    blank = np.triu(np.random.default_rng(0).random((12, 12)) < 0.4, 1)
    blank |= blank.T
    full = complete(np.where(blank, np.nan, workload.matrix(12)))
    same(full[~blank], workload.matrix(12)[~blank])
    close(np.linalg.inv(full)[blank], 0, 1e-10)


def nearly_singular(order, blank_pairs, floor):
    """A repaired matrix, moved just inside the valid ones, and the same with some blanks."""
    repaired = np.asarray(covary.repair(workload.invalid_matrix(order)).values)
    matrix = (1 - floor) * repaired + floor * np.eye(order)
    pairs = np.random.default_rng(1).permutation(np.argwhere(np.triu(matrix, 1)))[:blank_pairs]
    values = matrix.copy()
    values[pairs[:, 0], pairs[:, 1]] = values[pairs[:, 1], pairs[:, 0]] = np.nan
    return matrix, values


def test_a_nearly_singular_matrix_with_a_hundred_blanks():
    matrix, values = nearly_singular(70, 100, 1e-5)
    full = complete(values)
    assert np.linalg.slogdet(full)[1] > np.linalg.slogdet(matrix)[1]
    inverse = np.linalg.inv(full)
    close(inverse[np.isnan(values)] / np.abs(inverse).max(), 0, 1e-6)


def test_rough_steps_that_stall_are_given_up(monkeypatch):
    _, values = nearly_singular(40, 30, 0)
    steps = []
    take_step = newton_completion._newton_step
    monkeypatch.setattr(newton_completion, "_MOST_DENSE_UNKNOWNS", 0)
    monkeypatch.setattr(
        newton_completion, "_newton_step", lambda *given: steps.append(1) or take_step(*given)
    )
    complete(values)
    assert 5 < len(steps) < 30


@pytest.mark.parametrize("sparse_share", [0, 1], ids=["dense products", "sparse products"])
def test_loops_with_inputs_between_and_hanging_from_them(sparse_share, monkeypatch):
    monkeypatch.setattr(newton_completion, "_MOST_DENSE_UNKNOWNS", 0)
    monkeypatch.setattr(newton_completion, "_SPARSE_SHARE", sparse_share)
    values = ring(*np.random.default_rng(0).uniform(0.4, 0.8, 29), np.nan)
    for i, j in ((0, 2), (5, 8), (15, 20), (26, 28)):  # Two triangles, and loops of four and six.
        values[i, j] = values[j, i] = 0.3
    blank = np.isnan(values)
    assert sorted(completion._peel(~blank)) == [*range(5), *range(21, 30)]
    full = complete(values)
    same(full[~blank], values[~blank])
    close(np.linalg.inv(full)[blank], 0, 1e-10)


def test_an_impossible_triangle_that_hangs_from_a_loop_is_found():
    values = ring(0.5, 0.5, 0.5, 0.8, 0.7, np.nan)
    values[0, 3] = values[3, 0] = 0.3
    values[3, 5] = values[5, 3] = 0.5
    assert not contradicts(values)
    values[3, 5] = values[5, 3] = -0.4
    assert contradicts(values)


def test_a_long_ring_needs_no_step_of_newton(monkeypatch):
    monkeypatch.delattr(newton_completion, "_newton_step")
    lag = np.abs(np.subtract.outer(range(200), range(200)))
    close(complete(ring(*[0.5] * 200)), 0.5 ** np.minimum(lag, 200 - lag), 1e-14)


@pytest.mark.parametrize(("excess", "impossible"), [(-0.01, False), (0, False), (0.01, True)])
def test_a_ring_closes_only_if_its_angles_can(excess, impossible):
    """A correlation is the cosine of an angle, and three angles of 0.5 span at most 1.5."""
    assert contradicts(ring(*np.cos([0.5, 0.5, 0.5, 1.5 + excess]))) is impossible


def test_a_full_matrix_is_only_checked():
    same(complete(workload.matrix(4)), workload.matrix(4))
    assert complete(workload.triple(0.8, 0.7, -0.4)) is None


def with_scattered_blanks(values):
    holed = values.copy()
    for i, j in ((0, 1), (2, 3), (1, 2), (4, 9)):
        holed[i, j] = holed[j, i] = np.nan
    return holed


def test_few_blanks_among_many_inputs_leave_zeros_in_the_inverse():
    values = with_scattered_blanks(workload.matrix(60))
    blank = np.isnan(values)
    full = complete(values)
    same(full[~blank], values[~blank])
    close(np.linalg.inv(full)[blank], 0, 1e-10)


def test_few_blanks_of_a_singular_matrix_get_the_only_values_that_they_can_have():
    singular = np.corrcoef(np.random.default_rng(1).standard_normal((60, 20)))
    close(complete(with_scattered_blanks(singular)), singular, 1e-10)
    singular[0, 5] = singular[5, 0] = singular[0, 5] + 0.01
    assert contradicts(with_scattered_blanks(singular))


def test_two_large_blocks_that_overlap_are_joined_through_their_shared_inputs():
    values = workload.matrix(90)
    values[:40, 50:] = values[50:, :40] = np.nan
    order = np.random.default_rng(1).permutation(90)
    full = complete(values[np.ix_(order, order)])[np.ix_(order.argsort(), order.argsort())]
    through = values[:40, 40:50] @ np.linalg.solve(values[40:50, 40:50], values[40:50, 50:])
    close(full[:40, 50:], through, 1e-12)
