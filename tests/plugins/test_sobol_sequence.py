"""Blocks of the Sobol sequence are SciPy's, with its private numbers and without them."""

import types

import numpy as np
import pytest
import scipy.stats as st

import covary
from covary_plugins.points import sobol_loops, sobol_sequence
from covary_plugins.points.sobol_sequence import private_numbers_are_faithful, sobol_digits
from helpers import UNIFORM, close, same

# What a later SciPy might have in place of today's private numbers.
CHANGES = {
    "renamed": lambda engine: {},
    "transposed": lambda engine: {"_sv": engine._sv.T},
    "floats": lambda engine: {"_sv": engine._sv * 1.0},
    "reversed": lambda engine: {"_sv": engine._sv[:, ::-1]},
}


def forget():
    private_numbers_are_faithful.cache_clear()
    sobol_sequence._read_scramble.cache_clear()
    sobol_sequence._plain_directions.cache_clear()


@pytest.fixture
def change_scipy(monkeypatch):
    """Gives the engines other private numbers, and leaves their public points alone."""
    make_engine = sobol_sequence._plain_engine

    def change_scipy(change):
        def changed_engine(size):
            return types.SimpleNamespace(**CHANGES[change](make_engine(size)))

        monkeypatch.setattr(sobol_sequence, "_plain_engine", changed_engine)
        forget()

    yield change_scipy
    forget()


def test_this_scipy_passes_the_self_check():
    assert private_numbers_are_faithful()


@pytest.mark.parametrize("change", [None, *CHANGES])
def test_any_block_is_scipys(change, change_scipy):
    if change is not None:
        change_scipy(change)
        assert not private_numbers_are_faithful()
    first, second = (
        st.qmc.Sobol(size, bits=52, rng=np.random.default_rng([5, size])).random(8192)
        for size in (8, 16)
    )
    dimensions = np.array([9, 0, 7, 8, 3])
    wanted = np.hstack([first, second[:, 8:]])[:, dimensions]
    for start, n in ((0, 1), (0, 512), (256, 256), (512, 512), (7168, 1024)):
        same(sobol_digits(dimensions, 5, start, n).T * 2.0**-52, wanted[start : start + n])


def test_many_dimensions_have_scipys_scramble():
    wanted = st.qmc.Sobol(128, bits=52, rng=np.random.default_rng([5, 128])).random(4096)
    same(sobol_digits(np.arange(64, 128), 5, 0, 4096).T * 2.0**-52, wanted[:, 64:])


def test_the_compiled_scores_are_scipys_from_the_far_tails_to_the_median():
    rng = np.random.default_rng(1)
    lower = np.append([0, 1, 2**51 - 1], 2 ** rng.uniform(0, 51, 100_000)).astype(np.uint64)
    digits = np.array([lower, 2**52 - 1 - lower])
    order = rng.permutation(len(lower))
    scores = np.empty(digits.shape)
    sobol_loops.fill_scores(digits, order, sobol_loops.SERIES, scores)
    wanted = st.norm.ppf((lower[order] + 0.5) * 2.0**-52)
    close(scores, [wanted, -wanted], 1e-14)


def test_the_fallback_gives_the_same_rows(change_scipy):
    target = covary.Target([UNIFORM] * 10, {(0, 9): 0.5})
    wanted = covary.sample(target, 50_000, "sobol | norta", rng=1).values
    change_scipy("renamed")
    same(covary.sample(target, 50_000, "sobol | norta", rng=1).values, wanted)
