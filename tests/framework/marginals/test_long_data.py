"""A marginal of very many values is matched from a thinned curve, and drawn from all of them."""

import math

import numpy as np
import pytest
import scipy.stats as st

import covary
from helpers import close, same

N = 100_000


def columns():
    """Smooth data; data with a heavy tie and a gap; and a rare event."""
    rng = np.random.default_rng(1)
    smooth, broken = np.sort(rng.lognormal(size=(2, N)))
    broken[: N // 4] = 0
    broken[-N // 4 :] += 100
    return np.array([smooth, broken, np.arange(N) >= 0.98 * N])


@pytest.mark.parametrize("measure", ["pearson", "spearman"])
@pytest.mark.parametrize("side", [1, -1])
def test_the_bounds_are_those_of_the_sorted_data(measure, side):
    data = columns()
    matcher = covary.kit.Matcher(covary.Target(list(data), None, measure))
    values = data if measure == "pearson" else st.rankdata(data, axis=1)
    i, j = np.triu_indices(3, 1)
    wanted = np.corrcoef(values, values[:, ::side])[i, 3 + j]
    close(matcher.value(i, j, np.full(3, float(side))), wanted, 2e-7)
    assert not matcher.notes()


def test_the_correlation_with_a_normal_is_its_closed_form():
    """It is ρ Σ jump · φ(edge) over the data's deviation."""
    data = columns()[1]
    slope = np.diff(data) @ st.norm.pdf(st.norm.ppf(np.arange(1, N) / N)) / data.std()
    report = covary.prepare(covary.Target([data, "normal(0, 1)"], {(0, 1): 0.5})).report
    close(report.gaussian[0, 1], 0.5 / slope, 2e-7)


@pytest.mark.parametrize("is_joined", [False, True])
def test_draws_are_the_laws_own_quantiles(is_joined):
    data = columns()[1]
    law = covary.marginal(f"interpolated({data.tolist()})" if is_joined else data)
    assert len(law.curve.lower) < N / 5
    z = np.random.default_rng(2).standard_normal((20_000, 1))
    drawn = covary.kit.Quantiles.of(covary.Target([law])).at(z.copy())[:, 0]
    p = st.norm.cdf(z[:, 0])
    if is_joined:
        close(drawn, np.quantile(data, p), 1e-7)
    else:
        same(drawn, data[[math.ceil(N * each) - 1 for each in p]])


def test_long_data_with_points_given_streaming_and_a_saved_file(tmp_path):
    data = columns()[0]
    target = covary.Target([data, "normal(0, 1)"], {(0, 1): 0.5}, "spearman")
    target.save(tmp_path / "model.toml")
    known = {"x0": (data[N // 2], None)}
    source = covary.prepare(target, "sobol | norta").given(known)
    rows = source.sample(4096, rng=1).values
    assert np.isin(rows[:, 0], data[N // 2 :]).all()
    # Above the median, the other's mean is ρ √(2/π). Its standard error is below 0.015.
    close(rows[:, 1].mean(), 2 * math.sin(math.pi / 12) * math.sqrt(2 / math.pi), 0.06)
    same(np.vstack(list(source.chunks(4096, 1001, rng=1))), rows)
    loaded = covary.prepare(covary.load(tmp_path / "model.toml"), "sobol | norta")
    same(loaded.given(known).sample(4096, rng=1).values, rows)
