import numpy as np
import pytest

import covary
from helpers import UNIFORM, close, refused, same, upper, warned
from workload import triple

GUESS = covary.Target([UNIFORM] * 2, {(0, 1): 0.5})


def test_each_scenario_has_its_own_random_matrix():
    samples = covary.scenarios([UNIFORM] * 3, 500, 4, pipeline="chessboard", rng=1)
    close([s.report.expected for s in samples], covary.random_correlation(3, 4, rng=1), 1e-5)


def test_the_scenarios_that_miss_share_one_warning():
    with warned("of 9 scenarios have a warning"):
        covary.scenarios([UNIFORM] * 12, 5, 9, rng=1)


def test_with_common_noise_only_the_matrix_differs():
    def gap(common_noise):
        first, second = covary.scenarios(
            GUESS, 99, 2, spread=1e-3, common_noise=common_noise, rng=1
        )
        return np.abs(first.values - second.values).max()

    assert 0 < gap(True) < 0.01
    assert gap(False) > 0.5


def test_fixed_entries_are_held_around_the_given_matrix():
    samples = covary.scenarios(
        [UNIFORM] * 3, 5, 30, around=triple(0.5, 0.2, 0.1), spread=0.01, fixed=[(0, 1)], rng=1
    )
    entries = np.array([upper(s.report.requested) for s in samples])
    same(entries[:, 0], 0.5)
    close(entries[:, 1:].mean(axis=0), [0.2, 0.1], 5 * 0.01 / 30**0.5)
    assert (entries[:, 1:].std(axis=0) > 0.003).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "the Target has a correlation"),
        ({"around": np.eye(2)}, "give a spread and no sampler"),
        ({"fixed": [(0, 1)]}, "give a spread and no sampler"),
        ({"spread": 0.1, "sampler": "onion"}, "give a spread and no sampler"),
        ({"spread": 0.1, "measure": "kendall"}, "stated in pearson"),
    ],
)
def test_an_argument_that_would_be_ignored_is_refused(options, message):
    with refused(message):
        covary.scenarios(GUESS, 5, 2, **options)


@pytest.mark.parametrize("count", [1, 300])
@pytest.mark.long("[300]")
def test_scenarios_near_the_edge_say_what_they_deliver(count):
    """A normal of mean 0.9 and deviation 0.2, cut at 1, has the mean 0.798 and deviation 0.139."""
    target = covary.Target(["normal(0, 1)"] * 2, {(0, 1): 0.9})
    with pytest.warns(covary.CovaryWarning, match=r"spread by 0.1[345].*mean 0.(79|8)") as caught:
        samples = covary.scenarios(target, 5, count, spread=0.2, rng=1)
    assert len(caught) == 1
    assert "where 0.9 was asked" in repr(samples[-1].report)
