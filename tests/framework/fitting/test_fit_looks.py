"""Decimals, limits, missing cells, Pareto tails, and any registered family as a candidate."""

import io

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import covary
from helpers import close, quietly, refused, same, warned


def drawn(target, n=50_000):
    target.save("model.toml")
    s = covary.sample(target, n, rng=1)
    same(covary.sample(covary.load("model.toml"), n, rng=1).values, s.values)
    return s


@pytest.mark.parametrize("how", ["empirical", "parametric", "normal"])
@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_decimals_are_kept(write, how, kind):
    x, y = np.random.default_rng(1).normal(50, 5, (2, 500))
    table = {"x": x.round(1).astype(kind), "y": y}
    s = drawn(covary.fit(table, families={"x": how}, keep="decimals"))
    same(s["x"], s["x"].round(1))
    assert (s["x"] != s["x"].round(0)).any() and (s["y"] != s["y"].round(6)).all()
    close(s["x"].std(), x.std(), 0.15)


def test_a_family_is_fitted_within_its_limits(write):
    true = stats.truncnorm(-4, 1, 80, 20)
    table = {"score (%)": true.rvs(3000, random_state=1)}
    for options in ({"keep": ["limits"]}, {"limits": {"Score (%)": (0, 100)}}):
        target = covary.fit(table, "parametric", candidates=["normal", "gamma"], **options)
        found = target.marginals[0].parameters
        # With no allowance for the cut, these would be 74 and 16.
        close([found["mean"], found["sd"], found["upper"]], [80, 20, 100], 2)
        assert drawn(target).values.max() <= 100


def test_natural_limits_of_shares_and_counts():
    rng = np.random.default_rng(1)
    table = {"share": rng.beta(8, 3, 200), "count": rng.poisson(3, 200).clip(0, 6)}
    families = {"share": "normal", "count": "poisson"}
    with quietly():
        share, count = covary.fit(
            table, families=families, keep="limits", limits={"count": (None, 6)}
        ).marginals
    assert share.ppf([0, 1]).tolist() == [0, 1] and count.ppf(1) == 6


def test_a_pareto_tail_reaches_past_the_data(write):
    true = stats.genpareto(0.25)
    x = true.rvs(5000, random_state=1)
    assert covary.fit({"x": x}).marginals[0].ppf(1) == x.max()
    target = covary.fit({"x": x}, tails="upper")
    (law,) = target.marginals
    close(law.parameters["shape"], 0.25, 3 * 1.25 / 440**0.5)
    close(law.ppf([0.1, 0.5, 0.9]), np.quantile(x, [0.1, 0.5, 0.9]), 0.02)
    close(np.log(law.isf([1e-3, 1e-4]) / true.isf([1e-3, 1e-4])), 0, 0.35)
    assert drawn(target).values.max() > x.max()


def test_both_tails_keep_the_sign_and_whole_numbers(write):
    rng = np.random.default_rng(1)
    table = {
        "gain": rng.standard_t(5, 1000),
        "claim": np.round(1000 * rng.exponential(size=1000)),
        "few": rng.poisson(2, 1000),
    }
    target = covary.fit(table, tails="both", limits={"claim": (None, 9000)})
    s = drawn(target)
    assert s["gain"].min() < table["gain"].min() and s["gain"].max() > table["gain"].max()
    assert s["claim"].min() >= 0 and table["claim"].max() < s["claim"].max() <= 9000
    same(s["claim"], s["claim"].round())
    assert "upper tail of few has fewer than 10 distinct values" in " ".join(target.notes)
    for name, column in table.items():
        assert stats.ks_2samp(s[name], column).statistic < 0.02


def test_a_tail_with_no_variance_is_warned_of():
    with warned("no finite variance"):
        covary.fit({"x": stats.pareto(1).rvs(2000, random_state=1)}, tails={"x": "upper"})


@pytest.fixture
def gapped():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"x": rng.normal(size=400), "kind": rng.choice(list("pqr"), 400)})
    frame["day"] = pd.to_datetime("2025-01-01") + pd.to_timedelta(rng.integers(5, size=400), "D")
    frame["full"] = rng.normal(size=400)
    frame.loc[::4, "x"] = frame.loc[::10, "kind"] = frame.loc[::5, "day"] = None
    return frame


def test_missing_cells_keep_their_share_everywhere(gapped, cli):
    assert not covary.fit(gapped).missing
    target = covary.fit(gapped, keep="missing")
    s = drawn(target, 20_000)
    shares = [0.25, 0.1, 0.2, 0]
    close(s.to_pandas().isna().mean(), shares, 5 * (0.25 / 20_000) ** 0.5)
    gaps = np.isnan(s.values)
    same(s.to_polars().null_count().row(0), gaps.sum(axis=0))
    assert np.isfinite(s.report.achieved).all()
    close(s.summary()["x"]["mean"], np.nanmean(s["x"]), 1e-12)
    close(s.summary()["x"]["sd"], np.nanstd(s["x"], ddof=1), 1e-12)
    close(sum(s.summary()["kind"].values()), 1, 1e-12)

    source = covary.prepare(target)
    same(np.vstack(list(source.chunks(20_000, 777, rng=1))), s.values)
    same(source.to_dask(20_000, rng=1, size=3000).compute(), s.values)
    same(source.select("kind").sample(20_000, rng=1).values[:, 0], s.values[:, 1])
    kinds = [row.kind for row, _ in zip(source.rows(rng=1), range(1000), strict=False)]
    same([kind is None for kind in kinds], gaps[:1000, 1])

    done = cli("sample", "model.toml", "-n", 20_000, "--seed", 1, "--report", "report.html")
    same(pd.read_csv(io.StringIO(done.out)).isna(), gaps)
    small = source.sample(200, rng=1)
    small.save("rows.xlsx")
    same(pd.read_excel("rows.xlsx", engine="openpyxl").isna(), gaps[:200])
    assert covary.fit(small, keep="missing").missing["kind"] == gaps[:200, 1].mean()


