"""Correlations and controls that name sections, in models small enough to write out."""

import json

import numpy as np
import pandas as pd
import pytest

import covary
from helpers import REORDERED, close, quietly, refused, same, told, warned

LAWS = {
    "slab": "pert(90, 100, 150)",
    "frame": "gamma(3)",
    "roof": "lognormal(mu=0, sigma=0.5)",
    "lifts": "pert(40, 45, 70)",
    "wiring": "poisson(4)",
    "fees": "uniform(1, 2)",
}
SECTIONS = {"civil": ["slab", "frame", "roof"], "services": ["lifts", "wiring"]}
STATED = {("civil", "civil"): 0.5, ("civil", "services"): 0.2, ("slab", "frame"): 0.7}
NAN = np.nan
WRITTEN = np.array(
    [
        [1, 0.7, 0.5, 0.2, 0.2, NAN],
        [0.7, 1, 0.5, 0.2, 0.2, NAN],
        [0.5, 0.5, 1, 0.2, 0.2, NAN],
        [0.2, 0.2, 0.2, 1, NAN, NAN],
        [0.2, 0.2, 0.2, NAN, 1, NAN],
        [NAN, NAN, NAN, NAN, NAN, 1],
    ]
)
IMPOSSIBLE = {("civil", "civil"): 0.1, ("services", "services"): 0.2, ("civil", "services"): 0.8}


def model(stated=STATED, measure="spearman", **more):
    return covary.Target(LAWS, stated, measure, sections=SECTIONS, **more)


@pytest.mark.parametrize(
    "pipeline",
    [
        "norta",
        "sobol | t-copula(df=5)",
        "chessboard",
        "varta",
        REORDERED,
        "l1 | norta",
        "[civil, services]: t-copula; norta",
    ],
)
def test_sections_give_the_rows_of_the_matrix_written_out(pipeline):
    pipeline = pipeline.replace("[civil, services]", "civil, services")
    with quietly():
        by_section = covary.sample(model(), 500, pipeline, rng=1)
        written = covary.sample(model(WRITTEN), 500, pipeline, rng=1)
    same(by_section.values, written.values)
    same(by_section.report.expected, written.report.expected)
    assert by_section.report.status == written.report.status


def test_the_report_speaks_of_sections():
    report = covary.sample(model(), 1000, rng=1).report
    names = {row.name for row in report.worst_pairs()}
    assert names == {"civil–civil", "civil–services", "slab–frame"}
    assert "the worst of 9 stated pairs; one for each two sections" in repr(report)
    assert "Blank pairs follow from the stated ones: services–services = 0.0" in told(report)
    again = covary.Report.from_dict(json.loads(report.to_json()))
    assert repr(again) == repr(report)
    same(report.to_dict()["requested"][0][:5], WRITTEN[0, :5])


def test_a_matrix_of_sections_has_the_correlation_within_on_its_diagonal():
    frame = pd.DataFrame([[0.5, NAN], [0.2, NAN]], list(SECTIONS), list(SECTIONS))
    wanted = np.where(WRITTEN == 0.7, 0.5, WRITTEN)
    same(model(frame).correlation.values, wanted)
    assert model(frame).notes == ()


def test_a_habitual_diagonal_of_ones_is_warned_of():
    frame = pd.DataFrame([[1, 0.2], [0.2, 1]], list(SECTIONS), list(SECTIONS))
    for stated in (frame, covary.Correlation(frame)):
        with warned("within civil, services move in perfect step"):
            covary.prepare(model(stated, "gaussian"))
    assert model({("civil", "civil"): 1}).notes == ()


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        # √((0.1 + 0.9/3)(0.2 + 0.8/2))
        (
            IMPOSSIBLE,
            r"0\.1 and services–services = 0\.2, civil–services must lie in \[-0\.489898,",
        ),
        (
            {("civil", "civil"): -0.6},
            "civil–civil is -0.6, but among 3 inputs .* no less than -0.5",
        ),
        (
            {
                ("civil", "civil"): 0.9,
                ("services", "services"): 0.9,
                ("civil", "services"): 0.8,
                ("fees", "civil"): 0.8,
                ("fees", "services"): -0.5,
            },
            "among civil, services, fees cannot all hold. The others force",
        ),
    ],
)
def test_a_contradiction_is_told_by_section(stated, words):
    with warned(words):
        report = covary.prepare(model(stated, "gaussian")).report
    assert not any(name in told(report) for name in ("slab", "lifts"))
    with quietly():
        written = covary.prepare(model(model(stated).correlation.values, "gaussian")).report
    close(report.expected, written.expected, 1e-12)


def test_the_range_that_other_sections_force_is_the_true_one():
    stated = {("civil", "civil"): 0.9, ("services", "services"): 0.9, ("civil", "services"): 0.8}
    stated |= {("fees", "civil"): 0.8, ("fees", "services"): -0.5}
    with quietly():
        text = told(covary.prepare(model(stated, "gaussian")).report)
    low = float(text.split("force services–fees into [")[1].split(",")[0])
    at_the_end = model(stated | {("fees", "services"): low}).correlation.values
    close(np.linalg.eigvalsh(at_the_end)[0], 0, 1e-5)


def test_a_bound_names_the_sections_and_one_of_their_pairs():
    laws = {"a": "bernoulli(0.5)", "b": "bernoulli(0.02)", "c": "bernoulli(0.02)"}
    target = covary.Target(laws, {("p", "q"): 0.5}, sections={"p": ["a"], "q": ["b", "c"]})
    with warned(r"p–q = 0\.5 is out of bounds for a–b: these marginals allow only"):
        covary.prepare(target)


