"""Choosing and fitting the copula, and telling what the Gaussian one loses."""

import warnings
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest
import statsmodels.datasets
from scipy import stats
from statsmodels.distributions.copula import api as peers

import covary
from covary.dependence.pair_tables import likeliest_elliptical
from helpers import close, quietly, refused, same, told, warned

# Each has a Kendall's tau of 0.4.
RHO = np.sin(0.2 * np.pi)
PEERS = {
    "gaussian": lambda d: peers.GaussianCopula(RHO + (1 - RHO) * np.eye(d), k_dim=d),
    "t": lambda d: peers.StudentTCopula(RHO + (1 - RHO) * np.eye(d), df=4, k_dim=d),
    "clayton": lambda d: peers.ClaytonCopula(4 / 3, k_dim=d),
    "gumbel": lambda d: peers.GumbelCopula(5 / 3, k_dim=d),
    "frank": lambda d: peers.FrankCopula(4.161064, k_dim=d),
}


def rows_of(family, n=2000, d=3, seed=1):
    """Rows from statsmodels' copula, with normal marginals."""
    return stats.norm.ppf(PEERS[family](d).rvs(n, rng=np.random.default_rng(seed)))


def joint_tails(rows, share=0.02):
    """The share of the rows in which a pair is low together, and high, on average over pairs."""
    u = stats.rankdata(rows, axis=0) / (len(rows) + 1)
    pairs = np.triu_indices(rows.shape[1], 1)
    return [
        (own.T @ own)[pairs].mean() / len(rows)
        for own in (1.0 * (u < share), 1.0 * (u > 1 - share))
    ]


def parabola(n=1000, others=0):
    rng = np.random.default_rng(1)
    x = rng.standard_normal(n)
    plain = rows_of("gaussian", n, others).T if others else []
    return {"x": x, "y": x**2 + 0.3 * rng.standard_normal(n)} | {
        f"z{k}": column for k, column in enumerate(plain)
    }


@pytest.mark.parametrize("family", PEERS)
@pytest.mark.long("gumbel", "frank", "[t]")
def test_auto_finds_the_joint_tail_of_a_known_family(family):
    target = covary.fit(rows_of(family), copula="auto")
    s = covary.sample(target, 200_000, rng=1)
    assert s.report.status == "exact"
    truth = np.array(joint_tails(rows_of(family, 400_000, seed=2)))
    # Two standard errors of one pair's count in the data. The wrong families miss by 3 to 8.
    assert (np.abs(joint_tails(s.values) - truth) < 2 * np.sqrt(truth / 2000)).all()
    assert "norta" in " ".join(target.notes) and "held-out" in " ".join(target.notes)
    assert (target.pipeline is None) == (family == "gaussian")


def test_that_test_rejects_the_gaussian_copula():
    with warned("tail dependence.*both low.*copula='auto'"):
        target = covary.fit(rows_of("clayton"))
    truth = joint_tails(rows_of("clayton", 400_000, seed=2))[0]
    drawn = joint_tails(covary.sample(target, 200_000, rng=1).values)[0]
    assert truth - drawn > 2 * np.sqrt(truth / 2000)


@pytest.mark.parametrize(
    ("family", "theta", "error"), [("clayton", 4 / 3, 0.06), ("gumbel", 5 / 3, 0.03)]
)
def test_a_named_family_gets_its_parameter_through_ties_and_gaps(family, theta, error):
    rows = rows_of(family, 4000)
    rows[:, 0] = rows[:, 0] > 0.5
    rows[::7, 1] = np.nan
    report = covary.prepare(covary.fit(rows, copula=family)).report
    assert report.status == "exact"
    close(list(report.details["theta"].values()), theta, 3 * error)


def test_the_degrees_of_freedom_are_fitted_unless_they_are_stated():
    rows = rows_of("t", 4000)
    assert 3.3 < covary.Pipeline(covary.fit(rows, copula="t").pipeline).sampler.df < 4.9
    assert covary.Pipeline(covary.fit(rows_of("gaussian"), copula="t").pipeline).sampler.df > 20
    assert covary.fit(rows, copula="t(df=4)").pipeline == "t-copula(df=4)"
    assert covary.fit(rows, copula=covary.plugin("t-copula", df=5)).pipeline == "t-copula(df=5)"


