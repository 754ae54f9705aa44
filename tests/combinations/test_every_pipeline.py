"""Every kind of points, sampler, transform and use gives the right law, or is refused.

Each pipeline gets one random model. With COVARY_LONG_TESTS=20 it gets twenty, and five times the
rows. A new step needs a line in POINTS, SAMPLERS or TRANSFORMS, which says what it can do; a
refusal that this table does not foresee is a failure too.
"""

import itertools
import os
import zlib
from dataclasses import dataclass

import numpy as np
import pytest

import covary
from archimedean_oracles import FAMILIES
from covary.base.registry import registry
from helpers import quietly, same
from oracles import Archimedean, Copula, Model, check_shares

LONG = int(os.environ.get("COVARY_LONG_TESTS", "0"))
ROWS = 100_000 if LONG else 20_000
ALL_MEASURES = ("pearson", "spearman", "kendall")
REORDERABLE = ("pearson", "spearman")


@dataclass(frozen=True)
class Step:
    text: str = ""
    # "random", "sequential" or "whole".
    access: str = "random"
    measures: tuple = ALL_MEASURES
    # Points whose successive rows depend on each other.
    patterned: bool = False
    lagged: bool = False
    # The degrees of freedom of a sampler's copula, if it is Gaussian or t.
    df: float | None = None
    is_archimedean: bool = False
    takes_given: bool = False
    exact_moments: bool = False
    # How far a rough method may miss.
    slack: float = 0.0


POINTS = [
    Step(),
    Step("independent"),
    Step("antithetic", patterned=True),
    Step("sobol", patterned=True),
    Step("latin-hypercube", "whole"),
]
SAMPLERS = [
    Step(),
    Step("norta", df=np.inf, takes_given=True),
    Step("t-copula(df=2)", measures=("spearman", "kendall"), df=2, takes_given=True),
    Step("t-copula(df=5)", measures=("pearson",), df=5, takes_given=True),
    # Its one section holds a and b, which so have a t copula.
    Step("grouped-t(df=3)", measures=("spearman",), df=3),
    *(
        Step(family, measures=("spearman", "kendall"), is_archimedean=True, takes_given=True)
        for family in FAMILIES
    ),
    Step("chessboard", measures=REORDERABLE),
    Step("varta", "sequential", df=np.inf),
    Step("varta", "sequential", df=np.inf, lagged=True),
    Step("wedderburn-li", "whole", ("pearson",), exact_moments=True),
]
TRANSFORMS = [
    Step(),
    Step("iman-conover", "whole", REORDERABLE, slack=0.1),
    Step("iman-conover-rk | swap", "whole", REORDERABLE),
    Step("swap", "whole", REORDERABLE),
    Step("exact-moments", "whole", ("pearson",), exact_moments=True),
]


@dataclass(frozen=True)
class Case:
    points: Step
    sampler: Step
    transform: Step

    def __str__(self):
        return self.text + (" with lags" if self.sampler.lagged else "")

    @property
    def steps(self):
        return self.points, self.sampler, self.transform

    @property
    def text(self):
        return " | ".join(step.text for step in self.steps if step.text)

    @property
    def measures(self):
        return [m for m in ALL_MEASURES if all(m in step.measures for step in self.steps)]

    def has_access(self, *allowed):
        return all(step.access in allowed for step in self.steps)

    def model(self, number):
        return Model.random(
            np.random.default_rng([zlib.crc32(str(self).encode()), number]),
            self.measures,
            lagged=self.sampler.lagged,
            normal=self.sampler.exact_moments,
            linked=bool(self.sampler.text or self.transform.text),
            alike=self.sampler.is_archimedean,
        )


CASES = [Case(*steps) for steps in itertools.product(POINTS, SAMPLERS, TRANSFORMS)]
CASES = [case for case in CASES if case.text and case.measures]


def target_of(model):
    inputs = dict(zip("abc", model.texts, strict=True))
    sections = {"pair": ["a", "b"]}
    return covary.Target(inputs, model.matrix, model.measure, lags=model.lags, sections=sections)


def only_if(allowed, call):
    """What the call returns if it is allowed. If not, it must be refused."""
    if allowed:
        return call()
    with pytest.raises(covary.CovaryError):
        call()
    return None


def copula_of(case, model, source):
    """In closed form, with the one number that the correlations above have already tested."""
    if case.sampler.is_archimedean:
        (theta,) = source.report.details["theta"].values()
        return Archimedean(model, case.sampler.text, theta)
    if case.sampler.df is None:
        return None
    return Copula(model, source.report.gaussian[0, 1], case.sampler.df)


def check_rows(case, model, copula, rows):
    if not case.transform.exact_moments:
        model.check_marginals(rows)
    if (case.transform if case.transform.text else case.sampler).exact_moments:
        model.check_moments(rows)
    model.check_correlations(rows, case.transform.slack)
    # A linear map blurs ties, but no transform may take the copula's shape away.
    if copula is not None:
        copula.check_shape(rows)


