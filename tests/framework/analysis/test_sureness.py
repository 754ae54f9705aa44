"""Means, quantiles and tail means against closed forms, and how often their intervals cover."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import covary
from covary import analysis
from helpers import close, refused

# The total is normal with the deviation √7, of whose variance a has 2 and b has 5.
LAWS = {"a": "normal(0, 1)", "b": "normal(0, 2)"}
SD = 7**0.5
LEVEL = 0.95
TAIL = SD * stats.norm.pdf(stats.norm.ppf(LEVEL)) / (1 - LEVEL)
RUNS = 200


def model(**more):
    return covary.Target(LAWS, {("a", "b"): 0.5}, outputs={"total": "a + b"}, **more)


def share_covered(found, truth):
    return np.mean([own.low <= truth <= own.high for own in found])


def coverages(source, n):
    found = []
    for seed in range(RUNS):
        s = source.sample(n, rng=seed)
        tails = analysis.tail_means(s, "total", LEVEL)
        quantile = analysis.quantile(s, "total", LEVEL)
        found.append((analysis.mean(s, s["a"] ** 2), quantile, tails["total"], tails["a"]))
    truths = (1, SD * stats.norm.ppf(LEVEL), TAIL, TAIL * 2 / 7)
    return [share_covered(*pair) for pair in zip(zip(*found, strict=True), truths, strict=True)]


# A true 95% lies below this, or above the second, once in 1,000 times.
LEAST, MOST = stats.binom.ppf([0.001, 0.999], RUNS, 0.95) / RUNS


@pytest.mark.parametrize("pipeline", ["norta", "antithetic | norta"])
def test_intervals_cover_95_percent(pipeline):
    found = coverages(covary.prepare(model(), pipeline), 3000)
    assert min(found) >= LEAST and max(found) <= MOST


@pytest.mark.parametrize("pipeline", ["sobol | norta", "latin-hypercube | norta"])
def test_intervals_cover_at_least_that_under_points(pipeline):
    assert min(coverages(covary.prepare(model(), pipeline), 3000)) >= LEAST


def test_intervals_cover_in_a_series_where_those_of_independent_rows_do_not():
    source = covary.prepare(model(lags={1: {"a": 0.8, "b": 0.8, ("a", "b"): 0.4, ("b", "a"): 0.4}}))
    assert min(coverages(source, 10_000)) >= LEAST
    totals = [source.sample(10_000, rng=seed)["total"] for seed in range(50)]
    assert np.mean([abs(y.mean()) < 1.96 * y.std() / 100 for y in totals]) < 0.7


def waits_in_a_queue(load, customers, rng):
    """Lindley's recursion for one server, after a warm-up. The mean is load²/(1 - load)."""
    count = customers + 1000
    walk = np.cumsum(rng.exponential(load, count) - rng.exponential(1, count))
    return {"wait": (walk - np.minimum.accumulate(walk))[-customers:]}


def test_the_mean_wait_in_a_queue_is_covered():
    rng = np.random.default_rng(1)
    found = [analysis.mean(waits_in_a_queue(0.75, 5000, rng), "wait") for _ in range(RUNS)]
    assert share_covered([each for each in found if not math.isnan(each.low)], 2.25) >= LEAST


def test_a_run_that_is_short_for_its_memory_says_so():
    rng = np.random.default_rng(1)
    for _ in range(100):
        waits = waits_in_a_queue(0.9, 5000, rng)
        assert analysis.mean(waits, "wait").remark and analysis.quantile(waits, "wait", 0.5).remark
    assert not analysis.mean(waits_in_a_queue(0.75, 100_000, rng), "wait").remark


def test_an_estimate_takes_a_format():
    found = analysis.Estimate(1234.56, 1200, 1300)
    assert (f"{found:,.1f}", f"{found}") == ("1,234.6", repr(found))


def test_a_skewed_tail_is_covered():
    source = covary.prepare(covary.Target({"x": "lognormal(mu=0, sigma=1)"}))
    truth = math.exp(0.5) * stats.norm.sf(stats.norm.ppf(0.98) - 1) / 0.02
    found = [analysis.tail_means(source.sample(3000, seed), "x", 0.98)["x"] for seed in range(RUNS)]
    assert share_covered(found, truth) >= LEAST


def test_sobol_points_get_a_narrower_interval():
    plain, even = (
        analysis.mean(covary.sample(model(), 2**14, pipeline, rng=1), "total")
        for pipeline in ("norta", "sobol | norta")
    )
    assert even.high - even.low < (plain.high - plain.low) / 5