@pytest.mark.parametrize("df", [np.inf, 3])
@pytest.mark.parametrize("rho", [-0.95, 0.1, 0.7])
def test_the_chances_of_cells_agree_with_scipy(rho, df):
    law = stats.norm() if df == np.inf else stats.t(df)
    x, y = law.ppf([0.04, 0.5]), law.ppf([0.3, 0.99])
    rows = stats.multivariate_t(shape=[[1, rho], [rho, 1]], df=df, seed=1).rvs(1_000_000)
    table = np.zeros((1, 10, 10))
    np.add.at(table[0], (np.searchsorted(x, rows[:, 0]), np.searchsorted(y, rows[:, 1])), 1)
    fitted = likeliest_elliptical(table, df)
    close(fitted.rho, rho, 0.006)
    close(fitted.chances, table / 1e6, 5 * (0.25 / 1e6) ** 0.5)


@pytest.mark.parametrize("copula", ["t", "clayton(flip=true)", "vine", "empirical", "auto"])
@pytest.mark.parametrize("measure", ["spearman", "pearson"])
@pytest.mark.long("pearson-auto", "pearson-vine")
def test_the_choice_is_saved_and_loads_to_the_same_rows(write, copula, measure):
    rows = -rows_of("clayton", 300)
    table = {"a": rows[:, 0], "b": np.round(2 * rows[:, 1]), "c d": np.exp(rows[:, 2])}
    table["kind"] = np.random.default_rng(1).choice(["p", "q", "r"], 300)
    with quietly():
        target = covary.fit(table, measure=measure, copula=copula)
    target.save("model.toml")
    first, second = (covary.sample(own, 500, rng=1) for own in (target, covary.load("model.toml")))
    same(first.values, second.values)
    assert second.report.status == "exact" and second.report.pipeline != "norta"


def test_the_default_still_writes_format_1(write):
    covary.fit(rows_of("gaussian", 100)).save("model.toml")
    assert Path("model.toml").read_text().startswith("version = 1\n")


def test_a_third_partys_copula_is_fitted_and_can_win(own_registry, write):
    @covary.register
    @attrs.frozen
    class Shock(covary.Copula):
        parameter_range = (0.001, 0.999)
        shared_streams = 1

        def uniforms(self, theta, own, shared):
            return np.maximum(own ** (1 / (1 - theta)), shared ** (1 / theta))

        def cdf(self, theta, u, v):
            return np.minimum(u, v) ** theta * (u * v) ** (1 - theta)

    rng = np.random.default_rng(1)
    rows = np.maximum(rng.random((2000, 2)) ** 2, rng.random((2000, 1)) ** 2)
    target = covary.fit(rows, copula="auto")
    assert target.pipeline == "shock"
    target.save("model.toml")
    close(
        list(covary.prepare(covary.load("model.toml")).report.details["theta"].values()), 0.5, 0.06
    )


@pytest.mark.parametrize("others", [0, 6])
@pytest.mark.long("[6]")
def test_a_parabola_is_warned_of_and_then_kept(others):
    table = parabola(others=others)
    with warned("not monotone, in x–y.*auto"):
        covary.fit(table)
    s = covary.sample(covary.fit(table, copula="auto"), 20_000, rng=1)
    assert np.corrcoef(s["x"] ** 2, s["y"])[0, 1] > 0.95


def test_a_parabola_is_found_among_many_columns():
    table = parabola(500) | dict(enumerate(np.random.default_rng(2).standard_normal((60, 500))))
    with warned("not monotone, in x–y\\. "):
        covary.fit(table)


@pytest.mark.parametrize("copula", ["frank", "vine"])
def test_another_named_copula_says_what_it_loses_too(copula):
    with warned(f"what '{copula}' loses: a link that is not monotone"):
        covary.fit(parabola(), copula=copula)


def test_one_parameter_says_how_far_it_moves_the_correlations():
    rows = rows_of("gumbel")
    rows[:, 2] = np.random.default_rng(5).permutation(rows[:, 2])
    with warned("The furthest from the data's is x0–x1, at 0.[12].* for 0.5"):
        target = covary.fit(rows, copula="gumbel")
    assert covary.prepare(target).report.status == "exact"


def test_the_default_stays_quiet_on_gaussian_data():
    """A table has a false alarm at most once in 1,000 times, and these 80 once in 12."""
    for seed in range(80):
        rng = np.random.default_rng(seed)
        n, d = rng.choice([25, 100, 500, 5000]), rng.integers(2, 7)
        rows = rng.standard_normal((n, d)) @ rng.standard_normal((d, d))
        rows /= rows.std(axis=0)
        rows[:, 0] = [rows[:, 0], np.round(rows[:, 0]), rows[:, 0] > 1][seed % 3]
        rows[:, 1] = [np.exp(rows[:, 1]), np.maximum(rows[:, 1], 0)][seed % 2]
        rows[rng.random((n, d)) < 0.1 * (seed % 4 == 0)] = np.nan
        table = dict(zip("abcdef", rows.T, strict=False)) | {"kind": rng.choice(list("pqrs"), n)}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            covary.fit(table)
        assert not [own for own in caught if "loses" in str(own.message)], seed


