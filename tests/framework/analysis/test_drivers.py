"""Shapley effects against closed forms and brute force."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import covary
from covary import analysis
from helpers import close, quietly, refused

LAWS = {"a": "normal(0, 1)", "b": "normal(0, 1)", "c": "normal(0, 2)"}
LINEAR = covary.Target(LAWS, {("b", "c"): 0.9}, outputs={"y": "a + b + c"})
OF_LINEAR = [0.104167, 0.418229, 0.477604]
ISHIGAMI = covary.Target([f"uniform({-math.pi}, {math.pi})"] * 3)
OF_ISHIGAMI = [0.435747, 0.442411, 0.121842]


def ishigami(s):
    return np.sin(s["x0"]) * (1 + 0.1 * s["x2"] ** 4) + 7 * np.sin(s["x1"]) ** 2


def values(shares):
    return [share.value for share in shares.values()]


def shapley(explained, count):
    """From the variance that each set explains, over every order."""
    gains = np.zeros(count)
    for order in itertools.permutations(range(count)):
        known = [explained(sorted(order[:k])) if k else 0 for k in range(count + 1)]
        gains[list(order)] += np.diff(known)
    return gains / gains.sum()


each_oracle = pytest.mark.parametrize(
    ("target", "output", "wanted"), [(LINEAR, "y", OF_LINEAR), (ISHIGAMI, ishigami, OF_ISHIGAMI)]
)


@each_oracle
@pytest.mark.parametrize("pipeline", ["norta", "sobol | norta"])
def test_the_oracles(target, output, wanted, pipeline):
    shares = analysis.drivers(covary.prepare(target, pipeline), output, rng=1)
    close(values(shares), wanted, 0.01)
    close(sum(values(shares)), 1, 1e-12)
    assert max(own.high - own.low for own in shares.values()) < 0.009


@each_oracle
def test_the_oracles_from_rows_alone(target, output, wanted):
    s = covary.sample(target, 50_000, rng=1)
    results = s[output] if isinstance(output, str) else output(s)
    frame = s.to_pandas()[list(target.names)]
    for shares in (analysis.drivers(s, output), analysis.drivers(frame.assign(y=results), "y")):
        close(values(shares), wanted, 0.01)
        assert "no interval" in repr(shares)


@each_oracle
@pytest.mark.long("ishigami")
def test_a_budget_is_kept_and_its_intervals_cover(target, output, wanted):
    counts = []

    def model(s):
        counts.append(len(s))
        return s[output] if isinstance(output, str) else output(s)

    source = covary.prepare(target)
    hits = []
    for seed in range(60):
        counts.clear()
        shares = analysis.drivers(source, model, runs=(4000, 300)[seed % 3 == 0], rng=seed)
        assert sum(counts) <= (4000, 300)[seed % 3 == 0]
        hits += [
            own.low <= true <= own.high for own, true in zip(shares.values(), wanted, strict=True)
        ]
    # With 60 independent runs, a true 95% falls below this less than once in 500 times.
    assert 0.86 <= np.mean(hits) < 1


@pytest.mark.parametrize("pipeline", ["norta", "t-copula(df=3)", "clayton", "chessboard"])
@pytest.mark.long("t-copula", "clayton")
def test_tied_inputs_are_known_only_by_their_values(pipeline):
    laws = ["bernoulli(0.3)", "bernoulli(0.5)", "discrete([0, 1, 2])"]
    with quietly():
        source = covary.prepare(covary.Target(laws, 0.55 + 0.45 * np.eye(3), "spearman"), pipeline)
    x = source.sample(400_000, rng=1).values
    y = x[:, 0] + 2 * x[:, 1] * x[:, 2]

    def explained(known):
        cells = (x[:, known] @ 3 ** np.arange(len(known))).astype(int)
        return (np.bincount(cells, y) / np.maximum(np.bincount(cells), 1))[cells].var()

    close(values(analysis.drivers(source, "x0 + 2 * x1 * x2", rng=2)), shapley(explained, 3), 0.01)


@pytest.mark.parametrize("pipeline", ["t-copula(df=3)", "gumbel"])
@pytest.mark.long("gumbel")
def test_other_copulas_agree_with_regression(pipeline):
    target = covary.Target(
        ["uniform(0, 1)", "gamma(9)", "normal(0, 1)"], 0.5 + 0.5 * np.eye(3), "kendall"
    )
    source = covary.prepare(target, pipeline)
    output = "10 * x0 + x2 ^ 2"
    by_rows = analysis.drivers(source.sample(100_000, rng=1), output)
    close(values(analysis.drivers(source, output, rng=1)), values(by_rows), 0.012)


def test_sections_and_a_formulas_own_draw():
    laws = LAWS | {"d": "normal(0, 1)", "noisy": "normal(a, 3)"}
    target = covary.Target(laws, {("b", "c"): 0.9}, sections={"pair": ["b", "c"]})
    shares = analysis.drivers(covary.prepare(target), "noisy + sum(pair)", by="sections", rng=1)
    assert list(shares) == ["a", "pair", "d", "noisy"]
    close(values(shares), np.array([1, 8.6, 0, 9]) / 18.6, 0.01)
    assert shares["d"].value == 0
    from_rows = analysis.drivers(
        covary.sample(target, 30_000, rng=1), "noisy + sum(pair)", by="sections"
    )
    close(from_rows["(unexplained)"].value, 9 / 18.6, 0.02)


def test_twenty_correlated_inputs():
    """By symmetry within two groups, the sets of a sum of normals reduce to counts."""
    deviations = np.repeat([1.0, 3.0], 10)
    matrix = 0.3 + 0.7 * np.eye(20)
    covariance = matrix * np.outer(deviations, deviations)
    with_total = covariance.sum(axis=1)

    def explained(small, large):
        known = [*range(small), *range(10, 10 + large)]
        return with_total[known] @ np.linalg.solve(
            covariance[np.ix_(known, known)], with_total[known]
        )

    gain = sum(
        stats.hypergeom.pmf(small, 19, 9, small + large)
        / 20
        * (explained(small + 1, large) - explained(small, large))
        for small in range(10)
        for large in range(11)
    )
    small = gain / covariance.sum()
    target = covary.Target([f"normal(0, {sd})" for sd in deviations], matrix)
    source, wanted = covary.prepare(target), np.repeat([small, 0.1 - small], 10)
    total = " + ".join(target.names)
    close(values(analysis.drivers(source, total, rng=1)), wanted, 0.01)
    close(values(analysis.drivers(source.sample(20_000, 1), total)), wanted, 0.01)


def test_a_conditioned_or_repaired_source():
    source = covary.prepare(LINEAR)
    close(values(analysis.drivers(source.given({"a": 0}), "y", rng=1)), [0, 0.467, 0.533], 0.01)
    assert analysis.drivers(source.where("a > 0"), "y", rng=1)["a"].value < 0.05
    twins = covary.prepare(LINEAR.with_correlation({("b", "c"): 1}))
    close(values(analysis.drivers(twins, "y", rng=1)), [0.1, 0.45, 0.45], 0.01)


def test_the_tornado_plot():
    figure = analysis.drivers(covary.prepare(LINEAR), "y", rng=1).plot()
    (panel,) = figure.axes
    figure.canvas.draw()
    assert [label.get_text() for label in panel.get_yticklabels()] == ["c", "b", "a"]


def test_bad_input_is_refused():
    source = covary.prepare(LINEAR)
    calls = {
        "Give covary.prepare": lambda: analysis.drivers(LINEAR, "y"),
        "did not vary": lambda: analysis.drivers(source, "a - a"),
        "Allow 64 or far more": lambda: analysis.drivers(source, "y", runs=20),
        "by is 'trades'": lambda: analysis.drivers(source, "y", by="trades"),
        "lack some of the inputs": lambda: analysis.drivers(source.select("y").sample(99), "y"),
        "10 rows can tell at most 2": lambda: analysis.drivers(source.sample(10), "y"),
    }
    for message, call in calls.items():
        with refused(message):
            call()
