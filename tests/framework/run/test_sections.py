"""A pipeline for each section."""

import attrs
import numpy as np
import pytest
import scipy.stats as st

import covary
from covary import kit
from helpers import REORDERED, close, quietly, refused, same, told, warned
from liars import NORMAL, Liar

LAWS = {
    "a": "gamma(2)",
    "rain": "gamma(3)",
    "b": NORMAL,
    "flow": NORMAL,
    "c": NORMAL,
    "d": "poisson(3)",
}
SECTIONS = {"market": ["a", "b"], "weather": ["rain", "flow"]}
PAIRS = {("a", "b"): 0.5, ("rain", "flow"): 0.3, ("c", "d"): -0.4}
PLAIN = covary.Target(LAWS, PAIRS, "spearman", sections=SECTIONS)
SERIES = covary.Target(LAWS, PAIRS, "spearman", sections=SECTIONS, lags={1: {"flow": 0.6}})
MIXED = "market: t-copula(df=3); weather: varta; norta"


def columns(s, names):
    return np.column_stack([s[name] for name in names])


def test_each_part_has_its_own_law_in_one_sample_and_one_report():
    n = 200_000
    s = covary.sample(SERIES, n, MIXED, rng=1, strict=True)
    assert (s.names, s.report.status, s.report.pipeline) == (SERIES.names, "exact", MIXED)
    close(s.report.expected, np.nan_to_num(SERIES.correlation.values), 1e-5)
    close(s.report.achieved, s.report.expected, 0.015)
    close(s.report.lags[1].achieved, s.report.lags[1].expected, 0.015)
    close(s.report.lags[1].expected[3, 3], 0.6, 1e-6)

    rho = s.report.gaussian[0, 2]
    shape = [[1, rho], [rho, 1]]
    wanted = st.multivariate_t(shape=shape, df=3, seed=1).cdf(st.t(3).ppf([0.01] * 2), maxpts=10**6)
    gaussian = st.multivariate_normal(cov=shape).cdf(st.norm.ppf([0.01] * 2))
    both_low = np.mean((s["a"] < st.gamma(2).ppf(0.01)) & (s["b"] < st.norm.ppf(0.01)))
    assert abs(both_low - wanted) < 5 * (wanted / n) ** 0.5 < abs(both_low - gaussian)


@attrs.frozen
class Lockstep(covary.Sampler):
    """It draws from a stream whose name any part may use, or that another part's input has."""

    stream: str = "level"
    access = "random"
    promises = frozenset({"iid", "marginals"})

    def streams(self, target):
        return (self.stream,)

    def draw(self, plan, noise):
        level = noise.normal([self.stream])
        return covary.Result(kit.Quantiles.of(plan).at(np.tile(level, len(plan.names))))


@attrs.frozen
class Generated(covary.Sampler):
    def draw(self, plan, noise):
        return covary.Result(noise.generator().standard_normal((noise.n, len(plan.names))))


def dependence(first, second):
    """The largest rank correlation of values or of sizes between two tables, in standard errors."""
    ranks = [st.rankdata(each, axis=0) / (len(each) + 1) - 0.5 for each in (first, second)]
    scores = [st.zscore(np.hstack([each, abs(each)])) for each in ranks]
    return abs(scores[0].T @ scores[1]).max() / len(first) ** 0.5


@pytest.mark.parametrize(
    "steps",
    ["t-copula(df=1)", "sobol", "sobol | t-copula(df=1)", "latin-hypercube | t-copula", REORDERED,
     "chessboard", "wedderburn-li", Lockstep(), Lockstep("x2"), ["sobol", Lockstep()], Generated()],
    ids=str,
)  # fmt: skip
def test_the_parts_are_independent_whatever_streams_they_share(steps):
    target = covary.Target([NORMAL] * 4, sections={"p": ["x0", "x1"]})
    for other in (steps, "norta"):
        values = covary.sample(target, 2**13, {"p": steps, "*": other}, rng=1).values
        assert dependence(values[:, :2], values[:, 2:]) < 5