def check_chunks(case, source, rows):
    streams = case.has_access("random", "sequential")
    chunks = only_if(streams, lambda: list(source.chunks(ROWS, 7001, rng=1)))
    if streams:
        same(np.vstack(chunks), rows)


def check_given(case, model, copula, source):
    first = model.laws[0]
    low, high = first.ppf([0.15, 0.85])
    allowed = case.sampler.takes_given and not case.transform.text
    if not only_if(allowed, lambda: source.given({"a": high})):
        return
    copula.check_b_given(source.given({"a": high}).sample(ROWS, 2)["b"], high)
    upper_range = first.ppf(np.linspace(0.85, 1, 2001)[1::2])
    copula.check_b_given(source.given({"a": (high, None)}).sample(ROWS, 3)["b"], upper_range)
    # A column with a period is what points in a fixed order would fall in step with.
    b = source.given({"a": np.tile([low, high], ROWS // 2)}).sample(ROWS, 4)["b"]
    copula.check_b_given(b[::2], low)
    copula.check_b_given(b[1::2], high)


def check_where(case, model, copula, source):
    first = model.laws[0]
    allowed = case.has_access("random")
    kept = only_if(allowed, lambda: source.where(lambda s: s["a"] > first.median()))
    if not allowed:
        return
    rows, shares = kept.sample(ROWS // 2, 5), np.linspace(0.02, 0.98, 25)
    check_shares(rows["a"], first.ppf(0.5 + shares / 2), shares, len(rows) / 2)
    if copula is not None:
        copula.check_b_given(rows["b"], first.ppf(np.linspace(0.5, 1, 2001)[1::2]))


def check_own_points(case, model, copula, source):
    allowed = not case.points.text or (case.points.text == "independent" and not case.sampler.text)
    points = np.random.default_rng(6).random((ROWS, len(source.streams)))
    rows = only_if(allowed, lambda: source.transform(points))
    if allowed:
        assert not rows.report.contradicted
        check_rows(case, model, copula, rows.values)


def check_saved(case, source, rows, path):
    source.target.save(path)
    same(covary.sample(covary.load(path), ROWS, case.text, rng=1).values, rows)


def check_case(case, model, folder):
    wrong_law = case.sampler.lagged and bool(case.transform.text)
    source = only_if(not wrong_law, lambda: covary.prepare(target_of(model), case.text))
    if wrong_law:
        return
    if case.sampler.lagged:
        model.check_marginals(source.paths(ROWS, 2, rng=1)[:, 1])
    drawn = only_if(
        not (case.sampler.lagged and case.points.patterned), lambda: source.sample(ROWS, 1)
    )
    if drawn is None:
        return
    assert not drawn.report.contradicted
    assert drawn.report.status == "exact" or case.transform.slack
    copula = copula_of(case, model, source)
    check_rows(case, model, copula, drawn.values)
    check_chunks(case, source, drawn.values)
    check_given(case, model, copula, source)
    check_where(case, model, copula, source)
    check_own_points(case, model, copula, source)
    if LONG or not case.points.text:
        check_saved(case, source, drawn.values, folder / "model.toml")


@pytest.mark.parametrize("case", CASES, ids=str)
@pytest.mark.long("[independent | ")
def test_right_or_refused(case, tmp_path):
    for number in range(max(LONG, 1)):
        with quietly():
            check_case(case, case.model(number), tmp_path)


def test_every_built_in_step_is_crossed():
    crossed = {word.partition("(")[0] for case in CASES for word in case.text.split(" | ")}
    built_in = {
        entry.name
        for entry in registry.entries
        if entry.package == "covary"
        and entry.kind in ("sampler", "transform")
        and getattr(entry.factory, "kind", "") != "matrices"
    }
    # `shares` changes the law on purpose, so test_whole_models crosses it with other oracles.
    # The learned copulas need data, so test_learned crosses those.
    # `rearrange` changes the copula on purpose, and test_ranges crosses that.
    assert crossed | {"shares", "empirical-copula", "vine", "rearrange"} == built_in


def test_the_oracles_reject_wrong_laws():
    case = Case(Step(), SAMPLERS[2], Step())
    model = Model(["normal(3, 2)"] * 3, "spearman", np.full((3, 3), 0.3) + 0.7 * np.eye(3))
    source = covary.prepare(target_of(model), case.text)
    copula, rows = copula_of(case, model, source), source.sample(ROWS, 1).values
    gaussian = covary.sample(source.target, ROWS, "norta", rng=1).values
    unlinked = np.random.default_rng(0).permuted(rows, axis=0)
    with pytest.raises(AssertionError):
        model.check_marginals(3 + 1.25 * (rows - 3))
    with pytest.raises(AssertionError):
        model.check_correlations(unlinked)
    for wrong in (copula, Archimedean(model, "joe", 1.45)):
        with pytest.raises(AssertionError):
            wrong.check_shape(gaussian)
    with pytest.raises(AssertionError):
        copula.check_b_given(rows[:, 1], 5.0)
