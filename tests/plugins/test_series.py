"""Long-run checks allow 0.01, over five standard errors of these series' correlations."""

import numpy as np
import pytest
import scipy.stats as st

import covary
from covary.testing.verdicts import follows
from covary_plugins.series.autoregression import Autoregression
from helpers import UNIFORM, close, refused, told, warned


def lagged(values, lag, measure="pearson"):
    x, width = values if measure == "pearson" else st.rankdata(values, axis=0), values.shape[1]
    return np.corrcoef(x[lag:].T, x[: len(x) - lag].T)[:width, width:]


def test_a_lognormal_series_is_matched():
    s = covary.sample(covary.Target([st.lognorm(1)], lags={1: 0.7}), 500_000, rng=1)
    close(lagged(np.log(s.values), 1), 0.789728, 0.005)
    close(s.report.lags[1].expected, 0.7, 1e-6)


@pytest.mark.parametrize("measure", ["pearson", "spearman"])
def test_cross_correlations_keep_their_direction(measure):
    lags = {1: {"rain": 0.3, "flow": 0.6, ("flow", "rain"): 0.5}, 3: {("rain", "flow"): -0.1}}
    s = covary.sample(
        covary.Target(
            {"rain": "poisson(2)", "flow": "gamma(3)"}, {("rain", "flow"): 0.2}, measure, lags=lags
        ),
        1_000_000,
        rng=1,
    )
    assert s.report.status == "exact"
    close(
        [lagged(s.values, 1, measure)[1, 0], lagged(s.values, 3, measure)[0, 1]], [0.5, -0.1], 0.01
    )
    for lag, table in s.report.lags.items():
        close(lagged(s.values, lag, measure), table.expected, 0.01)
    close(s.report.achieved, s.report.expected, 0.01)


def test_it_starts_in_its_stationary_law():
    source = covary.prepare(covary.Target(["normal(0, 1)"], lags={1: 0.9, 2: 0.7}))
    starts = np.array([source.sample(3, rng=k).values[:, 0] for k in range(2000)])
    assert follows(starts[:, 0], source.target.marginals[0])
    assert not follows(starts[:, 0] * 0.36, source.target.marginals[0])
    close(np.corrcoef(starts.T)[0], [1, 0.9, 0.7], 0.06)


def test_a_seasonal_lag():
    s = covary.sample(covary.Target([UNIFORM], lags={1: 0.5, 12: 0.4}), 1_000_000, rng=1)
    close([lagged(s.values, 1)[0, 0], lagged(s.values, 12)[0, 0]], [0.5, 0.4], 0.01)


@pytest.mark.parametrize("pipeline", ["varta", "nearest | varta"])
def test_impossible_lags_are_repaired_and_reported(pipeline):
    target = covary.Target(["normal(0, 1)"], lags={1: 0.9, 2: 0.0})
    with warned("at lag 1 is 0.7"):
        s = covary.sample(target, 2_000_000, pipeline, rng=1)
    for lag, table in s.report.lags.items():
        close(lagged(s.values, lag), table.expected, 0.02)


def test_an_autocorrelation_of_1_repeats_the_start():
    s = covary.sample(covary.Target([UNIFORM], lags={1: 1}), 999, rng=1)
    assert np.ptp(s.values) < 1e-9
    assert "repeat its start for ever" in told(s.report)


def test_too_long_a_lag_is_refused():
    with refused("past the limit of order 2,000"):
        covary.prepare(covary.Target([UNIFORM], lags={10**6: 0.1}))


def test_a_lag_out_of_bounds_is_named_in_the_report():
    with warned("out of bounds"):
        report = covary.prepare(covary.Target([st.lognorm(1)], lags={1: -0.9})).report
    assert "out of bounds" in repr(report)


def test_a_first_order_autoregression_has_its_closed_forms():
    lags = np.array([1, 0.8]).reshape(2, 1, 1)
    process = Autoregression.of(lags)
    close(process.slopes, [[0.8]], 1e-14)
    close(process.shock_root, [[0.6]], 1e-14)
    close(process.long_run_variance, (1 + 0.8) / (1 - 0.8), 1e-12)
    close(process.extend_lags(lags, 5).ravel(), 0.8 ** np.arange(6), 1e-14)


def test_a_tied_series_at_its_bound_still_has_its_marginal():
    """The mean's standard error is 0.002. Every single run must show the marginal."""
    source = covary.prepare(covary.Target(["bernoulli(0.3)"], lags={1: -3 / 7}))
    assert source.report.status == "exact"
    for seed in range(3):
        s = source.sample(1_000_000, seed)
        close(s.values.mean(), 0.3, 0.01)
        close(s.report.lags[1].achieved, -3 / 7, 0.02)


@pytest.mark.parametrize("lag", [1, 12])
def test_a_series_past_its_bound_has_its_marginal_and_the_reported_lag(lag):
    with warned("out of bounds"):
        s = covary.sample(covary.Target([st.lognorm(1)], lags={lag: -0.5}), 2_000_000, rng=1)
    close(np.log(s.values).std(), 1, 0.02)
    close(s.report.lags[lag].expected, np.expm1(-0.98) / np.expm1(1), 1e-6)
    close(lagged(s.values, lag), s.report.lags[lag].expected, 0.02)


def test_lags_that_would_make_a_pure_wave_are_weakened():
    with warned("at lag 2 is -0.49"):
        s = covary.sample(covary.Target([st.norm()], lags={1: 0.5, 2: -0.5}), 1_000_000, rng=1)
    close(s.values.std(), 1, 0.03)


def test_a_pure_delay_is_kept():
    target = covary.Target({"a": UNIFORM, "b": UNIFORM}, lags={1: {("b", "a"): 1, "a": 0}})
    s = covary.sample(target, 1000, rng=1)
    close(s["b"][1:], s["a"][:-1], 1e-6)


def test_a_lag_of_a_year_is_met():
    target = covary.Target(["normal(0, 1)"], lags={1: {"x0": 0.7}, 450: {"x0": 0.3}})
    drawn = covary.sample(target, 400_000, rng=1)
    assert drawn.report.status == "exact"
    # Each standard error is below 0.004.
    close([lagged(drawn.values, lag)[0, 0] for lag in (1, 450)], [0.7, 0.3], 0.02)


def test_impossible_long_lags_are_shrunk_as_far_as_their_short_part_needs():
    lags = {1: {"x0": 0.9}, 2: {"x0": 0.1}}
    with warned("x0–x0 at lag 450"):
        drawn = covary.sample(
            covary.Target(["normal(0, 1)"], lags=lags | {450: {"x0": 0.05}}), 400_000, rng=1
        )
    # Lags s·0.9 and s·0.1 are valid up to the root of 2(0.9 s)² - 1 = 0.1 s.
    share = max(np.roots([1.62, -0.1, -1]))
    expected = [drawn.report.lags[lag].expected[0, 0] for lag in (1, 2, 450)]
    close(expected, share * np.array([0.9, 0.1, 0.05]), 0.004)
    close(lagged(drawn.values, 1)[0, 0], expected[0], 0.02)
