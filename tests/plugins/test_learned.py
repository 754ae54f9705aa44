"""The empirical beta copula and the vine, against their definitions, and with every other use."""

import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
import pyvinecopulib as pv
from scipy import stats

import covary
from helpers import ROOT, UNIFORM, agrees_with_report, close, quietly, refused, same, told, warned

each_copula = pytest.mark.parametrize("copula", ["empirical", "vine"])
N = 40_000


def chain(n=600):
    """a - b - c, with a Clayton link and then a Gumbel one."""
    pairs = [
        pv.Bicop.from_family(family, parameters=np.array([[theta]]))
        for family, theta in ((pv.families.clayton, 2.0), (pv.families.gumbel, 2.0))
    ]
    b, w, v = np.random.default_rng(1).random((3, n))
    a, c = (pair.hinv1(np.column_stack([b, own])) for pair, own in zip(pairs, (w, v), strict=True))
    return {"a": a, "b": b, "c": c}


def fitted(copula, table=None):
    table = chain() if table is None else table
    return covary.fit(table, copula=copula, families=dict.fromkeys("abc", UNIFORM))


def beta_laws(table):
    n = len(table["a"])
    ranks = {name: stats.rankdata(column) for name, column in table.items()}
    return {name: stats.beta(own, n + 1 - own) for name, own in ranks.items()}


def is_share(events, wanted):
    return abs(events.mean() - wanted) <= 5 * np.sqrt(wanted * (1 - wanted) / len(events))


def test_the_empirical_copula_has_its_distribution_function():
    table = chain(15)
    laws, s = beta_laws(table), covary.sample(fitted("empirical", table), 10 * N, rng=1)
    wrong = 0
    for u, v, w in np.random.default_rng(2).random((12, 3)):
        wanted = (laws["a"].cdf(u) * laws["b"].cdf(v) * laws["c"].cdf(w)).mean()
        inside = (s["a"] <= u) & (s["b"] <= v) & (s["c"] <= w)
        assert is_share(inside, wanted)
        wrong += not is_share(inside, u * v * w)
    assert wrong > 8
    # Smoothing weakens Spearman's correlation by just this factor.
    data = stats.spearmanr(table["a"], table["b"]).statistic
    close(s.report.expected[0, 1], data * 14 / 16, s.report.tolerance)


@pytest.mark.parametrize(
    ("known", "weigh"),
    [
        ({"a": 0.3}, lambda laws: laws["a"].pdf(0.3)),
        ({"a": (0.9, None)}, lambda laws: laws["a"].sf(0.9)),
        (
            {"a": 0.6, "c": (0.1, 0.5)},
            lambda laws: laws["a"].pdf(0.6) * (laws["c"].cdf(0.5) - laws["c"].cdf(0.1)),
        ),
    ],
)
def test_given_weights_the_rows_by_their_densities(known, weigh):
    table = chain(100)
    laws = beta_laws(table)
    source = covary.prepare(fitted("empirical", table)).given(known)
    s = source.sample(N, rng=1)
    for level in (0.2, 0.5, 0.9):
        assert is_share(s["b"] <= level, np.average(laws["b"].cdf(level), weights=weigh(laws)))
    assert "rests on about" in told(s.report)
    if known["a"] == (0.9, None):
        assert stats.kstest(s["a"], stats.uniform(0.9, 0.1).cdf).pvalue > 1e-7


def test_a_condition_on_few_rows_is_warned_of():
    with warned("rests on about 1 of the data's 600 rows"):
        covary.prepare(fitted("empirical")).given({"a": 1e-9, "b": 0.9})


def labelled():
    rng = np.random.default_rng(1)
    kind = rng.choice(["rock", "clay", "sand"], 300)
    site = np.where(kind == "clay", "east", rng.choice(["north", "south"], 300))
    depth = rng.random(300) + 10 * (kind == "clay")
    return {"kind": kind, "site": site, "depth": depth}


def test_a_label_comes_from_its_row():
    source = covary.prepare(covary.fit(labelled(), copula="empirical"))
    s = source.sample(N, rng=1)
    same(s["site"] == "east", s["kind"] == "clay")
    assert (source.given({"kind": "clay"}).sample(1000, rng=1)["site"] == "east").all()
    assert np.median(source.given({"site": "east"}).sample(1000, rng=1)["depth"]) > 10
    with refused("no row of the data is anything like this"):
        source.given({"kind": "rock", "site": "east"})


