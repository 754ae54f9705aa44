import decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.stats as st
from statsmodels import datasets

import covary
import workload
from helpers import REORDERED, close, quietly, refused, same, told, warned

RNG = np.random.default_rng


def mixed_frame(n=600):
    rng = RNG(0)
    z = rng.normal(size=n)
    return pd.DataFrame(
        {
            "customer_id": rng.permutation(10**6)[:n],
            "spend": np.exp(z),
            "visits": rng.poisson(np.exp(z / 2)),
            "tier": pd.cut(z + rng.normal(size=n), [-9, 0, 1, 9], labels=["low", "mid", "high"]),
            "it's = region": rng.choice(["north", "o'south", "west"], n, p=[0.7, 0.2, 0.1]),
            "day": pd.to_datetime("2020-01-01") + pd.to_timedelta(rng.integers(0, 9, n), "D"),
            "same": 1.5,
        }
    )


def test_columns_keep_their_kind(tmp_path):
    frame = mixed_frame()
    target = covary.fit(frame)
    assert "customer_id is left out" in told(target)
    assert "dependence was not kept" in told(target)
    made = covary.sample(target, 6000, REORDERED, rng=1).to_pandas()
    assert set(made.visits) == set(frame.visits)
    assert set(made.day) == set(frame.day)
    assert made.spend.nunique() == 6000
    close(
        (made["it's = region"] == "north").mean(), (frame["it's = region"] == "north").mean(), 1e-3
    )
    close(
        st.spearmanr(made.tier.cat.codes, made.spend)[0],
        st.spearmanr(frame.tier.cat.codes, frame.spend)[0],
        1e-4,
    )
    target.save(tmp_path / "model.toml")
    same(
        covary.sample(covary.load(tmp_path / "model.toml"), 500, rng=1).values,
        covary.sample(target, 500, rng=1).values,
    )


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet", "polars"])
def test_every_form_of_table(kind, tmp_path):
    frame, path = mixed_frame(100).drop(columns="tier"), tmp_path / f"data.{kind}"
    frame.loc[3, "spend"] = np.nan
    if kind != "polars":
        getattr(frame, {"xlsx": "to_excel"}.get(kind, f"to_{kind}"))(path, index=False)
    target, wanted = (
        covary.fit(pl.from_pandas(frame) if kind == "polars" else path),
        covary.fit(frame),
    )
    assert target.names == wanted.names
    close(covary.sample(target, 50, rng=1).values, covary.sample(wanted, 50, rng=1).values, 1e-9)


@pytest.mark.parametrize("name", ["fair", "anes96", "randhie", "modechoice"])
def test_public_data_full_of_ties(name):
    frame = getattr(datasets, name).load_pandas().data
    with quietly():
        made = covary.sample(covary.fit(frame), 20_000, REORDERED, rng=1).to_pandas()
    close(made.corr("spearman"), frame[made.columns].corr("spearman"), 2e-3)


@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
def test_missing_cells_use_complete_pairs(measure):
    values = covary.sample(workload.target(8), 400, rng=1).values.copy()
    values[RNG(1).random(values.shape) < np.arange(8) / 30] = np.nan
    close(
        covary.fit(values, measure=measure).correlation.values,
        pd.DataFrame(values).corr(measure),
        1e-12,
    )


def test_empty_cells_leave_a_column_of_a_file_its_numbers(write):
    lines = [f"{k if k % 7 else ''},{(k * k) % 11 / 4 if k % 5 else ''},{k % 3}" for k in range(60)]
    path = write("data.csv", "\n".join(["a,b,c", *lines]))
    with warned("serial"):
        target = covary.fit(path)
    close(target.correlation.values, pd.read_csv(path).corr("spearman"), 1e-12)


def test_a_matrix_made_invalid_by_gaps_is_repaired():
    x, gap = RNG(0).normal(size=30), np.full(30, np.nan)
    with warned("repaired"):
        target = covary.fit({"a": np.r_[x, x, gap], "b": np.r_[x, gap, x], "c": np.r_[gap, x, -x]})
    assert np.linalg.eigvalsh(target.correlation.values)[0] > -1e-12