def test_controls_take_sections(tmp_path):
    steered = covary.Correlation(
        IMPOSSIBLE, fixed=[("civil", "civil")], upper={("services", "services"): 0.4}
    )
    target = model(steered, "gaussian")
    target.save(tmp_path / "model.toml")
    assert '["civil", "civil"]' in (tmp_path / "model.toml").read_text()
    for each in (target, covary.load(tmp_path / "model.toml")):
        with warned("contradicts itself"):
            expected = covary.prepare(each).report.expected
        close([expected[0, 2], expected[3, 4], expected[0, 3]], [0.1, 0.4, 0.28**0.5], 1e-6)


def test_a_control_may_name_what_the_values_do_not():
    stated = covary.Correlation(
        model().correlation, fixed=[("roof", "lifts")], weights={("civil", "services"): 3}
    )
    assert np.argwhere(np.triu(stated.fixed)).tolist() == [[2, 3]]
    same(stated.weights[0], [1, 1, 1, 3, 3, 1])
    block = covary.Correlation(model().correlation, fixed=[("civil", "services", "fees")])
    same(block.fixed, ~np.isnan(WRITTEN) & ~np.eye(6, dtype=bool))
    with refused("services–services is fixed but blank"):
        covary.Correlation(model().correlation, fixed=[("services", "services")])


def test_a_repair_speaks_of_sections():
    repaired = covary.repair(covary.Correlation(IMPOSSIBLE, sections=SECTIONS))
    assert "Largest moves: " in told(repaired.report)
    assert "civil–services from 0.8 to" in told(repaired.report)
    assert "slab" not in told(repaired.report)


def test_constant_and_derived_members_are_left_out():
    laws = {"a": "gamma(2)", "b": "gamma(3)", "fixed": 5, "twice": "2 * a"}
    target = covary.Target(laws, {("s", "s"): 0.4}, sections={"s": list(laws)})
    report = covary.prepare(target).report
    assert report.status == "exact"
    assert "leave out its constant or derived columns: fixed, twice" in told(report)
    with warned("leave out"):
        covary.prepare(covary.Target(laws, {("s", "a"): 0.4}, sections={"s": ["twice"]}))


def test_a_name_that_both_have_means_the_input():
    target = covary.Target(LAWS, {("fees", "slab"): 0.3}, sections={"fees": ["lifts", "wiring"]})
    assert target._stated_count == 1


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        ({("civl", "civl"): 0.5}, "'civl' is not an input or a section. Did you mean 'civil'"),
        ({("civil", "civil"): 50}, r"civil–civil is 50, outside \[-1, 1\]"),
        ({("slab", "slab"): 0.5}, "diagonal must be 1"),
        ({("civil", "services"): 0.2, ("services", "civil"): 0.3}, "Make them equal"),
    ],
)
def test_a_fault_is_named(stated, words):
    with refused(words):
        model(stated)


def test_sections_that_never_come_are_refused_on_use():
    waiting = covary.Correlation({("civil", "civil"): 0.5})
    for use in (lambda: waiting.values, lambda: covary.repair(waiting)):
        with refused("If 'civil' is a section"):
            use()


def test_linked_sections_cannot_have_pipelines_of_their_own():
    with refused("civil–services links"):
        covary.prepare(model(), "civil: t-copula; norta")


def test_a_correlation_from_other_sections_is_saved_by_its_inputs(tmp_path):
    other = covary.Target(LAWS, model().correlation, sections={"civil": ["roof", "fees"]})
    other.save(tmp_path / "model.toml")
    same(covary.load(tmp_path / "model.toml").correlation.values, WRITTEN)


def test_a_section_may_be_spelt_in_two_ways():
    stated = {("Civil", "Civil"): 0.5, ("civil", "Services"): 0.2, ("slab", "frame"): 0.7}
    same(model(stated).correlation.values, WRITTEN)
    same(model(covary.Correlation(stated)).correlation.values, WRITTEN)


def test_a_conflict_of_one_input_is_not_laid_to_its_whole_section():
    stated = STATED | {("services", "services"): 0.4, ("slab", "lifts"): 0.95}
    with warned(r"force frame–lifts \(of civil–services\) into"):
        covary.prepare(model(stated, "gaussian"))


def test_one_correlation_is_changed_and_the_others_are_kept(tmp_path):
    stated = {("civil", "civil"): 0.5, ("civil", "services"): 0.2, ("lifts", "wiring"): 0.3}
    controlled = covary.Correlation(stated, sections=SECTIONS, fixed=[("lifts", "wiring")])
    target = covary.Target(LAWS, controlled, "spearman", sections=SECTIONS)
    changed = target.with_correlation({("civil", "services"): 0.1}, keep_others=True)
    same(
        changed.correlation.values,
        np.where(target.correlation.values == 0.2, 0.1, target.correlation.values),
    )
    same(changed.correlation.fixed, target.correlation.fixed)
    assert not changed.notes
    changed.save(tmp_path / "model.toml")
    first, second = (
        covary.sample(own, 50, rng=1) for own in (changed, covary.load(tmp_path / "model.toml"))
    )
    same(first.values, second.values)

    replaced = target.with_correlation({("civil", "services"): 0.1})
    assert "keep_others=True" in told(covary.prepare(replaced).report)
    with refused("keeps the old controls"):
        target.with_correlation(controlled, keep_others=True)
