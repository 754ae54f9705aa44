"""Learning a time series, and the bootstrap of tables and of series."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.datasets
from scipy import signal, stats

import covary
from helpers import close, quietly, refused, same, warned


def autoregression(n, slope, seed):
    noise = np.random.default_rng(seed).standard_normal(n + 100)
    return signal.lfilter([(1 - slope**2) ** 0.5], [1, -slope], noise)[100:]


def river(n=1000):
    """Rain makes the flow high one step later."""
    rain = autoregression(n + 1, 0.3, 1)
    flow = signal.lfilter([1], [1, -0.6], rain[:-1] + autoregression(n, 0, 2))
    return pd.DataFrame({"rain": np.exp(rain[1:]), "flow": flow})


def lagged(frame, lag, measure="spearman"):
    names = list(frame.columns)
    return [[frame[a].corr(frame[b].shift(lag), measure) for b in names] for a in names]


@pytest.mark.parametrize("measure", ["spearman", "pearson", "kendall"])
def test_lags_are_learned_with_their_cross_correlations(write, measure):
    frame = river()
    frame.iloc[5::50, 0] = np.nan
    target = covary.fit(frame, measure=measure, lags=[1, 12])
    for lag in (1, 12):
        close(target.lags[lag], lagged(frame, lag, measure), 1e-9)
    assert target.lags[1][1, 0] > target.lags[1][0, 1] + 0.2
    target.save("model.toml")
    s = covary.sample(covary.load("model.toml"), 40_000, rng=1)
    same(s.values, covary.sample(target, 40_000, rng=1).values)
    assert s.report.status == "exact"
    close(lagged(s.to_pandas(), 1, measure), lagged(frame, 1, measure), 0.03)


def test_the_gaussian_measure_allows_for_ties_at_lags():
    events = autoregression(20_000, 0.7, 1) > 0.5
    close(covary.fit({"x": events}, measure="gaussian", lags=1).lags[1], 0.7, 0.03)


@pytest.mark.parametrize("lags", [[1], [1, 4], [1, 12]])
@pytest.mark.long("lags2")
def test_public_series_are_met_exactly(lags):
    macro = statsmodels.datasets.macrodata.load_pandas().data
    frame = np.log(macro[["realgdp", "realcons", "realinv"]]).diff()
    frame[["unemp", "infl"]] = macro[["unemp", "infl"]]
    target = covary.fit(frame, lags=lags)
    assert covary.prepare(target).report.status == "exact"
    close(target.lags[lags[-1]], lagged(frame, lags[-1]), 1e-3)


def test_a_season_is_learned_as_a_lag():
    months = statsmodels.datasets.elnino.load_pandas().data.drop(columns="YEAR").to_numpy().ravel()
    with quietly():
        target = covary.fit({"sea": months}, lags=[1, 6, 12])
    drawn = covary.sample(target, 100_000, rng=1).to_pandas()
    for lag in (1, 6, 12):
        close(lagged(drawn, lag), lagged(pd.DataFrame({"sea": months}), lag), 0.04)


def test_lags_that_no_series_has_are_moved_and_told():
    with warned("No stationary Gaussian series.*moved by up to"):
        target = covary.fit(np.random.default_rng(1).normal(size=(20, 8)), lags=[1, 2, 3])
    assert covary.prepare(target).report.status == "exact"


@pytest.mark.parametrize("times", ["dates", "text", "years"])
def test_a_table_with_its_newest_row_first_is_turned_round(times):
    frame = river(120)
    months = pd.date_range("2010-01-01", periods=120, freq="MS")
    frame["when"] = {"dates": months, "text": months.strftime("%Y-%m"), "years": range(1900, 2020)}[
        times
    ]
    backwards = covary.fit(frame[::-1], lags=[1])
    same(backwards.lags[1], covary.fit(frame, lags=[1]).lags[1])
    assert "when runs backwards" in " ".join(backwards.notes)


def test_doubts_about_time():
    frame = river(120).assign(when=pd.date_range("2010-01-01", periods=120, freq="MS"))
    with warned("1 of the steps in when are longer"):
        covary.fit(frame.drop(index=[40, 41]), lags=[1])
    with refused("the times in 'when' do not run one way"):
        covary.fit(frame.sample(frac=1, random_state=1), lags=[1])
    with warned("a trend in flow"):
        covary.fit(frame.assign(flow=frame["flow"] + np.arange(120) / 5), lags=[1])
    for lags, message in (([200], "needs 210 rows"), ([0], "a lag"), ({1: 0.5}, "list the lags")):
        with refused(message):
            covary.fit(frame, lags=lags)


def test_lags_on_the_command_line(cli):
    river(200).to_csv("river.csv", index=False)
    assert "lags" in cli("fit", "river.csv").err
    assert (
        cli("fit", "river.csv", "--lags", "1,12", "-o", "m.toml", "--report", "f.html").status == 0
    )
    assert list(covary.load("m.toml").lags) == [1, 12]


def covers(refits, statistic, truth):
    """Whether the normal interval at 90% holds the truth."""
    values = [statistic(target) for target in refits]
    return abs(np.mean(values) - truth) < stats.t.ppf(0.95, len(values) - 1) * np.std(
        values, ddof=1
    )


def is_about_90_percent(hits):
    """A right interval fails this once in 1,000 times."""
    return stats.binomtest(int(np.sum(hits)), len(hits), 0.9).pvalue > 1e-3


@pytest.mark.long
def test_the_bootstraps_intervals_cover():
    spearman = 6 / np.pi * np.arcsin(0.25)
    of_means, of_links = [], []
    for seed in range(100):
        z = np.random.default_rng(seed).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 100)
        refits = list(covary.bootstrap(z, 12, rng=seed))
        of_means.append(covers(refits, lambda target: target.marginals[0].mean(), 0))
        of_links.append(covers(refits, lambda target: target.correlation.values[0, 1], spearman))
    assert is_about_90_percent(of_means) and is_about_90_percent(of_links)


@pytest.mark.long
def test_a_series_is_covered_only_in_blocks():
    def mean(target):
        return target.marginals[0].mean()

    in_blocks, row_by_row, of_lags = [], [], []
    for seed in range(60):
        table = {"x": autoregression(600, 0.7, seed)}
        options = {"families": {"x": "normal"}, "measure": "pearson", "lags": [1]}
        with quietly():
            refits = list(covary.bootstrap(table, 8, rng=seed, **options))
            row_by_row.append(covers(covary.bootstrap(table, 5, seed, block=1, **options), mean, 0))
        in_blocks.append(covers(refits, mean, 0))
        of_lags.append(covers(refits, lambda target: target.lags[1][0, 0], 0.7))
    assert is_about_90_percent(in_blocks) and is_about_90_percent(of_lags)
    assert not is_about_90_percent(row_by_row)


@pytest.mark.long
def test_refits_hold_the_families_the_labels_and_the_copula():
    rng = np.random.default_rng(1)
    x = rng.gamma(3, size=60)
    table = {
        "x": x,
        "y": (x - 3) ** 2 + rng.random(60),
        "kind": ["a", "b"] * 29 + ["c", "a"],
        "id": range(60),
    }
    options = {"marginals": "parametric", "copula": "empirical"}
    whole = covary.fit(table, **options)
    refits = covary.bootstrap(table, 6, rng=1, **options)
    assert len(refits) == 6
    for target in refits:
        assert target.names == whole.names and target.pipeline == whole.pipeline
        assert [law.family for law in target.marginals] == [law.family for law in whole.marginals]
        assert target.marginals[2].labels == whole.marginals[2].labels
    assert [repr(target) for target in refits] == [repr(target) for target in refits]
    with quietly():
        free = covary.bootstrap(table, 15, rng=1, hold=False, marginals="parametric")
    assert len({target.marginals[0].family for target in free}) > 1


def test_the_bootstrap_warns_once_and_refuses_bad_options():
    with warned("serial"):
        assert len(list(covary.bootstrap(river(200), 5, rng=1))) == 5
    table = {"x": [1.5, 2.5, 4.0]}
    for options, message in (
        ({"famlies": {}}, "no option 'famlies'.*families"),
        ({"block": 3}, "all 3 rows"),
    ):
        with refused(message):
            covary.bootstrap(table, 5, **options)


def test_newest_first_in_an_index_in_text_and_in_a_start():
    frame = river(120).set_axis(pd.date_range("2010-01-01", periods=120))
    target = covary.fit(frame[::-1], lags=[1])
    same(target.lags[1], covary.fit(frame, lags=[1]).lags[1])
    for start in (frame[::-1], frame[::-1].reset_index()):
        with refused("its dates run backwards"):
            covary.prepare(target).paths(5, 5, start=start)
    with warned("order of the rows was not checked"):
        covary.fit(
            frame.assign(when=frame.index.strftime("%m/%d/%Y")).reset_index(drop=True), lags=1
        )


def orders():
    """Sorted by date, with several on a day. Each is delivered within nine days."""
    rng = np.random.default_rng(1)
    placed = np.datetime64("2025-01-01") + np.sort(rng.integers(60, size=300)).astype("m8[D]")
    delivered = placed + rng.integers(10, size=300).astype("m8[D]")
    return pd.DataFrame({"placed": placed, "delivered": delivered, "kg": rng.gamma(2, size=300)})


def test_an_order_of_two_dates_that_the_copula_loses_is_warned_of(cli):
    with warned("`delivered` >= `placed` always"):
        target = covary.fit(orders())
    with quietly():
        source = covary.prepare(target)
        loose = source.sample(2000, 1).to_pandas()
        kept = source.where("`delivered` >= `placed`").sample(2000, 1).to_pandas()
    assert (loose.delivered < loose.placed).any() and (kept.delivered >= kept.placed).all()

    orders().to_csv("orders.csv", index=False)
    assert "warning: In the data, `delivered`" in cli("fit", "orders.csv").err


def test_a_table_that_is_sorted_by_date_is_no_series():
    table = orders()[["placed", "kg"]]
    assert not any("serial" in note for note in covary.fit(table).notes)
    with refused("times in 'placed' repeat"):
        covary.fit(table, lags=[1])


def test_dates_in_different_zones_are_compared_as_moments():
    placed = orders().placed.dt.tz_localize("Asia/Tokyo")
    # By its own clock, each parcel arrives before it was ordered.
    delivered = (placed + pd.to_timedelta(1 + placed.index % 5, "h")).dt.tz_convert("UTC")
    with warned("`delivered` >= `placed` always"):
        covary.fit(pd.DataFrame({"placed": placed, "delivered": delivered, "kg": orders().kg}))
