"""Models too large to write out: classes, factors and fitted loadings under both copulas.

Statistical comparisons allow 5 standard errors, a false-alarm rate of 6e-7 for each.
"""

import json
import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import covary
from covary import kit
from covary.steps import noise_loops
from covary_plugins.copulas import worst_pairs
from helpers import close, quietly, refused, same, told, warned

WIDE = 6000
SHAPES = ["gamma(9, scale={})", "normal({}, 1)", "gamma(12, scale={})"]
BY_SECTION = {("p", "p"): 0.4, ("q", "q"): 0.3, ("p", "q"): 0.2, ("q", "r"): 0.1}


def in_sections(count, stated=BY_SECTION, measure="pearson", shapes=SHAPES, **more):
    laws = {f"x{i}": shapes[i // 3 % len(shapes)].format(1 + i % 7) for i in range(count)}
    sections = {name: list(laws)[k::3] for k, name in enumerate("pqr")}
    return covary.Target(laws, stated, measure, sections=sections, **more)


def portfolio(count, chance=0.01, asset=0.2):
    laws = dict.fromkeys((f"o{i}" for i in range(count)), f"bernoulli({chance})")
    factors = covary.Factors(np.full(count, asset**0.5))
    return covary.Target(
        laws, factors, "gaussian", sections={"book": list(laws)}, outputs={"defaults": "sum(book)"}
    )


def peak_of(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.fixture(scope="module")
def wide():
    stated = BY_SECTION | {("r", "r"): 0.2, ("x0", "x3"): 0.7}
    target = in_sections(WIDE, stated, "spearman", outputs={"total": "sum(p) + mean(q)"})
    return covary.prepare(target)


# Classes against the matrix written out


@pytest.mark.parametrize("pipeline", ["norta", "t-copula"])
@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
@pytest.mark.long("pearson-t-copula")
def test_classes_give_the_rows_of_the_matrix_written_out(pipeline, measure):
    target = in_sections(240, BY_SECTION | {("x0", "x3"): 0.5, ("r", "r"): 0.2}, measure)
    by_class = covary.sample(target, 300, pipeline, rng=1)
    written = covary.sample(
        target.with_correlation(target.correlation.values), 300, pipeline, rng=1
    )
    assert isinstance(by_class.report._gaussian.parts[0], kit.Classes)
    assert by_class.report.status == "exact"
    close(by_class.report.gaussian, written.report.gaussian, 1e-7)
    close(by_class.values, written.values, 1e-4)


def test_opposed_inputs_of_one_section_have_a_fixed_sum():
    laws = dict.fromkeys(map(str, range(WIDE)), "normal(0, 1)")
    target = covary.Target(
        laws, {("s", "s"): -1 / (WIDE - 1)}, "gaussian", sections={"s": list(laws)}
    )
    values = covary.sample(target, 100, rng=1).values
    close(values.sum(axis=1), 0, 1e-3)
    close(values.var(), 1, 5 * (2 / values.size) ** 0.5)


@pytest.mark.parametrize("repairer", ["nearest", "linf"])
@pytest.mark.parametrize(
    "controls",
    [{}, {"fixed": [("p", "p")]}, {"weights": {("p", "q"): 3}, "upper": {("q", "q"): 0.35}}],
)
def test_a_repair_of_classes_is_that_of_the_matrix_written_out(repairer, controls, monkeypatch):
    values = {("p", "p"): 0.1, ("q", "q"): 0.2, ("p", "q"): 0.6, ("r", "r"): -0.3, ("q", "r"): 0.1}
    target = in_sections(24, covary.Correlation(values, **controls), "gaussian", unstated="zero")
    with quietly():
        written = covary.prepare(target, repairer).report
        monkeypatch.setattr("covary_plugins.copulas.matching._SMALL_GROUP", 10)
        by_class = covary.prepare(target, repairer).report
    weights = target.correlation.weights
    norm = 2 if repairer == "nearest" else np.inf
    sizes = [
        np.linalg.norm((weights * (each.expected - each.requested)).ravel(), norm)
        for each in (by_class, written)
    ]
    close(*sizes, 1e-5)
    assert np.linalg.eigvalsh(by_class.gaussian)[0] > -1e-9
    if repairer == "nearest":
        close(by_class.expected, written.expected, 1e-4)


def test_a_wide_contradiction_is_repaired_and_told_by_section():
    target = in_sections(9000, {("p", "p"): 0.1, ("q", "q"): 0.1, ("p", "q"): 0.5}, "gaussian")
    with warned(r"p–p = 0\.1 and q–q = 0\.1, p–q must lie in \[-0\.1003, 0\.1003\]"):
        report = covary.prepare(target).report
    # With equal sizes, least squares meets halfway.
    close(report.among(["x0", "x3", "x1"]).expected[0, 1:], 0.3, 1e-3)
    close(report.error, 0.2, 1e-3)
    with refused("only a repairer that takes weights"):
        covary.prepare(target, "shrink")
    with pytest.raises(covary.CovaryError, match="contradicts itself"):
        covary.prepare(target, strict=True)


# A wide model in use


def test_wide_rows_have_their_marginals_and_correlations(wide):
    names = ["x0", "x3", "x6", "x1", "x4", "x2", "x5999"]
    n = 4096
    s = wide.select(names).sample(n, rng=1)
    report = wide.report.among(names)
    assert report.status == "exact"
    close(
        report.expected[0],
        [1, 0.7, 0.4, 0.2, 0.2, report.expected[0, 5], report.expected[0, 5]],
        1e-6,
    )
    close(stats.spearmanr(s.values).statistic, report.expected, 5 / n**0.5)
    assert np.abs(stats.spearmanr(s.values).statistic - np.eye(7)).max() > 10 / n**0.5
    for name in names:
        law = wide.target.marginals[wide.target.names.index(name)]
        assert stats.kstest(s[name], law.cdf).pvalue > 1e-7


def test_every_way_of_drawing_gives_the_same_wide_rows(wide, monkeypatch):
    whole = wide.sample(300, rng=2)
    close(whole["total"], whole.values[:, :WIDE:3].sum(1) + whole.values[:, 1:WIDE:3].mean(1), 1e-8)
    same(np.concatenate([part.values for part in wide.chunks(300, 70, rng=2)]), whole.values)
    same(next(wide.rows(rng=2)), whole.values[0])
    kept = pickle.loads(pickle.dumps(wide.select(["total", "x7"])))
    wanted = np.column_stack([whole["total"], whole["x7"]])
    same(kept.sample(300, rng=2).values, wanted)
    same(kept.to_dask(300, rng=2, size=129).compute(), wanted)
    same(wide.where("x7 > 2").sample(20, rng=2).values, whole.values[whole["x7"] > 2][:20])
    monkeypatch.setenv("COVARY_THREADS", "1")
    same(wide.sample(300, rng=2).values, whole.values)
    monkeypatch.setattr(noise_loops, "is_faithful", lambda: False)
    same(wide.sample(5, rng=2).values, whole.values[:5])


def test_wide_rows_do_not_depend_on_the_order_of_listing(wide):
    target = wide.target
    laws = dict(zip(target.names[::-1], target.marginals[::-1], strict=True))
    turned = covary.Target(laws, target.correlation, "spearman")
    close(covary.sample(turned, 50, rng=2).values[:, ::-1], wide.sample(50, 2).values[:, :-1], 1e-9)


def test_wide_streams_are_independent_across_names_blocks_and_seeds():
    target = covary.Target(dict.fromkeys(map(str, range(WIDE)), "normal(0, 1)"))
    source = covary.prepare(target)
    z, other = source.sample(256, rng=1).values, source.sample(128, rng=2).values
    first, second = z[:128], z[128:]
    limit = 5 / (first.size - 128) ** 0.5
    # The last would show the sum of two hashes, which four of these streams' states share.
    for product in (
        first * second,
        first * other,
        first[:, 1:] * first[:, :-1],
        first[:, 1:] * first[:, :-1] * second[:, 1:] * second[:, :-1],
    ):
        assert abs(product.mean()) < limit
    assert stats.kstest(z.ravel(), "norm").pvalue > 1e-7


def test_a_wide_model_is_saved_with_its_report(wide, tmp_path):
    wide.target.save(tmp_path / "model.toml")
    s = wide.sample(200, rng=1)
    same(covary.sample(covary.load(tmp_path / "model.toml"), 200, rng=1).values, s.values)
    text = s.report.to_json()
    assert len(text) < 1_000_000
    again = covary.Report.from_dict(json.loads(text))
    assert repr(again) == repr(s.report)
    assert again.to_json() == text
    some = ["x0", "x3", "x5998"]
    same(again.among(some).gaussian, s.report.among(some).gaussian)
    same(
        s.report.among(some).achieved, kit.sample_correlation(s.values[:, [0, 3, 5998]], "spearman")
    )
    wide.select(["total"]).sample(200, rng=1).save_report(tmp_path / "report.html")
    assert "p–q" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("points", ["antithetic", "latin-hypercube"])
@pytest.mark.long("latin-hypercube")
def test_points_feed_a_wide_model(points):
    laws = dict.fromkeys(map(str, range(WIDE)), "normal(0, 1)")
    target = covary.Target(laws, {("s", "s"): 0.3}, "gaussian", sections={"s": list(laws)})
    values = covary.sample(target, 128, f"{points} | norta", rng=1).values
    # Plain rows would leave the columns' means some 0.07 apart.
    assert values.mean(axis=0).std() < 0.02


def test_sobol_points_have_a_limit():
    with refused("at most 21,201 dimensions"):
        covary.prepare(covary.Target(["normal(0, 1)"] * 21_202), "sobol | norta")


def test_a_part_of_a_wide_model_may_have_any_pipeline():
    laws = dict.fromkeys(map(str, range(WIDE)), "gamma(2)") | {"a": "gamma(2)", "b": "gamma(3)"}
    sections = {"many": list(laws)[:WIDE], "few": ["a", "b"]}
    target = covary.Target(laws, {("many", "many"): 0.2, ("a", "b"): 0.6}, sections=sections)
    s = covary.sample(target, 500, "few: chessboard; many: t-copula | shares", rng=1)
    close(s.values[:, :WIDE].sum(axis=1), 1, 1e-12)
    close(s.report.among(["a", "b"]).expected[0, 1], 0.6, 1e-5)
    assert "a–b" in repr(s.report)
    for pipeline in ("chessboard", "iman-conover", "varta"):
        with refused("cannot take more than 5,000 inputs. Use .*norta or t-copula"):
            covary.prepare(target, pipeline)
    with refused("time series can have at most 5,000"):
        covary.Target(laws, lags={1: 0.5})


@pytest.mark.parametrize("pipeline", ["norta", "t-copula(df=5)"])
@pytest.mark.parametrize(
    "known", [{"x0": 2.0}, {"x0": (1.0, None), "x1": -1.0}, {"x1": [0.5] * 2048}]
)
@pytest.mark.parametrize("by_factor", [False, True])
@pytest.mark.long("t-copula")
def test_given_has_the_law_of_the_same_few_inputs_alone(pipeline, known, by_factor):
    laws = {f"x{i}": "normal(0, 1)" for i in range(5100)}
    stated = covary.Factors(np.resize([0.8, 0.6, -0.5], 5100)) if by_factor else {("s", "s"): 0.5}
    target = covary.Target(laws, stated, "gaussian", sections={"s": list(laws)})
    few = covary.Target(
        ["normal(0, 1)"] * 4, target.correlation.select(range(4)).values, "gaussian"
    )
    n = 2048
    ours = covary.prepare(target, pipeline).given(known).select(few.names).sample(n, rng=1).values
    theirs = covary.prepare(few, pipeline).given(known).sample(n, rng=2).values
    for place in range(4):
        assert stats.ks_2samp(ours[:, place], theirs[:, place]).pvalue > 1e-7
    assert stats.ks_2samp(ours[:, 2] * ours[:, 3], theirs[:, 2] * theirs[:, 3]).pvalue > 1e-7
    assert stats.kstest(ours[:, 3], "norm").pvalue < 1e-7


def test_many_pairs_need_no_matrix():
    laws = {f"x{i}": "gamma(2)" for i in range(WIDE)}
    pairs = {(f"x{i}", f"x{i + 1}"): 0.5 for i in range(0, WIDE - 400, 20)}
    for pipeline in ("norta", "t-copula"):
        report = covary.prepare(covary.Target(laws, pairs, "spearman"), pipeline).report
        close(report.among(["x20", "x21", "x22"]).expected[0], [1, 0.5, 0], 1e-5)
    chain = {(f"x{i}", f"x{i + 1}"): 0.5 for i in range(WIDE - 1)}
    with refused("too many of them by pairs of their own"):
        covary.prepare(covary.Target(laws, chain))


def test_shared_tables_give_each_input_s_own_quantiles():
    texts = [
        "pert(90, 100, 150)",
        "pert(9, 10, 15)",
        "3 + 2 * gamma(2)",
        "-gamma(2)",
        "poisson(3)",
        "bernoulli(0.01)",
        "7 * bernoulli(0.7) - 2",
        "event(0.02, 50)",
        "event(0.3, -50)",
        "event(0.1, 40 * beta(2, 3))",
        "event(0.4, beta(2, 3))",
        "event(0.2, normal(1, 2))",
        "discrete([a, b])",
        "4",
    ]
    target = covary.Target([covary.marginal(text) for text in [*texts[:-1], 4]] * 400)
    z = np.linspace(-7, 7, 801) + 1e-3
    values = kit.Quantiles.of(target).at(np.tile(z[:, None], len(target.names)))
    for place, law in enumerate(target.marginals[: len(texts)]):
        wanted = law.at_scores(z)
        np.testing.assert_allclose(
            values[:, place], wanted, rtol=1e-7, atol=1e-8, err_msg=repr(law)
        )
    same(values[:, : len(texts)], values[:, -len(texts) :])


def test_inputs_share_a_shape_only_if_they_match_alike():
    texts = ["gamma(2)", "5 + gamma(2, scale=3)", "gamma(3)", "-gamma(2)", "bernoulli(0.1)"]
    texts += ["event(0.1, 7)", "event(0.1, -7)", "bernoulli(0.9)", "event(0.1, gamma(2))"]
    texts += ["event(0.1, gamma(2, scale=5))", "event(0.1, 1 + gamma(2))"]
    places = np.arange(len(texts))
    matcher = kit.Matcher(covary.Target([*texts, "lognormal(mu=0, sigma=1)"]))
    r = matcher.value(places, np.full(len(texts), len(texts)), np.full(len(texts), 0.6))
    shapes = matcher.shapes(places)
    same(shapes[:, None] == shapes, np.abs(r[:, None] - r) < 1e-7)


# Portfolios


def chance_of_at_most(defaults, count, chance=0.01, asset=0.2):
    """The binomial, integrated over the factor."""
    z = np.linspace(-8, 8, 20_001)
    given = stats.norm.cdf((stats.norm.ppf(chance) + asset**0.5 * z) / (1 - asset) ** 0.5)
    return float(np.trapezoid(stats.binom.cdf(defaults, count, given) * stats.norm.pdf(z), z))


@pytest.mark.parametrize(
    ("count", "points", "n"), [(100, (9, 16), 400_000), (10_000, (754, 1457), 40_000)]
)
@pytest.mark.long("10000")
def test_a_portfolio_s_defaults_have_their_known_quantiles(count, points, n):
    defaults = covary.prepare(portfolio(count)).select("defaults").sample(n, rng=1)["defaults"]
    for level, point in zip((0.99, 0.999), points, strict=True):
        chance = chance_of_at_most(point, count)
        assert chance_of_at_most(point - 1, count) < level <= chance
        limit = 5 * (chance * (1 - chance) / n) ** 0.5
        close(np.mean(defaults <= point), chance, limit)
        # An asset correlation of 0.1 would be told apart.
        assert abs(chance_of_at_most(point, count, asset=0.1) - chance) > limit


@pytest.mark.long
def test_the_quantiles_of_100_000_obligors_follow_from_their_factor():
    """Given the factor's 99% or 99.9% point, the defaults are binomial about the known quantile."""
    source = covary.prepare(portfolio(100_000)).select("defaults")
    u = np.random.default_rng(1).random((16, 100_001))
    u[:, -1] = np.repeat([0.99, 0.999], 8)
    defaults = source.transform(u)["defaults"].reshape(2, 8).mean(axis=1)
    for seen, known in zip(defaults, (7526, 14_554), strict=True):
        close(seen, known, 5 * (known / 8) ** 0.5)


def test_the_report_gives_the_asset_and_the_default_correlation():
    threshold = stats.norm.ppf(0.01)
    both = stats.multivariate_normal([0, 0], [[1, 0.2], [0.2, 1]]).cdf([threshold] * 2)
    default = (both - 1e-4) / 0.0099
    words = "asset correlation (the copula's own) of 0.2, and a default correlation"
    text = told(covary.prepare(portfolio(50)).report)
    assert f"{words} (Pearson's, of whether they occur) of {default:.3g}." in text
    stated = covary.Target(["bernoulli(0.01)", "event(0.01, 30)"], {(0, 1): default})
    text = told(covary.prepare(stated).report)
    assert words in text
    assert 'use measure="gaussian"' in text
    assert "asset" not in told(covary.prepare(portfolio(50, chance=0.3)).report)


# Fitted loadings


@pytest.mark.parametrize("measure", ["spearman", "pearson"])
@pytest.mark.long("pearson")
def test_fitted_loadings_report_their_true_worst_error(measure, monkeypatch):
    rng = np.random.default_rng(0)
    loadings = rng.uniform(0.1, 0.6, (5100, 2))
    shapes = ["gamma(2)", "normal(0, 1)", "lognormal(mu=0, sigma=0.7)"]
    target = covary.Target(shapes * 1700, covary.Factors(loadings), measure)
    with warned("has not reached it"):
        source = covary.prepare(target)
    report = source.report
    assert "Every pair was then worked out" in told(report)
    matcher = kit.Matcher(target)
    some = np.arange(0, 5100, 7)
    i, j = (some[side] for side in np.triu_indices(len(some), 1))
    wanted = target.correlation.entries.at(i, j)
    errors = np.abs(matcher.value(i, j, report._gaussian.at(i, j)) - wanted)
    assert report.error / 2 < errors.max() <= report.error + 1e-12
    unfitted = np.abs(matcher.value(i, j, wanted) - wanted)
    assert report.error < 0.6 * unfitted.max()

    monkeypatch.setattr(worst_pairs, "_MOST_PAIRS", 0)
    with quietly():
        searched = covary.prepare(target).report
    assert "found by a search" in told(searched)
    close(searched.error, report.error, report.error / 10)

    names = ["x0", "x1", "x3", "x4"]
    rows = source.select(names).sample(8192, rng=1).values
    close(kit.sample_correlation(rows, measure), report.among(names).expected, 5 * 1.2 / 8192**0.5)
    again = covary.Report.from_dict(json.loads(report.to_json()))
    assert again.headline == report.headline


@pytest.mark.long
def test_sections_of_too_many_shapes_get_fitted_loadings():
    laws = {f"x{i}": f"bernoulli({0.2 + i / 50_000})" for i in range(5100)}
    sections = {"p": list(laws)[::2], "q": list(laws)[1::2]}
    target = covary.Target(
        laws, {("p", "p"): 0.2, ("q", "q"): 0.1, ("p", "q"): 0.05}, sections=sections
    )
    with warned("is not met: "):
        report = covary.prepare(target).report
    assert 1e-6 < report.error < 2e-3


# Memory


@pytest.mark.parametrize("stated", [None, {("x0", "x1"): 0.5}, {("s", "s"): 0.3}])
@pytest.mark.long("None", "stated1")
def test_3000_inputs_make_no_whole_matrix(stated):
    laws = {f"x{i}": "gamma(2)" for i in range(3000)}

    def run():
        s = covary.sample(covary.Target(laws, stated, sections={"s": list(laws)}), 100, rng=1)
        assert s.report.status == "exact"
        repr(s.report)
        return s

    assert run().report.expected.shape == (3000, 3000)
    assert peak_of(run) < 3000**2 * 8 * 0.6


def test_a_matrix_that_cannot_fit_is_refused_with_the_way_out():
    laws = dict.fromkeys(map(str, range(200_000)), "normal(0, 1)")
    target = covary.Target(laws, {("s", "s"): 0.3}, sections={"s": list(laws)})
    with refused("a matrix of 200,000 inputs would take .* correlation.select"):
        _ = target.correlation.values
    with refused("more than the limit of 1,000,000"):
        covary.Target(["normal(0, 1)"] * 1_000_001)


@pytest.mark.parametrize(("grades", "count"), [(201, 201), (10, 300), (600, 600), (400, 5200)])
@pytest.mark.long("600-600", "400-5200")
def test_pairs_out_of_bounds_do_not_drag_the_rest_along(grades, count):
    """At a chance of 0.001 beside one of 0.1, no correlation is above 0.095."""
    chances = np.resize(np.geomspace(0.001, 0.1, grades), count)
    laws = {f"e{k}": f"bernoulli({chance})" for k, chance in enumerate(chances)}
    target = covary.Target(laws, {("s", "s"): 0.2}, "spearman", sections={"s": list(laws)})
    with warned("out of bounds"):
        report = covary.prepare(target).report
    assert 0.105 < report.error < 0.16