def test_penguins_keep_their_mass_for_each_species(data):
    path = data / "userfiles" / "penguins.csv"
    with warned("links to labels, in species–"):
        covary.fit(path)
    with warned("serial"):
        target = covary.fit(path, copula="auto")
    real, drawn = pd.read_csv(path), covary.sample(target, 50_000, rng=1).to_pandas()
    for species, own in real.groupby("species"):
        alike = drawn[drawn["species"] == species]
        close(alike["body_mass_g"].mean() / own["body_mass_g"].mean(), 1, 0.01)
        assert set(alike["island"]) == set(own["island"])


@pytest.mark.parametrize("name", ["anes96", "engel", "star98"])
@pytest.mark.long("star98", "anes96")
def test_auto_on_public_data(name):
    frame = getattr(statsmodels.datasets, name).load_pandas().data.iloc[:, :4]
    with quietly():
        target = covary.fit(frame, copula="auto")
    s = covary.sample(target, 20_000, rng=1)
    assert s.report.status == "exact"
    gaps = s.to_pandas().corr("spearman") - frame[list(s.names)].corr("spearman")
    # Three standard errors of the data's own correlations.
    assert gaps.abs().max().max() < 3 / len(frame) ** 0.5


def test_labels_stay_independent_under_a_fitted_t_copula():
    rows = rows_of("t", 1000, 2)
    kinds = np.random.default_rng(1).choice(["p", "q", "r"], 1000, p=[0.05, 0.9, 0.05])
    target = covary.fit({"a": rows[:, 0], "b": rows[:, 1], "kind": kinds}, copula="t")
    s = covary.sample(target, 100_000, rng=1)
    for kind in "pqr":
        close(np.abs(s["a"][s["kind"] == kind]).mean(), np.abs(s["a"]).mean(), 0.05)


def test_another_pipeline_says_that_it_drops_what_was_learned():
    target = covary.fit(parabola(200), copula="empirical")
    assert "not the shape that 'empirical-copula'" in told(covary.prepare(target, "norta").report)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"copula": "gumble"}, "copula: there is no step named 'gumble'.*gumbel"),
        ({"copula": "swap"}, "'swap' is not a copula"),
        ({"copula": "sobol | norta"}, "is not a copula"),
        ({"copula": 3}, "not a step"),
        ({"copula": "grouped-t"}, "needs sections"),
        ({"copula": "clayton", "measure": "gaussian"}, "cannot honour gaussian"),
        ({"copula": "t", "lags": [1]}, "whose copula is Gaussian"),
        ({"copula": "auto"}, "needs 30 rows"),
    ],
)
def test_a_bad_copula_is_refused(options, message):
    with refused(message):
        covary.fit(rows_of("gaussian", 20), **options)


def test_the_command_line(cli, write):
    pd.DataFrame(parabola(300)).round(3).to_csv("data.csv", index=False)
    assert "--copula auto" in cli("fit", "data.csv").err
    done = cli("fit", "data.csv", "--copula", "auto", "-o", "m.toml", "--report", "fit.html")
    assert done.status == 0 and covary.load("m.toml").pipeline == "empirical-copula"
    page = Path("fit.html").read_text("utf-8")
    assert page.count("data:image/png") == 3
    assert all(word in page for word in ("Columns", "Pairs", "Joint tails", "x–y", "gumbel"))
    assert cli("sample", "m.toml", "-n", 10, "--pipeline", "sobol | empirical-copula").status == 0
    for report in ("fit.pdf", "no/fit.html"):
        assert cli("fit", "data.csv", "--report", report).status == 2


def test_the_page_takes_any_column_and_keeps_text_as_text(write):
    table = {
        "<b>cost</b> $x$": [1.5, np.nan, 2.5, 4.0, 9.0],
        "same": [1, 1, 1, 1, 1],
        "when": pd.to_datetime(["2025-01-02", "2025-01-01", "2025-01-02", "2025-03-01", None]),
    }
    with quietly():
        covary.fit(table, "parametric", report="fit.html")
    assert "&lt;b&gt;cost" in Path("fit.html").read_text("utf-8")
