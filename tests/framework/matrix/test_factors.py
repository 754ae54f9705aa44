"""Correlation that is stated by factor loadings."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import covary
from helpers import REORDERED, agrees_with_report, close, refused, same, told

LOADINGS = np.array([[0.5, 0.0], [0.4, 0.6], [0.0, -0.3]])
BETWEEN = np.array([[1, 0.3], [0.3, 1]])
LAWS = {"a": "gamma(2)", "b": "lognormal(mu=0, sigma=0.5)", "c": "uniform(0, 1)"}
FRAME = pd.DataFrame(LOADINGS, list(LAWS), ["market", "oil"])


def matrix_of(loadings, between=None):
    matrix = loadings @ (np.eye(loadings.shape[1]) if between is None else between) @ loadings.T
    np.fill_diagonal(matrix, 1)
    return matrix


@pytest.mark.parametrize(
    "loadings",
    [
        LOADINGS,
        LOADINGS.tolist(),
        FRAME,
        FRAME.iloc[::-1].reset_index(),
        pl.DataFrame({"name": list(LAWS), "market": LOADINGS[:, 0], "oil": LOADINGS[:, 1]}),
        dict(zip("cba", LOADINGS[::-1].tolist(), strict=True)),
        {"a": {"market": 0.5}, "B": {"market": 0.4, "oil": 0.6}, "c": {"oil": -0.3}},
    ],
)
def test_every_form_gives_the_same_matrix(loadings):
    target = covary.Target(LAWS, covary.Factors(loadings, BETWEEN))
    close(target.correlation.values, matrix_of(LOADINGS, BETWEEN), 1e-15)


@pytest.mark.parametrize(
    "text",
    [
        "name,market,oil\na,0.5,0\nb,0.4,0.6\nc,0,-0.3",
        "Loadings of 2024\n\n;market;oil;h2\nc;;-0,3;0,09\na;0,5;-;0,25\nb;40%;0,6;0,52",
        ",1,2\na,0.5,0\nb,0.4,0.6\nc,0,-0.3",
        "a,0.5,0\nb,0.4,0.6\nc,0,-0.3",
        "0.5,0\n0.4,0.6\n0,-0.3",
        "market,oil\n0.5,0\n0.4,0.6\n0,-0.3",
        "input,factor,loading\na,market,0.5\nb,market,0.4\nb,oil,0.6\nc,oil,-0.3",
    ],
)
def test_a_text_file_gives_the_same_matrix(text, tmp_path):
    (tmp_path / "loadings.csv").write_text(text)
    target = covary.Target(LAWS, covary.Factors(tmp_path / "loadings.csv"))
    close(target.correlation.values, matrix_of(LOADINGS), 1e-15)
    assert ("h2" in " ".join(target.notes)) == ("h2" in text)


def test_other_files_give_the_same_loadings(tmp_path):
    FRAME.to_parquet(tmp_path / "l.parquet")
    FRAME.to_excel(tmp_path / "l.xlsx", engine="xlsxwriter")
    np.save(tmp_path / "l.npy", LOADINGS)
    for name in ("l.parquet", "l.xlsx", "l.npy"):
        same(covary.Factors(tmp_path / name).loadings, LOADINGS)


def test_numbers_can_name_the_rows(tmp_path):
    (tmp_path / "l.csv").write_text("id,market\n1002,0.4\n1001,0.5")
    laws = {"1001": "bernoulli(0.5)", "1002": "bernoulli(0.4)"}
    factors = covary.Factors(tmp_path / "l.csv")
    assert factors.names == ("1002", "1001")
    close(covary.Target(laws, factors).correlation.values[0, 1], 0.2, 1e-15)


def test_a_section_s_row_serves_members_that_have_none():
    factors = covary.Factors({"firms": 0.5, "b": 0.8})
    laws = LAWS | {"d": "gamma(2)", "paid": 7}
    target = covary.Target(laws, factors, sections={"firms": ["a", "b", "c"]})
    close(target.correlation.values, matrix_of(np.array([[0.5], [0.8], [0.5], [0], [0]])), 1e-15)
    assert "no loadings, and so are independent: d, paid" in " ".join(target.notes)


def test_a_constant_s_loadings_are_set_aside():
    report = covary.prepare(covary.Target(LAWS | {"c": 3}, covary.Factors(LOADINGS))).report
    assert report.status == "exact"
    assert "constant, so their loadings are not used: c" in told(report)


@pytest.mark.parametrize("pipeline", ["norta", "t-copula", "chessboard", REORDERED])
def test_matched_factors_give_the_rows_of_the_matrix_written_out(pipeline):
    stated = covary.Target(LAWS, covary.Factors(FRAME, {("market", "oil"): 0.3}), "spearman")
    written = stated.with_correlation(stated.correlation.values)
    same(*(covary.sample(each, 300, pipeline, rng=1).values for each in (stated, written)))


@pytest.mark.parametrize("pipeline", ["norta", "t-copula", "sobol | norta"])
def test_the_copula_s_own_factors_are_drawn_as_streams(pipeline):
    source = covary.prepare(
        covary.Target(LAWS, covary.Factors(FRAME, BETWEEN), "gaussian"), pipeline
    )
    assert source.streams[3:5] == ("(factor market)", "(factor oil)")
    close(source.report.expected, matrix_of(LOADINGS, BETWEEN), 1e-15)
    close(source.sample(2**17, 1).report.achieved, source.report.expected, 5 * 1.6 / 2**8.5)


def test_another_obligor_leaves_the_rest_as_they_were():
    few = covary.Target(LAWS, covary.Factors(FRAME), "gaussian")
    more = covary.Target(
        LAWS | {"d": "gamma(2)"}, covary.Factors([*LOADINGS, [0.2, 0.2]]), "gaussian"
    )
    frame = pd.concat([FRAME, pd.DataFrame([[0.2, 0.2]], ["d"], FRAME.columns)])
    more = more.with_correlation(covary.Factors(frame))
    same(covary.sample(more, 100, rng=1).values[:, :3], covary.sample(few, 100, rng=1).values)


def test_pearson_factors_agree_with_their_rows():
    assert agrees_with_report(covary.prepare(covary.Target(LAWS, covary.Factors(LOADINGS))))


def test_a_model_file_holds_factors(tmp_path):
    target = covary.Target(LAWS, covary.Factors(FRAME, BETWEEN), "gaussian")
    target.save(tmp_path / "saved.toml")
    assert "version = 2" in (tmp_path / "saved.toml").read_text()
    FRAME.to_csv(tmp_path / "loadings.csv")
    inputs = "".join(f'{name} = "{law}"\n' for name, law in LAWS.items())
    head = f'measure = "gaussian"\n[inputs]\n{inputs}[factors]\n'
    head += 'correlation = [["market", "oil", 0.3]]\n'
    (tmp_path / "file.toml").write_text(head + 'loadings = "loadings.csv"')
    rows = "a = {market = 0.5}\nb = {market = 0.4, oil = 0.6}\nc = {oil = -0.3}"
    (tmp_path / "typed.toml").write_text(f"{head}[factors.loadings]\n{rows}")
    for name in ("saved.toml", "file.toml", "typed.toml"):
        loaded = covary.load(tmp_path / name)
        same(covary.sample(loaded, 50, rng=1).values, covary.sample(target, 50, rng=1).values)
    (tmp_path / "both.toml").write_text("correlation = []\n" + head)
    with refused("both a correlation and"):
        covary.load(tmp_path / "both.toml")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (({"a": [0.8, 0.7]},), "'a' explain 1.13 times its variance"),
        (([[0.6, 0.7]], [[1, 0.5], [0.5, 1]]), "row 1 explain 1.27 times"),
        (([[0.5, np.inf]],), "row 1 has a loading that is no finite number"),
        ((np.zeros((2, 2, 2)),), "a row for each input"),
        (({"a": {"m": 0.1}, "b": 0.2},), "name the factors in every row"),
        ((FRAME, {("market", "oyl"): 0.3}), "'oyl' is not a factor. Did you mean 'oil'"),
        ((FRAME, [[2, 0.3], [0.3, 1]]), "not covariances"),
        (
            (np.zeros((1, 3)), [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]),
            "contradicts itself.*covary.repair",
        ),
    ],
)
def test_a_fault_is_named(arguments, words):
    with refused(words):
        covary.Factors(*arguments)


def test_rows_must_fit_the_inputs():
    with refused("2 rows and no labels, and there are 3 inputs"):
        covary.Target(LAWS, covary.Factors([0.1, 0.2]))
    with refused("'z' is not an input"):
        covary.Target(LAWS, covary.Factors([0.1, 0.2], names=["a", "z"]))


def test_letter_case_does_not_split_a_factor():
    factors = covary.Factors({"a": {"Market": 0.5}, "b": {"market": 0.5}})
    assert factors.factors == ("Market",)
    close(covary.repair(factors).values[0, 1], 0.25, 1e-15)
    assert covary.Factors({"a": {"M": 0.5, "m": 0.1}}).factors == ("M", "m")
