"""Outputs, their summary, `select`, and `where` with a formula."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import covary
from covary.run.summary import Tally
from helpers import close, refused, same, told

LAWS = {
    "a": "gamma(2)",
    "b": "normal(0, 1)",
    "rock": "discrete([sand, shale], [1, 3])",
    "c": "2 * a",
}


def source_of(**outputs):
    target = covary.Target(LAWS, {("a", "b"): 0.5}, sections={"ab": ["a", "b"]}, outputs=outputs)
    return covary.prepare(target)


def test_functions_and_formulas_can_use_each_other():
    source = source_of(
        late="first + 1",
        first=lambda s: s["early"] * (s["rock"] == "shale"),
        early="sum(ab) + c",
        last=lambda s: s["late"] > 2,
    )
    s = source.sample(100, rng=1)
    assert s.names == source.names == (*LAWS, "late", "first", "early", "last")
    wanted = (3 * s["a"] + s["b"]) * s.values[:, 2] + 1
    close(s["late"], wanted, 1e-12)
    same(s["last"], wanted > 2)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda s: s["a"].sum(), "column 'y': its function must return a number for each"),
        (lambda s: s["rock"], "not labels"),
        (lambda s: max(s["a"], 0), "many rows at once"),
        (lambda s: np.where(s["b"] > 0, np.nan, 0), "no finite number for"),
        (lambda s: np.ma.masked_less(s["b"], 0), "no finite number for"),
        (lambda s: s["y"], "'y' is not an input"),
    ],
)
def test_a_faulty_function_is_refused(function, message):
    with refused(message):
        source_of(y=function).sample(100, rng=1)


def test_a_function_of_the_whole_table_is_right_or_refused():
    source = source_of(y=lambda s: s["a"] - s["a"].mean())
    close(source.sample(50_000, rng=1)["y"].mean(), 0, 1e-12)
    for use in (
        lambda: next(source.chunks(1000, 100)),
        lambda: next(source.rows()),
        lambda: source.select("y").sample(1000),
        lambda: source.to_dask(1000, size=500).compute(),
    ):
        with refused("depends on other rows"):
            use()


def test_a_model_with_its_own_randomness_streams():
    rng = np.random.default_rng(1)
    assert len(next(source_of(y=lambda s: rng.normal(s["a"])).chunks(100, 10))) == 10


@pytest.mark.parametrize(
    ("outputs", "message"),
    [({"a": "b"}, "already an input's name"), ({"y": 3}, "Give a formula"), (["a"], "give a name")],
)
def test_bad_outputs_are_refused(outputs, message):
    with refused(message):
        covary.Target(LAWS, outputs=outputs)


def test_the_summary_has_each_outputs_figures():
    s = source_of(y="1e6 * (a + 3)", kind="rock").sample(1001, rng=1)
    summary = s.summary([2.5, 80])
    wanted = [s["y"].mean(), s["y"].std(ddof=1), *np.percentile(s["y"], [2.5, 80])]
    assert list(summary) == ["y", "kind"] and list(summary["y"]) == ["mean", "sd", "p2.5", "p80"]
    close(list(summary["y"].values()), wanted, 1e-6)
    assert summary["kind"]["shale"] == np.mean(s["rock"] == "shale")
    assert f"{wanted[3]:,.0f}" in repr(summary) and "P80" in summary._repr_html_()
    assert summary.to_pandas().loc["y", "p80"] == summary["y"]["p80"]
    with refused("a percentile"):
        s.summary([101])


def test_with_no_output_it_has_every_column_and_any_number_of_rows():
    source = source_of()
    assert set(source.sample(10, rng=1).summary()) == set(LAWS)
    assert "no rows" in repr(source.sample(0).summary())
    assert "nan" in repr(source.sample(1).summary())


def test_a_tally_of_parts_has_the_moments_of_all_and_says_what_its_percentiles_are():
    values = 1e9 + np.random.default_rng(1).normal(np.arange(1000), 1)[:, None]
    tally = Tally(["y"], {}, most_kept=250)
    for part in np.split(values, [100, 300, 301]):
        tally.add(part)
    summary = tally.summary([50])
    close(
        list(summary["y"].values()),
        [values.mean(), values.std(ddof=1), np.median(values[:300])],
        1e-6,
    )
    assert "first 300 rows" in repr(summary)


def test_select_keeps_columns_and_sections_and_works_out_no_others():
    source = source_of(y="a + c", broken="log(b)")
    s = source.select(["Y", "ab", "rock"]).sample(5000, rng=1)
    whole = source_of(y="a + c").sample(5000, rng=1)
    assert s.names == ("y", "a", "b", "rock") and list(s.labels) == ["rock"]
    same(s.values, whole.values[:, [4, 0, 1, 2]])
    same(s.report.achieved, whole.report.achieved)
    with refused("no column 'z'"):
        source.select(["z"])
    with refused("at least one"):
        source.select([])


def test_a_selected_sample_has_its_plots_and_its_page(write):
    s = source_of(y="a + c").select("y").sample(100, rng=1)
    for kind in ("scatter", "marginals", "correlations"):
        assert s.plot(kind).axes
    s.save_report("report.html")
    page = Path("report.html").read_text(encoding="utf-8")
    assert f'>y</th><td class="number">{s["y"].mean():.2f}</td>' in page
    assert "S-curve of y" in page


def test_the_plot_of_outputs_has_each_ones_s_curve():
    s = source_of(y="a + c", z="0 * a + 2").sample(1000, rng=1)
    _, curve, _, constant = s.plot("outputs").axes
    values, percents = curve.lines[0].get_data()
    close((s["y"][:, None] <= values).mean(axis=0), percents / 100, 0.0011)
    same(constant.lines[0].get_xdata(), 2)
    with refused("no output that is a number"):
        source_of().sample(10, rng=1).plot("outputs")


def test_selecting_one_total_needs_the_memory_of_a_batch(monkeypatch):
    monkeypatch.setattr("covary.run.runs._VALUES_IN_BATCH", 2**20)
    laws = {f"x{k}": "uniform(0, 1)" for k in range(40)}
    target = covary.Target(laws, sections={"all": laws.keys()}, outputs={"total": "sum(all)"})
    source = covary.prepare(target).select("total")
    source.sample(300_000, rng=1)
    tracemalloc.start()
    s = source.sample(1_000_000, rng=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 40 * 1_000_000 / 5
    assert s.report.rows == 1_000_000 and "those of the run's first" in told(s.report)


def test_where_takes_a_formula_of_any_column():
    source = source_of(y="a + normal(b, 1)")
    every = source.sample(3000, rng=1)
    passes = (every["y"] > 3) & (every["rock"] != "sand")
    s = source.where("y > 3 and rock != 'sand'").sample(passes.sum(), rng=1)
    same(s.values, every.values[passes])
    assert "Only rows with y > 3" in told(s.report)


def test_rows_that_where_drops_need_no_value():
    source = source_of(y="log(b)", n="poisson(b)")
    s = source.where("b > 0").where("y > 0").sample(500, rng=1)
    assert s["b"].min() > 1
    with refused(r"log\(b\) is undefined"):
        source.where("y > 0").sample(500, rng=1)


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("a + b", "not true or false"),
        ("z > 0", "the condition: there is no column 'z'"),
        ("a > gamma(2)", "column of its own"),
        ("rock", "Compare it"),
        ("sqrt(b) > 1", "undefined"),
        ("a < 0", "hopeless"),
    ],
)
def test_a_bad_condition_is_refused(condition, message):
    with refused(message):
        source_of().where(condition).sample(10, rng=1)


def test_a_derived_column_cannot_be_given():
    with refused("cannot be given.*`where`"):
        source_of().given({"c": 1})


def test_the_targets_own_run_is_used_only_when_no_n_is_given():
    target = covary.Target(LAWS, rows=20, seed=0)
    same(covary.sample(target).values, covary.sample(target, 20, rng=0).values)
    assert covary.sample(target, rng=5).report.seed == 5
    assert covary.sample(target, 20).report.seed != 0
    with refused("Give n"):
        covary.sample(covary.Target(LAWS))


def test_a_heavy_tail_does_not_blur_the_low_percentiles():
    target = covary.Target({"a": "pareto(0.8)"}, outputs={"y": "a"})
    figures = str(covary.sample(target, 4096, "sobol", rng=1).summary()).splitlines()[-1].split()
    assert figures[3:5] == ["1.07", "1.14"]  # 0.95^-1.25 and 0.9^-1.25


def test_a_percentile_is_found_as_it_is_printed_and_fractions_are_doubted():
    s = covary.sample(covary.Target({"a": "gamma(2)"}), 100, rng=1)
    assert s.summary()["a"]["P80"] == np.percentile(s["a"], 80)
    assert list(s.summary([0.5])["a"]) == ["mean", "sd", "p0.5"]
    with pytest.warns(covary.CovaryWarning, match="For P80, give 80"):
        s.summary([0.5, 0.8])


def test_a_warning_is_printed_last_and_marked():
    notes = [covary.Note("Look out.", "warning"), covary.Note("By the way.")]
    with pytest.warns(covary.CovaryWarning, match="Look out"):
        report = covary.prepare(covary.Target({"a": "gamma(2)"}, notes=notes)).report
    assert repr(report).splitlines()[-2:] == ["- By the way.", "warning: Look out."]


@pytest.mark.parametrize(("name", "meant"), [("gaussian", "norta"), ("t(df=4)", "t-copula")])
def test_a_copulas_own_name_leads_to_its_sampler(name, meant):
    with refused(f"Did you mean '{meant}'"):
        covary.prepare(covary.Target({"a": "gamma(2)"}), name)