def test_formulas_still_see_a_missing_value():
    target = covary.Target({"x": "normal(0, 1)"}, outputs={"y": "2 * x"}, missing={"x": 0.5})
    s = covary.prepare(target).where("x > 0").sample(1000, rng=1)
    assert s["y"].min() > 0 and 400 < np.isnan(s["x"]).sum() < 600
    for missing in ({"y": 0.1}, {"x": 2}, 0.1):
        with refused("missing: "):
            covary.Target({"x": "normal(0, 1)"}, missing=missing)


@attrs.frozen
class Kumaraswamy:
    a: float
    b: float = 1.0

    def ppf(self, p):
        return (1 - (1 - p) ** (1 / self.b)) ** (1 / self.a)


def test_a_registered_marginal_is_a_candidate(own_registry):
    covary.register(Kumaraswamy)
    table = {"x": Kumaraswamy(2, 6).ppf(np.random.default_rng(1).random(2000))}
    (law,) = covary.fit(table, "parametric", candidates=["kumaraswamy", "gamma"]).marginals
    assert law.family == "kumaraswamy"
    close([law.parameters["a"] / 2, law.parameters["b"] / 6], 1, 0.12)
    assert covary.fit(table, families={"x": "kumaraswamy"}).marginals[0].text == law.text


def test_a_candidate_may_say_where_its_search_starts():
    table = {"x": 10 + 20 * stats.beta(2, 4).rvs(2000, random_state=1)}
    (law,) = covary.fit(table, "parametric", candidates=["pert(low=0, mode=20, high=40)"]).marginals
    close(list(law.parameters.values()), [10, 15, 30], 0.8)


def test_fitted_parameters_are_numbers():
    x = np.random.default_rng(1).lognormal(1, 0.5, 500)
    (law,) = covary.fit({"x": x}, "parametric").marginals
    assert law.family == "lognormal"
    close(
        [law.parameters["mu"], law.parameters["sigma"]], [np.log(x).mean(), np.log(x).std()], 1e-5
    )
    assert covary.marginal(lambda p: p).parameters == {}
    twice = covary.marginal("mixture([normal(0, 1), normal(5, 2)], [3, 1])").parameters
    assert twice == {"mean": 0, "sd": 1, "mean_2": 5, "sd_2": 2}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": "decimal"}, "keep is 'decimal'"),
        ({"limits": {"x": (2, None)}}, "column 'x'.*pass its limits"),
        ({"limits": {"x": (9, 0)}}, "lowest must be below"),
        ({"limits": {"x": 0}}, r"\(lowest, highest\)"),
        ({"limits": {"z": (0, 1)}}, "limits: .*'z'"),
        ({"limits": {"kind": (0, 1)}}, "holds labels"),
        ({"tails": "top"}, "tails is 'top'"),
        ({"tails": True}, "tails must be"),
        ({"candidates": ["gamma"]}, "only with marginals='parametric'"),
        ({"marginals": "parametric", "candidates": ["gama"]}, "'gama' cannot be fitted"),
        ({"marginals": "parametric", "candidates": ["pert(1, 2, 3)"]}, "name each parameter"),
    ],
)
def test_a_bad_option_is_refused(options, message):
    with refused(message):
        covary.fit({"x": [1.5, 2.5, 7.25, 3.0], "kind": list("abab")}, **options)


def test_the_options_on_the_command_line(cli, gapped):
    gapped.round({"x": 2}).to_csv("data.csv", index=False)
    flags = ["--keep", "decimals,missing", "--tails", "full=upper", "--limit", "full=..5"]
    assert cli("fit", "data.csv", *flags, "-o", "m.toml").status == 0
    wanted = covary.fit(
        "data.csv",
        keep=["decimals", "missing"],
        tails={"full": "upper"},
        limits={"full": (None, 5)},
    )
    loaded = covary.load("m.toml")
    assert loaded.missing == wanted.missing
    same(*(covary.sample(own, 100, rng=1).values for own in (loaded, wanted)))
    for flags in (["--limit", "x=3"], ["--limit", "x=a..b"], ["--lags", "one"], ["--tails", "x"]):
        assert cli("fit", "data.csv", *flags).status == 2


def test_a_capped_column_keeps_its_cap():
    x = np.minimum(1000 * np.random.default_rng(0).pareto(2, 2000), 5000)
    target = covary.fit({"x": x}, tails="upper")
    close(target.marginals[0].pdf(5000), (x == 5000).mean(), 1e-3)
    assert "as a capped one does" in " ".join(target.notes)


def test_refits_of_a_short_column_keep_its_tail():
    table = {"x": np.random.default_rng(0).pareto(6, 110)}
    with quietly():
        refits = covary.bootstrap(table, 20, rng=1, tails="upper")
    assert all("shape" in target.marginals[0].parameters for target in refits)
