import datetime
import json

import numpy as np
import pandas as pd
import pytest
import scipy.stats as st

import covary
from covary.testing.verdicts import follows
from helpers import close, refused, same, told, warned
from workload import triple

NORMALS = covary.prepare(covary.Target(dict.fromkeys("abc", "normal(0, 1)"), triple(0.6, 0.3, 0.5)))
MIXED = covary.Target(
    {"a": "gamma(2)", "b": "poisson(2)", "c": "uniform(0, 1)"}, triple(0.5, -0.3, 0.2), "spearman"
)


def test_a_value_gives_the_conditional_normal():
    s = NORMALS.given({"a": 2}).sample(50_000, rng=1)
    assert (s["a"] == 2).all()
    assert follows(s["b"], covary.marginal(st.norm(1.2, 0.8)))
    assert not follows(s["b"], covary.marginal(st.norm(1.2, 0.9)))
    assert "no longer the Target's" in told(s.report)
    assert s.report.expected is None


def test_a_value_gives_the_conditional_t():
    target = covary.Target([st.t(4)] * 2, {(0, 1): 0.6}, "gaussian")
    s = covary.prepare(target, "t-copula").given({"x0": 3}).sample(50_000, rng=1)
    assert follows(s["x1"], covary.marginal(st.t(5, 1.8, (0.64 * 13 / 5) ** 0.5)))


def test_a_rare_range():
    s = NORMALS.given({"a": ("p99.9999", None)}).sample(50_000, rng=1)
    assert follows(s["a"], covary.marginal(st.truncnorm(st.norm.isf(1e-6), np.inf)))
    assert follows(s["b"] - 0.6 * s["a"], covary.marginal(st.norm(0, 0.8)))


def test_a_column():
    column = np.linspace(-2, 2, 40_000)
    source = NORMALS.given({"a": column})
    s = source.sample(40_000, rng=1)
    same(s["a"], column)
    same(np.vstack([chunk.values for chunk in source.chunks(40_000, 999, rng=1)]), s.values)
    assert follows(s["b"] - 0.6 * column, covary.marginal(st.norm(0, 0.8)))
    with refused("40,000 values"):
        source.sample(40_001)


@pytest.mark.parametrize("pipeline", ["norta", "t-copula(df=3)"])
@pytest.mark.parametrize(
    "known",
    [
        {"b": 0},
        {"a": (3, None)},
        {"a": (2, 4), "b": (3, None)},
        {"a": (2.5, None), "b": 2, "c": (0.5, None)},
    ],
)
@pytest.mark.long("known3-t-copula")
def test_against_rejection(pipeline, known):
    """Two-sample Kolmogorov-Smirnov tests, each at the level 1e-6."""
    source = covary.prepare(MIXED, pipeline)
    plain, kept = source.sample(1_000_000, rng=1), np.ones(1_000_000, dtype=bool)
    for name, spec in known.items():
        low, high = spec if isinstance(spec, tuple) else (spec, spec)
        kept &= (plain[name] >= low) & (plain[name] <= (np.inf if high is None else high))
    exact = source.given(known).sample(30_000, rng=2)
    assert st.ks_2samp(exact.values, plain.values[kept], method="asymp").pvalue.min() > 1e-6
    assert st.ks_2samp(exact["c"], plain["c"]).pvalue < 1e-6


@pytest.mark.parametrize("known", [{"a": -1}, {"b": 0.5}, {"c": (2, 3)}, {"a": (3, 2)}])
def test_impossible_conditions_are_named(known):
    with refused(f"given '{next(iter(known))}'.*impossible"):
        covary.prepare(MIXED).given(known)


def test_conditions_that_the_correlation_rules_out():
    source = covary.prepare(covary.Target(["normal(0, 1)"] * 2, np.ones((2, 2))))
    with refused("x0 = 1 and x1 = 0.*impossible"):
        source.given({"x0": 1, "x1": 0})


@pytest.mark.parametrize("pipeline", ["chessboard", "norta | swap", "varta"])
def test_other_pipelines_refuse(pipeline):
    with refused("norta or t-copula"):
        covary.prepare(MIXED, pipeline).given({"a": 1})


def test_a_given_column_and_where_are_refused_in_either_order():
    with refused("line up with a given column"):
        NORMALS.where(lambda s: s["b"] > 0).given({"a": [1, 2, 3]})
    with refused("given column"):
        NORMALS.given({"a": [1, 2, 3]}).where(lambda s: s["b"] > 0)


def test_rows_under_a_given_column_are_not_called_identically_distributed():
    assert not NORMALS.given({"a": [1, 2, 3]}).report.promises
    assert NORMALS.given({"a": 1}).report.promises == {"iid"}


def test_where():
    s = NORMALS.where(lambda s: s["a"] > 1).sample(20_000, rng=1)
    assert follows(s["a"], covary.marginal(st.truncnorm(1, np.inf)))
    close(s.report.details["share_kept"], st.norm.sf(1), 0.006)
    assert "no longer" in told(s.report)
    with refused("hopeless"):
        NORMALS.where(lambda s: s["a"] > 9).sample(1)


def test_each_range_has_its_probability_in_the_report():
    source = covary.prepare(MIXED).given({"a": ("p95", None), "b": (1, 2)})
    assert "a in [p95, inf] has the probability 0.05." in told(source.report)
    assert f"b in [1, 2] has the probability {4 * np.exp(-2):.3g}." in told(source.report)


def test_a_range_that_holds_every_row_is_warned_of():
    source = covary.prepare(covary.Target({"a": "event(0.03, gamma(2))"}))
    with warned(r"a in \[p95, inf\] holds every row"):
        stressed = source.given({"a": ("p95", None)})
    assert "holds every row" in told(stressed.sample(9).report)