def test_labels_may_be_listed_in_another_order_but_not_changed():
    table = labelled()
    counts = {kind: int((table["kind"] == kind).sum()) for kind in ("sand", "clay", "rock")}
    target = covary.fit(table, copula="empirical")

    def with_kinds(kinds):
        laws = dict(zip(target.names, target.marginals, strict=True)) | {"kind": kinds}
        return covary.Target(laws, learned=target.learned, pipeline=target.pipeline)

    s = covary.sample(with_kinds(counts), 1000, rng=1)
    same(s["site"] == "east", s["kind"] == "clay")
    with warned("other shares"):
        covary.prepare(with_kinds(counts | {"clay": 300}))
    with refused("has the label 'clay', which its marginal lacks"):
        covary.prepare(with_kinds({"sand": 1, "rock": 1}))


def test_missing_cells_are_copied_from_similar_rows():
    table = labelled()
    table["depth"][::3] = np.nan
    target = covary.fit(table, copula="empirical")
    assert "100 missing cells are copied" in " ".join(target.notes)
    s = covary.sample(target, N, rng=1)
    assert ((s["depth"] > 5) == (s["kind"] == "clay")).mean() > 0.94


def test_a_long_table_is_thinned():
    table = {name: np.tile(own, 50) for name, own in labelled().items()}
    target = covary.fit(table, copula="empirical")
    assert len(target.learned["empirical-copula"]["ranks"]) == 10_000
    s = covary.sample(target, N, rng=1)
    assert ((s["site"] == "east") == (s["kind"] == "clay")).mean() > 0.999


def test_the_vine_finds_each_pairs_family():
    target = fitted("vine", chain(2000))
    assert all(words in " ".join(target.notes) for words in ("a–b (clayton)", "b–c (gumbel)"))
    s = covary.sample(target, N, rng=1)
    close(((s["a"] < 0.05) & (s["b"] < 0.05)).mean(), (2 / 0.05**2 - 1) ** -0.5, 0.005)
    close(((s["b"] < 0.95) & (s["c"] < 0.95)).mean(), 0.95 ** (2**0.5), 0.006)
    close(s.report.details["tail_dependence"]["a–b"]["lower"], 2**-0.5, 0.03)


def test_ties_do_not_bias_the_vine():
    table = chain(3000)
    table["a"] = np.floor(3 * table["a"])
    pairs = covary.fit(table, copula="vine").learned["vine"]["pairs"]
    close([pair[3] for pair in pairs if pair[:3] == [1, "clayton", 0]], [2], 0.25)


@pytest.mark.parametrize(
    "known",
    [
        {"a": 0.1},
        {"c": (0.9, None)},
        {"a": (None, 0.3), "c": (0.5, None)},
        {"a": 0.2, "c": (0.5, None)},
        {"b": 0.8, "c": 0.5},
        {"a": 0.3, "c": 0.7},
    ],
)
@pytest.mark.long("known2", "known3")
def test_the_vines_conditional_law_is_that_of_its_own_rows(known):
    source = covary.prepare(fitted("vine(given=[a, c])" if known.get("c") == 0.7 else "vine"))
    rows = source.sample(10 * N, rng=1)
    near = np.ones(len(rows), dtype=bool)
    for name, spec in known.items():
        low, high = spec if isinstance(spec, tuple) else (spec - 0.02, spec + 0.02)
        near &= (rows[name] >= (low or 0)) & (rows[name] <= (high or 1))
    s = source.given(known).sample(4000, rng=2)
    for name in "abc":
        if not isinstance(known.get(name), float):
            assert stats.ks_2samp(s[name], rows[name][near]).pvalue > 1e-6
            assert stats.ks_2samp(s[name], rows[name]).pvalue < 1e-6


def test_what_the_vine_cannot_be_given_is_refused():
    source = covary.prepare(fitted("vine"))
    with refused(r"vine\(given=\['a', 'c'\]\)"):
        source.given({"a": 0.3, "c": 0.7})
    with refused("too rare"):
        source.given({"a": (0.999, None), "b": (None, 0.001)})
    with refused("does not link 'z'"):
        fitted("vine(given=z)")


def test_without_its_package_the_vine_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvinecopulib", None)
    with refused(r"covary\[vine\]"):
        fitted("vine")
    with quietly():
        assert "'vine' was not tried" in " ".join(fitted("auto").notes)


