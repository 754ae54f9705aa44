"""Shifts, scales, negations, caps and floors of one law, against tables, SciPy and formulas."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import scipy.stats as st

import covary
from covary import CovaryError, kit, marginal
from covary.marginals.arithmetic import affine, clipped

P = np.array([1e-30, 1e-9, 0.013, 0.31, 0.5, 0.77, 0.993])


def layer(text, excess, limit):
    return clipped(affine(marginal(text), 1, -excess), 0, limit)


@pytest.mark.parametrize(
    ("law", "oracle"),
    [
        (affine(marginal("gamma(2)"), 3, 30), st.gamma(2, 30, 3)),
        (affine(marginal("weibull(1.5)"), -2, 5), st.weibull_max(1.5, 5, 2)),
        (affine(affine(marginal("scipy.gumbel_r()"), -1, 0), 2, 1), st.gumbel_l(1, 2)),
    ],
)
def test_an_affine_law_is_scipys_in_both_tails(law, oracle):
    np.testing.assert_allclose(law.ppf(P), oracle.ppf(P), rtol=1e-12)
    np.testing.assert_allclose(law.isf(P), oracle.isf(P), rtol=1e-12)
    for x in (oracle.ppf(P[2:]), oracle.isf(P[2:]), [-np.inf, np.inf]):
        np.testing.assert_allclose(law.cdf(x), oracle.cdf(x), rtol=1e-10)
        np.testing.assert_allclose(law.sf(x), oracle.sf(x), rtol=1e-10)
    assert (law.mean(), law.var()) == pytest.approx(oracle.stats())
    assert law.known_ends == oracle.support()


@pytest.mark.parametrize(("scale", "shift"), [(-1, 0), (0.1, 0.7), (-0.1, 0.3), (-1 / 3, 1e6)])
@pytest.mark.parametrize("text", ["discrete_uniform(0, 7)", "truncated(discrete_uniform(0, 7), 0)"])
def test_each_step_of_a_count_falls_where_a_tables_does(text, scale, shift):
    law = affine(marginal(text), scale, shift)
    values = np.sort([float(Fraction(str(scale)) * k + Fraction(str(shift))) for k in range(8)])
    eighths = np.arange(1, 9) / 8
    np.testing.assert_array_equal(law.atoms.values, values)
    np.testing.assert_allclose(law.atoms.masses, 1 / 8)
    np.testing.assert_allclose(law.cdf(values), eighths)
    np.testing.assert_allclose(law.sf(np.nextafter(values, -np.inf)), eighths[::-1])
    np.testing.assert_array_equal(law.ppf(eighths - 0.01), values)
    if not text.startswith("truncated"):  # A cut rounds the probabilities of the steps.
        np.testing.assert_array_equal(law.ppf(eighths), values)
        np.testing.assert_array_equal(law.isf(1 - eighths), values)
        assert law.at_scores(np.zeros(1)) == values[3]


def test_a_layer_of_an_exponential_has_its_atoms_and_moments():
    law = layer("exponential(mean=1)", 1, 3)
    np.testing.assert_array_equal(law.atoms.values, [0, 3])
    np.testing.assert_allclose(law.atoms.masses, [1 - math.exp(-1), math.exp(-4)])
    mean = math.exp(-1) - math.exp(-4)
    square = 2 * math.exp(-1) * (1 - 4 * math.exp(-3))
    assert (law.mean(), law.var()) == pytest.approx((mean, square - mean**2), rel=1e-9)
    np.testing.assert_allclose(law.sf([-1, 0, 2, 3]), [1, math.exp(-1), math.exp(-3), 0])


@pytest.mark.parametrize("cap", [10, 1e6, 1e14])
def test_a_cap_makes_an_infinite_variance_finite(cap):
    law = clipped(marginal("scipy.pareto(1.5)"), -math.inf, cap)
    mean = 3 - 2 / math.sqrt(cap)
    assert law.mean() == pytest.approx(mean, rel=1e-7)
    assert law.var() == pytest.approx(4 * math.sqrt(cap) - 3 - mean**2, rel=1e-7)
    assert clipped(marginal("scipy.pareto(1.5)"), cap / 5, math.inf).var() == math.inf


def test_a_clipped_count_gathers_its_ends():
    law = clipped(marginal("poisson(4)"), 2, 5.5)
    count = st.poisson(4)
    np.testing.assert_array_equal(law.atoms.values, [2, 3, 4, 5, 5.5])
    np.testing.assert_allclose(law.atoms.masses, [count.cdf(2), *count.pmf([3, 4, 5]), count.sf(5)])
    np.testing.assert_array_equal(law.atoms.lower[1:], law.atoms.upper[:-1])


def test_unlisted_atoms_stay_unless_a_cap_takes_them_in():
    wide = marginal("scipy.zipf(2)")
    assert not clipped(wide, -math.inf, 50).has_unlisted_atoms
    law = clipped(affine(wide, -2, 0), -1e7, math.inf)
    assert law.has_unlisted_atoms
    draws = covary.sample(covary.Target([law]), 1000, rng=1).values
    assert (draws % 2 == 0).all()


@pytest.mark.parametrize(
    ("law", "value"),
    [
        (affine(marginal("student_t(1)"), 0, 3), 3),
        (clipped(marginal("uniform(0, 1)"), 1, 5), 1),
        (clipped(marginal("poisson(3)"), -5, 0), 0),
        (clipped(marginal("normal(0, 1)"), 2, 2), 2),
    ],
)
def test_a_result_with_one_value_is_a_constant(law, value):
    assert law.is_constant
    assert law.to_text() == f"constant({value})"


def test_the_spelling_has_the_brackets_that_it_needs():
    gamma = marginal("gamma(2)")
    spellings = {
        "30 + gamma(2)": affine(gamma, 1, 30),
        "-gamma(2)": affine(gamma, -1, 0),
        "1 - 0.5 * gamma(2)": affine(affine(gamma, -0.5, 0), 1, 1),
        "2 * (gamma(2) - 1)": affine(affine(gamma, 1, -1), 2, 0),
        "min(max(gamma(2) - 1, 0), 3)": layer("gamma(2)", 1, 3),
        "-2 * max(gamma(2), 1)": affine(clipped(gamma, 1, math.inf), -2, 0),
    }
    assert [law.to_text() for law in spellings.values()] == list(spellings)
    assert affine(marginal(lambda p: p), 2, 0).to_text() is None


def test_keys_tell_laws_apart():
    assert layer("gamma(2)", 1, 3).key == layer("gamma(2)", 1, 3).key
    others = [layer("gamma(2)", 1, 3), layer("gamma(2)", 2, 3), layer("gamma(2)", 1, 4)]
    assert len({law.key for law in [*others, layer("gamma(3)", 1, 3)]}) == 4


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: affine(marginal("discrete([a, b])"), 2, 0), "labels or dates"),
        (lambda: clipped(marginal("constant(2025-01-01)"), 0, 1), "labels or dates"),
        (lambda: affine(marginal("gamma(2)"), math.inf, 0), "finite"),
        (lambda: affine(marginal([1, 1e300]), 1e300, 0), "overflow"),
        (lambda: clipped(marginal("gamma(2)"), math.nan, 1), "finite"),
        (lambda: clipped(marginal("gamma(2)"), 2, 1), "Swap"),
    ],
)
def test_bad_arithmetic_is_refused(make, words):
    with pytest.raises(CovaryError, match=words):
        make()


LAYER = layer("gamma(2)", 1, 3)
LOSS = affine(marginal("event(0.3, triangular(1, 2, 6))"), -2, 1)
COUNT = affine(marginal("poisson(3)"), -0.1, 0.7)


@pytest.mark.parametrize(
    "law",
    [
        LAYER,
        LOSS,
        COUNT,
        kit.event(0.4, affine(LAYER, -1, 1)),
        kit.Mixture((LAYER, COUNT), kit.floats([0.5, 0.5])),
        kit.Truncated(LAYER, 1, 3),
        kit.rounded(LOSS, 0.5),
    ],
)
@pytest.mark.long("law4")
def test_they_nest_and_conform(law):
    covary.testing.check(law)
    atoms = pickle.loads(pickle.dumps(law)).atoms
    jumps = law.cdf(atoms.values) - law.cdf(np.nextafter(atoms.values, -np.inf))
    np.testing.assert_allclose(atoms.masses, jumps, atol=1e-14)


@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
def test_matching_sees_the_atoms(measure):
    matrix = np.array([[1, -0.4, 0.3], [-0.4, 1, -0.2], [0.3, -0.2, 1]])
    target = covary.Target([LAYER, LOSS, COUNT], matrix, measure)
    rows = covary.sample(target, 100_000, rng=1).values
    # The standard errors are below 0.004, so a false alarm is rarer than 1 in 1,000.
    np.testing.assert_allclose(kit.sample_correlation(rows, measure), matrix, atol=0.015)


def test_an_atom_can_be_given():
    target = covary.Target({"layer": LAYER, "z": "normal(0, 1)"}, {("layer", "z"): 0.6}, "gaussian")
    rows = covary.prepare(target).given({"layer": 3}).sample(40_000, rng=1).values
    edge = st.norm.isf(st.gamma(2).sf(4))
    assert (rows[:, 0] == 3).all()
    # That is 4.7 standard errors, so a false alarm is rarer than 1 in 100,000.
    assert rows[:, 1].mean() == pytest.approx(0.6 * st.norm.pdf(edge) / st.norm.sf(edge), abs=0.02)


@pytest.mark.parametrize(
    ("text", "value", "share_up_to"),
    [
        ("10% * discrete_uniform(1, 4)", 0.3, 0.75),
        ("0.1 * poisson(3)", 0.3, st.poisson(3).cdf(3)),
        ("poisson(3) / 10 - 0.3", 0, st.poisson(3).cdf(3)),
        ("discrete([0.1, 0.7]) + 0.2", 0.3, 0.5),
        ("discrete([49, 98]) / 49", 1, 0.5),
        ("0.1 * min(uniform(0, 6), 3)", 0.3, 1),
    ],
)
def test_a_moved_tie_is_the_decimal_that_a_user_types(text, value, share_up_to):
    law = marginal(text)
    assert value in law.atoms.values
    assert law.cdf(value) == pytest.approx(share_up_to, abs=1e-12)
    source = covary.prepare(covary.Target({"k": text}))
    assert value in source.sample(100, rng=1)["k"]
    assert source.given({"k": value}).sample(1, rng=1)["k"][0] == value


def test_ties_that_are_no_short_decimals_are_left_apart():
    assert marginal("1e15 + 0.5 * discrete([1, 2])").atoms.values.tolist() == [1e15 + 0.5, 1e15 + 1]
    assert marginal("discrete([1, 2]) / 3").atoms.values.tolist() == [1 / 3, 2 / 3]