def test_that_test_rejects_a_shared_scale():
    values = covary.sample(covary.Target([NORMAL] * 4), 2**13, "t-copula(df=1)", rng=1).values
    assert dependence(values[:, :2], values[:, 2:]) > 20


@pytest.mark.parametrize("steps", ["t-copula", "sobol | norta", "chessboard", REORDERED])
def test_changing_one_parts_pipeline_leaves_the_others_rows_alone(steps):
    before = covary.sample(PLAIN, 700, "market: norta; weather: sobol | t-copula; norta", rng=1)
    after = covary.sample(PLAIN, 700, f"weather: sobol | t-copula; market: {steps}", rng=1)
    others = ["rain", "flow", "c", "d"]
    same(columns(after, others), columns(before, others))
    assert not np.array_equal(after["a"], before["a"])
    same(columns(before, "abcd"), columns(covary.sample(PLAIN, 700, rng=1), "abcd"))


def test_text_objects_and_the_targets_own_pipeline_agree():
    wanted = covary.sample(SERIES, 300, MIXED, rng=1).values
    objects = {"Market": covary.plugin("t-copula", df=3), "weather": ["varta"], "*": "norta"}
    own = covary.Target(
        LAWS, PAIRS, "spearman", sections=SECTIONS, lags=SERIES.lags, pipeline=objects
    )
    source = covary.prepare(own)
    assert str(source.pipeline) == MIXED
    same(source.sample(300, rng=1).values, wanted)
    same(covary.sample(SERIES, 300, source.pipeline, rng=1).values, wanted)
    assert covary.prepare(own, "varta").report.pipeline == "varta"


def test_names_may_be_quoted_joined_or_those_of_inputs():
    target = covary.Target(LAWS, {("a", "flow"): 0.5}, sections={"a: b": ["a"], "wet 2": ["flow"]})
    source = covary.prepare(target, "`a: b`, wet 2: t-copula; d: sobol")
    assert str(source.pipeline) == "`a: b`, `wet 2`: t-copula; d: sobol; norta"
    assert covary.prepare(target, str(source.pipeline)).report.status == "exact"


@pytest.mark.parametrize(
    ("pipeline", "access", "promises"),
    [
        ("market: t-copula; norta", "random", {"iid", "marginals"}),
        ("market: sobol | norta", "random", {"marginals"}),
        ("weather: varta", "sequential", {"marginals"}),
        (f"market: {REORDERED}; weather: varta", "whole", {"marginals"}),
    ],
)
def test_access_and_promises_follow_from_the_parts(pipeline, access, promises):
    source = covary.prepare(PLAIN, pipeline)
    assert (source.pipeline.access, source.pipeline.promises) == (access, promises)
    assert source.report.promises == promises


def test_exact_moments_are_not_promised_between_parts():
    target = covary.Target([NORMAL] * 2)
    assert (
        "moments" not in covary.prepare(target, "x0: wedderburn-li; wedderburn-li").report.promises
    )


def test_given_reaches_only_the_part_of_its_input():
    source = covary.prepare(SERIES, MIXED)
    s = source.given({"b": 2, "c": (1, None)}).sample(500, rng=1)
    assert (s["b"] == 2).all() and s["c"].min() >= 1 and s["a"].mean() > 3
    same(s["flow"], source.sample(500, rng=1)["flow"])
    assert s.report.status == "unverified" and np.isnan(s.report.error)
    close(s.report.expected[1, 3], 0.3, 1e-6)
    with refused("weather: 'varta' cannot honour given"):
        source.given({"flow": 1})
    with refused("differ in length"):
        source.given({"b": [1, 2], "c": [1, 2, 3]})