def test_tail_means_add_up_and_take_either_side():
    s = covary.sample(model(), 20_000, rng=1)
    upper, lower = (
        analysis.tail_means(s, "total", 0.99),
        analysis.tail_means(s, "a + b", 0.01, lower=True),
    )
    close(upper["a"].value + upper["b"].value, upper["total"].value, 1e-12)
    close(upper["total"].value, np.sort(s["total"])[-200:].mean(), 1e-12)
    close(lower["a + b"].value, np.sort(s["total"])[:200].mean(), 1e-12)
    assert analysis.quantile(s, "TOTAL", 0.8).value == np.quantile(s["total"], 0.8)
    assert pickle.loads(pickle.dumps(upper)).title == upper.title


def test_rows_that_tie_at_the_quantile_count_in_part():
    s = covary.sample(covary.Target({"loss": "event(0.01, 100)"}), 1000, "latin-hypercube", rng=1)
    close(analysis.tail_means(s, "loss", 0.95)["loss"].value, 20, 1e-9)
    assert figures_of(analysis.quantile(s, "loss", 0.5)) == (0, 0, 0)


def figures_of(estimate):
    return estimate.value, estimate.low, estimate.high


def test_rows_needed_agrees_with_the_formula_and_covers():
    z = stats.norm.ppf(0.9)
    truth = (1.959964 * 0.3 * SD / stats.norm.pdf(z) / 0.01) ** 2
    source = covary.prepare(model())
    found = [
        analysis.rows_needed(source.sample(5000, seed), "total", 0.9, within=0.01)
        for seed in range(RUNS)
    ]
    assert share_covered(found, truth) >= LEAST
    close(np.median([own.value for own in found]) / truth, 1, 0.03)


def test_an_output_may_be_given_in_any_form():
    target = covary.Target(LAWS | {"kind": "discrete([p, q])"}, sections={"both": ["a", "b"]})
    s = covary.sample(target, 1000, rng=1)
    y = s["a"] + s["b"] + (s["kind"] == "q")
    wanted = np.quantile(y, 0.8)
    for output in ("sum(both) + if(kind == 'q', 1, 0)", lambda _: y, y, list(y)):
        close(analysis.quantile(s, output, 0.8).value, wanted, 1e-12)
    frame = s.to_pandas().assign(y=y)
    close(analysis.quantile(frame, "y", 0.8).value, wanted, 1e-12)
    assert list(analysis.tail_means(frame, "y", 0.8)) == ["a", "b", "y"]


def test_a_figure_says_why_it_has_no_interval():
    s = covary.sample(covary.Target({"x": "pareto(1.2)", "y": "normal(0, 1)"}), 20_000, rng=1)
    slow = covary.sample(covary.Target({"x": "normal(0, 1)"}, lags={1: 0.995}), 3000, rng=1)
    cases = {
        "too heavy": analysis.mean(s, "x"),
        "too heavy for": analysis.tail_means(s, "x", 0.9)["x"],
        "Only 10 rows": analysis.tail_means(s, "y", 0.9995)["y"],
        "depend on each other too long": analysis.quantile(slow, "x", 0.9),
        "depend on each other": analysis.mean(pd.DataFrame({"x": np.arange(1000.0)}), "x"),
        "too few rows": analysis.mean({"x": [1.0, 2.0]}, "x"),
    }
    for words, found in cases.items():
        assert words in repr(found) and math.isnan(found.low) and math.isfinite(found.value)
    far = analysis.quantile(s, "y", 0.99999)
    assert far.high == math.inf and "Too few rows" in far.remark
    assert analysis.quantile(s, "x", 0.9).low > 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: analysis.quantile(s, "total", 80), "For P80, give 0.8"),
        (lambda s: analysis.quantile(s, "totl", 0.8), "Did you mean 'total'"),
        (lambda s: analysis.mean(s, [1, 2]), "a number for each of 100 rows"),
        (lambda s: analysis.mean(s, np.full(100, np.nan)), "no finite value in row 1"),
        (lambda s: analysis.mean(s, lambda rows: 1 / 0), "its function failed"),
        (lambda s: analysis.mean(s, "log(a)"), "it has no value"),
        (lambda s: analysis.rows_needed(s, "a", 0.99, within=1), "Draw 2,000 or more"),
        (lambda s: analysis.rows_needed(s, "a", within=0), "within"),
    ],
)
def test_bad_input_is_refused(call, message):
    with refused(message):
        call(covary.sample(model(), 100, rng=1))