def test_serial_correlation_names_varta():
    with warned("serial correlation in walk.*varta"):
        covary.fit({"walk": RNG(0).normal(size=500).cumsum()})


def test_long_columns_keep_their_tails_and_atoms():
    x = RNG(0).lognormal(0, 1.5, 100_000) * (RNG(1).random(100_000) < 0.6)
    (law,) = covary.fit({"loss": x}).marginals
    close([law.cdf(0), law.mean() / x.mean(), law.ppf(1)], [np.mean(x == 0), 1, x.max()], 0.015)


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("normal", st.norm(1e7, 2)),
        ("lognormal", st.lognorm(0.7)),
        ("gamma", st.gamma(3)),
        ("weibull", st.weibull_min(2)),
        ("student_t", st.t(3)),
        ("uniform", st.uniform(2, 3)),
        ("triangular", st.triang(0.2)),
        ("beta", st.beta(2, 5)),
        ("poisson", st.poisson(4)),
        ("negative_binomial", st.nbinom(2, 0.3)),
        ("binomial", st.binom(8, 0.6)),
        ("bernoulli", st.bernoulli(0.3)),
    ],
)
def test_the_true_family_is_chosen(family, law):
    target = covary.fit({"x": law.rvs(4000, random_state=1)}, "parametric")
    assert target.marginals[0].text.startswith(family)
    assert "Runners-up" in told(target)
    close([(target.marginals[0].mean() - law.mean()) / law.std()], 0, 5 / 4000**0.5)


@pytest.mark.parametrize(
    ("name", "cells", "is_identifier"),
    [
        ("v", np.arange(10), True),
        ("v", np.arange(9), False),
        ("v", 2**60 + np.arange(3), True),
        ("orderId", [7, 3, 90], True),
        ("Unnamed: 0", [7, 3, 90], True),
        ("grid", [7, 3, 90], False),
        ("id", [7, 3, 7], False),
        ("id", [7.5, 3, 90], False),
        ("v", list("abcdefghij"), True),
        ("v", list("abcdefghia"), False),
        ("v", pd.date_range("2020", periods=10)[::-1], True),
        ("v", pd.date_range("2020", periods=10)[[1, 0, *range(2, 10)]], False),
    ],
)
def test_an_identifier_is_left_out_unless_its_family_is_named(name, cells, is_identifier):
    table = pd.DataFrame({name: cells, "other": 1.5})
    with quietly():
        assert (name not in covary.fit(table).names) == is_identifier
        assert name in covary.fit(table, families={name: "empirical"}).names


def test_no_family_fits_two_humps():
    table = {"x": RNG(0).normal(size=2000) + 8 * RNG(1).integers(2, size=2000)}
    with warned("No family fits x"):
        covary.fit(table, "parametric")
    with warned("fits poorly"):
        assert covary.fit(table, families={"x": "normal"}).marginals[0].text.startswith("normal")
    with refused("no lognormal can hold"):
        covary.fit(table, families={"x": "lognormal"})


def test_a_typing_error_is_not_a_label(write):
    with refused("line 9, column 2.*'1.O'"):
        covary.fit(
            write("d.csv", "a,b\n" + "".join(f"{k % 3},{k}.5\n" for k in range(7)) + "1,1.O\n")
        )


def test_a_sample_a_series_and_decimals_are_tables():
    drawn = covary.sample(
        covary.Target({"a": "gamma(2)", "b": "discrete([y, x])"}, {("a", "b"): 0.5}, "spearman"),
        999,
        rng=1,
    )
    close(covary.fit(drawn).correlation.values, drawn.report.achieved, 1e-12)
    (law,) = covary.fit(pd.Series(map(decimal.Decimal, ["1.5", "0.5", "2.5"]), name="q")).marginals
    close(law.ppf([0, 0.5, 1]), [0.5, 1.5, 2.5], 1e-15)