@pytest.mark.parametrize(
    ("options", "pipeline", "message"),
    [
        ({"correlation": {("a", "rain"): 0.2}}, MIXED,
         "a–rain links market with weather.*'market, weather: norta'"),
        ({"correlation": {("c", "b"): 0.2}}, MIXED, "b–c links market with the other inputs"),
        ({"lags": {2: {("flow", "c"): 0.2}}}, MIXED, "flow–c at lag 2 links weather"),
        ({"correlation": covary.Correlation({("a", "c"): 0}, lower=0.1)}, MIXED, "a–c links"),
        ({"lags": {1: 0.5}}, MIXED, r"market: 't-copula\(df=3\)' cannot honour lags"),
        ({"lags": {1: {"flow": 0.5}}}, "weather: antithetic | varta", "weather: .*wrong law"),
        ({}, "markte: norta", "Did you mean 'market'"),
        ({}, "market: norta; a: sobol", "'a' in two parts"),
        ({}, "market: norta; Market: sobol", "twice"),
        ({}, "sobol; norta", "two pipelines are given for the same inputs"),
        ({}, "sobol | market: norta", "a colon and its steps"),
        ({}, "market:", "a colon and its steps"),
        ({}, "market: nrota", "market: there is no step named 'nrota'"),
    ],
)  # fmt: skip
def test_what_cannot_be_drawn_apart_is_refused(options, pipeline, message):
    with refused(message):
        covary.sample(covary.Target(LAWS, sections=SECTIONS, **options), 10, pipeline)


def test_zeros_between_parts_are_met():
    target = covary.Target(LAWS, PAIRS, sections=SECTIONS, lags={1: {"flow": 0.6}}, unstated="zero")
    assert covary.prepare(target, MIXED, strict=True).report.status == "exact"


def test_one_parts_miss_or_lie_is_one_warning_that_names_it():
    beyond = PLAIN.with_correlation({("c", "d"): 0.9999, ("a", "b"): 0.5})
    with warned("c–d is 0.98.*For the other inputs: "):
        s = covary.sample(beyond, 500, f"market: {REORDERED}", rng=1)
    assert s.report.status == "approximated"
    with warned("For market: The rows fail their check: 'Liar'"):
        assert covary.sample(PLAIN, 100, {"market": Liar()}, rng=1).report.contradicted
    with refused("For market"):
        covary.prepare(PLAIN, {"market": Liar()}, strict=True)


def test_a_part_that_awaits_its_table_still_warns_after_given():
    beyond = PLAIN.with_correlation({("rain", "d"): 0, ("c", "d"): 0.9999})
    source = covary.prepare(beyond, f"c, d: {REORDERED}").given({"a": 1})
    with warned("c–d is 0.98"):
        source.sample(500, rng=1)


def test_a_t_part_is_measured_as_a_t_copula():
    target = covary.Target([NORMAL] * 4, {(0, 1): 0.8, (2, 3): 0.8}, "gaussian")
    report = covary.sample(target, 200_000, "x0, x1: t-copula(df=1)", rng=1).report
    assert np.nanmax(abs(report.achieved - report.expected) - 5 * report.sampling_error) < 1e-9


def test_a_pipeline_with_nothing_to_draw_is_noted():
    with quietly():
        source = covary.prepare(covary.Target([NORMAL]), "x0: norta; sobol")
    assert "No input is left for the pipeline 'sobol'" in told(source.report)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"p": ["a", "b"], "q": ["b"]}, "'b' is listed twice, in p and q"),
        ({"p": ["raim"]}, "sections: 'p': 'raim' is not an input. Did you mean 'rain'"),
        ({"p": "a"}, "give a list"),
        ({"p": []}, "no inputs"),
        ({"*": ["a"]}, "stands for the rest"),
        (["a"], "give a name for each"),
    ],
)
def test_bad_sections_are_refused(sections, message):
    with refused(message):
        covary.Target(LAWS, sections=sections)


def test_a_name_of_both_a_section_and_an_input_means_the_input():
    target = covary.Target(LAWS, sections={"a": ["a", "b"]}, outputs={"y": "sum(a)"})
    with warned("'a' means the column"):
        s = covary.sample(target, 10, rng=1)
    same(s["y"], s["a"])
    assert "The name means the column" in told(s.report)