@pytest.mark.parametrize("pipeline", ["norta", "t-copula"])
def test_columns_that_mix_tied_values_with_others(pipeline):
    """Each kind of row has the law of that pair of values alone, at the level 1e-6."""
    laws = {"a": "event(0.3, gamma(2))", "b": "event(0.3, gamma(2))", "c": "normal(0, 1)"}
    source = covary.prepare(covary.Target(laws, triple(0.2, 0.6, -0.1), "spearman"), pipeline)
    kinds = [(0, 5), (5, 0), (0, 0), (2, 3)]
    a, b = np.tile(kinds, (5000, 1)).T
    given = source.given({"a": a, "b": b})
    s = given.sample(20_000, rng=1)
    same(s.values[:, :2], np.c_[a, b])
    same(np.vstack(list(given.chunks(20_000, 777, rng=1))), s.values)
    for k, (first, second) in enumerate(kinds):
        alone = source.given({"a": first, "b": second}).sample(5000, rng=2)["c"]
        assert st.ks_2samp(s["c"][k::4], alone).pvalue > 1e-6
        assert st.ks_2samp(s["c"][(k + 1) % 4 :: 4], alone).pvalue < 1e-6


LABELLED = covary.prepare(
    covary.Target(
        {
            "rock": "discrete([shale, sand, chalk])",
            "cap": "discrete([sand, shale])",
            "start": "discrete([2025-01-01, 2025-06-01, 2025-12-01])",
            "end": "discrete([2026-02-01, 2025-03-01, 2025-09-01])",
        }
    )
)


@pytest.mark.parametrize(
    ("ends", "months"),
    [
        (("2025-02-15", None), {6, 12}),
        ((None, datetime.date(2025, 7, 1)), {1, 6}),
        ((pd.Timestamp("2025-06-01"), np.datetime64("2025-06-02")), {6}),
    ],
)
def test_a_range_of_dates_may_end_anywhere(ends, months):
    frame = LABELLED.given({"start": ends}).sample(200, rng=1).to_pandas()
    assert set(frame.start.dt.month) == months


def test_ranges_of_dates_that_cannot_be_drawn(cli):
    with refused("none of its dates"):
        LABELLED.given({"start": ("2025-02-01", "2025-03-01")})
    with refused("not listed in order"):
        LABELLED.given({"end": ("2025-05-01", None)})
    LABELLED.target.save("model.toml")
    for relation, has_june in ((">2025-06-01", False), (">2025-05-01", True)):
        done = cli("sample", "model.toml", "-n", 99, "--given", f"start{relation}")
        assert done.status == 0
        assert ("2025-06-01" in done.out, "2025-01-01" in done.out) == (has_june, False)


@pytest.mark.parametrize(
    "condition",
    [
        lambda s: s["rock"] != "shale",
        lambda s: s["rock"] > "shale",
        lambda s: np.isin(s["rock"], ["sand", "chalk"]),
        lambda s: s["end"] > s["start"],
        lambda s: s["end"] >= "2025-07-01",
        lambda s: s["end"] < pd.Timestamp("2025-07-01"),
        lambda s: np.datetime64("2025-07-01") < s["end"],
        lambda s: [rock != "shale" for rock in s["rock"]],
        lambda s: [s["rock"][row] in ("sand", "chalk") for row in range(len(s))],
        lambda s: [end > start for start, end in zip(s["start"], s["end"], strict=True)],
        lambda s: s["rock"].astype(str) != "shale",
    ],
)
def test_labels_and_dates_compare_as_they_do_in_pandas(condition):
    s = LABELLED.sample(500, rng=1)
    wanted = np.asarray(condition(s.to_pandas()))
    assert 0 < wanted.mean() < 1
    same(condition(s), wanted)
    assert np.all(condition(LABELLED.where(condition).sample(500, rng=2).to_pandas()))


def test_columns_with_other_labels_are_equal_where_their_labels_are():
    s = LABELLED.sample(500, rng=1)
    frame = s.to_pandas()
    same(s["rock"] == s["cap"], frame.rock.astype(str) == frame.cap.astype(str))


def test_code_that_uses_positions_still_works():
    s = LABELLED.sample(500, rng=1)
    positions = s.values[:, 0]
    same(s["rock"] != 0, positions != 0)
    same(np.array([5, 6, 7])[s["rock"].astype(int)], positions + 5)
    same(np.where(s["rock"] > 0.5, s["rock"] * 2, -1), np.where(positions > 0.5, positions * 2, -1))
    assert (s["rock"].mean(), np.median(s["rock"])) == (positions.mean(), np.median(positions))
    assert type(s["rock"] + 1) is np.ndarray
    same(pd.Series(s["rock"]), positions)
    assert [{0: 5, 1: 6, 2: 7}[rock] for rock in s["rock"]] == list(positions + 5)
    assert json.dumps(sorted(s["rock"])) == json.dumps(sorted(positions))


def test_a_condition_that_keeps_every_row_of_labels_gets_a_hint():
    source = LABELLED.where(lambda s: pd.Series(s["rock"]) != "shale")
    assert "kept 100% of the rows. If it tests a label" in told(source.sample(9).report)


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        (lambda s: s["rock"] != "shael", "Did you mean 'shale'"),
        (lambda s: s["rock"] > s["cap"], "different labels"),
        (lambda s: s["end"] - s["start"] > 30, "holds positions"),
        (lambda s: s["end"] > "soon", "not a date"),
    ],
)
def test_comparisons_with_no_meaning_are_refused(condition, message):
    with refused(message):
        LABELLED.where(condition).sample(9)


def test_a_sample_knows_its_names():
    s = LABELLED.sample(3)
    assert "rock" in s
    assert "stone" not in s