@each_copula
@pytest.mark.parametrize("points", ["", "sobol | ", "antithetic | ", "latin-hypercube | "])
@pytest.mark.long("antithetic | -vine", "latin-hypercube | -vine")
def test_points_streaming_and_transforms(copula, points):
    target = fitted(copula)
    source = covary.prepare(target, points + target.pipeline)
    s = source.sample(N, rng=1)
    assert s.report.status == "exact" and agrees_with_report(source, N)
    assert all(stats.kstest(s[name], "uniform").pvalue > 1e-7 for name in "abc")
    close(((s["a"] < 0.05) & (s["b"] < 0.05)).mean(), 0.035, 0.012)
    if "latin" not in points:
        same(np.vstack(list(source.chunks(N, 7001, rng=1))), s.values)
        same(pickle.loads(pickle.dumps(source)).to_dask(N, rng=1, size=9000).compute(), s.values)
    column = np.tile([0.1, 0.9], 2000)
    b = source.given({"a": column}).sample(4000, rng=1)["b"]
    for value in (0.1, 0.9):
        alone = source.given({"a": value}).sample(2000, rng=2)["b"]
        assert stats.ks_2samp(b[column == value], alone).pvalue > 1e-7


@each_copula
def test_another_correlation_is_a_miss_until_the_rows_are_reordered(copula):
    target = fitted(copula).with_correlation({("a", "b"): 0.4, ("b", "c"): 0.6})
    with warned("keeps the shape of its data"):
        assert covary.prepare(target).report.status == "approximated"
    s = covary.sample(target, 5000, f"{target.pipeline} | iman-conover-rk | swap", rng=1)
    close(s.report.achieved[0, 1], 0.4, 1e-4)


@each_copula
def test_inputs_may_be_added_dropped_and_given_other_marginals(copula):
    target = fitted(copula)
    laws = {"c": "gamma(2)", "new": "normal(0, 1)", "a": "poisson(3)"}
    edited = covary.Target(laws, learned=target.learned, pipeline=target.pipeline)
    with warned("learned with b too"):
        source = covary.prepare(edited)
    s = source.sample(N, rng=1)
    assert stats.kstest(s["c"], stats.gamma(2).cdf).pvalue > 1e-7
    close(np.corrcoef(s.values.T)[1], [0, 1, 0], 5 / N**0.5)
    assert np.corrcoef(s["a"], s["c"])[0, 1] > 0.3
    high = source.given({"new": (1, None), "a": 6}).sample(4000, rng=1)
    assert stats.kstest(high["new"], stats.truncnorm(1, np.inf).cdf).pvalue > 1e-7
    assert high["c"].mean() > 2.3


@each_copula
def test_a_model_that_never_learned_it_is_refused(copula):
    with refused("Make the model with covary.fit"):
        covary.prepare(covary.Target([UNIFORM] * 2), fitted(copula).pipeline)


@pytest.mark.parametrize(
    ("copula", "old", "new"),
    [
        ("empirical", "ranks = [\n  [", "ranks = [\n  [9"),
        ("empirical", "unsmoothed", "other"),
        ("vine", '"clayton"', '"claiton"'),
        ("vine", '"clayton", 0, ', '"clayton", 0, -'),
        ("vine", "matrix = [\n  [", "matrix = [\n  [9"),
    ],
)
def test_a_damaged_file_is_named(write, copula, old, new):
    fitted(copula).save("model.toml")
    text = Path("model.toml").read_text("utf-8")
    assert old in text
    write("model.toml", text.replace(old, new))
    with refused(r"\[learned\..*damaged"), quietly():
        covary.prepare(covary.load("model.toml"))


@pytest.mark.parametrize("name", ["empirical-copula", "vine"])
def test_conformance(name):
    covary.testing.check(type(covary.plugin(name)))


@each_copula
def test_a_stored_model_keeps_its_rows(copula):
    target = covary.load(ROOT / f"tests/fixtures/{copula}_v2.toml")
    stored = np.loadtxt(ROOT / f"tests/fixtures/{copula}_rows_v2.csv", delimiter=",")
    close(covary.sample(target, 6, rng=1).values, stored, 1e-6)


@each_copula
def test_unrelated_columns_do_not_spoil_the_filling(copula):
    rows = np.random.default_rng(0).normal(size=(1000, 8))
    rows[:, 1] = 0.8 * rows[:, 0] + 0.6 * rows[:, 1]
    rows[np.random.default_rng(1).random(rows.shape) < 0.3] = np.nan
    close(covary.fit(rows, copula=copula).correlation.values[0, 1], 0.786, 0.05)
