"""The density of a user's own object or subclass: from its methods, or from its quantiles."""

import math
import statistics

import numpy as np
import pytest
import scipy.stats as st

import covary
from covary import kit, testing
from helpers import close, refused, same


class OnlyPpf(kit.Marginal):
    def __init__(self, law):
        self.law = law

    def _ppf(self, p):
        return self.law.ppf(p)


class WithIsf(OnlyPpf):
    def _isf(self, q):
        return self.law.isf(q)


SMOOTH = {
    "normal": st.norm(3, 2),
    "lognormal": st.lognorm(2),
    "gamma": st.gamma(0.5),
    "exponential": st.expon(),
    "weibull": st.weibull_min(3),
    "cauchy": st.cauchy(),
    "pareto": st.pareto(1.5),
    "uniform": st.uniform(2, 3),
    "beta": st.beta(2, 5),
    "triangle": st.triang(0.3, 1, 4),
}


@pytest.mark.parametrize("name", SMOOTH)
def test_the_slope_of_the_quantiles_gives_nine_digits(name):
    reference = SMOOTH[name]
    x = reference.ppf(st.norm.cdf(np.linspace(-4.75, 4.75, 1001)))
    close(OnlyPpf(reference).logpdf(x), reference.logpdf(x), 1e-9)


@pytest.mark.parametrize("name", ["normal", "lognormal", "exponential", "cauchy", "pareto"])
def test_with_isf_it_reaches_far_into_an_open_tail(name):
    reference = SMOOTH[name]
    x = reference.isf([1e-10, 1e-30, 1e-100])
    close(WithIsf(reference).logpdf(x), reference.logpdf(x), 1e-8)


@pytest.mark.parametrize("kind", [OnlyPpf, WithIsf])
def test_a_value_beyond_every_quantile_does_not_get_the_density_of_the_last(kind):
    same(kind(st.norm()).logpdf([-100, -38, 38, 100]), -np.inf)


def test_a_tail_that_rounding_has_made_a_staircase_keeps_its_rough_size():
    reference = SMOOTH["triangle"]
    x = reference.isf([1.37e-14, 1.37e-15])
    close(OnlyPpf(reference).logpdf(x), reference.logpdf(x), 0.5)


def test_corners_gaps_and_ends():
    histogram = st.rv_histogram(([1, 3, 0, 2], [0, 1, 2, 3, 5]), density=False)
    x = np.array([-1, -1e-9, 0, 1 - 1e-6, 1 + 1e-6, 1.5, 2.001, 2.5, 2.999, 3.001, 5 - 1e-9, 5.001])
    close(OnlyPpf(histogram).pdf(x), histogram.pdf(x), 1e-9)
    close(OnlyPpf(st.uniform(2, 4)).pdf([2, 6]), 0.25, 1e-9)


@pytest.mark.parametrize("reference", [st.poisson(4), st.geom(1e-5)])
@pytest.mark.parametrize("wrap", [OnlyPpf, lambda law: covary.marginal(law.ppf)])
def test_ties_that_nobody_listed_have_their_masses(wrap, reference):
    x = reference.median() + np.array([-4, 0, 0.5, 1.1, 7])
    np.testing.assert_allclose(wrap(reference).pdf(x), reference.pmf(x), rtol=1e-7)


def test_a_function_with_an_atom_and_a_density():
    law = covary.marginal(lambda p: np.clip(4 * p, 1, 3))
    close(law.pdf([0.5, 1, 1.001, 2, 3, 3.5]), [0, 0.25, 0.25, 0.25, 0.25, 0], 1e-9)


class Square(kit.Marginal):
    """The cdf is x² on [0, 1]."""

    def _ppf(self, p):
        return np.sqrt(p)


class Released(Square):
    """Its own `pdf` takes other arguments, and its `logpdf` rests on that."""

    def pdf(self, x, unit):
        return 2 * x * unit

    def logpdf(self, x):
        return math.log(self.pdf(x, 1))


def test_a_subclass_keeps_a_pdf_of_its_own():
    law = covary.marginal(Released())
    assert law.pdf(0.5, 3) == 3
    testing.check(law)
    close(kit.event(0.5, law).pdf([0, 0.25, 2]), [0.5, 0.25, 0], 1e-9)
    close(kit.Truncated(law, 0, 0.5).pdf(0.25), 2, 1e-9)


class Stated(Square):
    def __init__(self, density, top=1):
        self.density = density
        self.top = top

    def _logpdf(self, x):
        inside = (x > 0) & (x <= self.top)
        return np.where(inside, np.log(self.density(np.where(inside, x, 1))), -np.inf)


def test_a_stated_density_is_used_and_checked():
    right = Stated(np.polynomial.Polynomial([0, 2]))
    close(right.logpdf(1e-300), math.log(2e-300), 1e-12)
    testing.check(right)


class HidesItsCap(Stated):
    def _ppf(self, p):
        return np.sqrt(np.minimum(p, 0.99))


@pytest.mark.parametrize(
    ("law", "fault"),
    [
        (Stated(np.polynomial.Polynomial([0, 2.02])), "its cdf rises at"),
        (Stated(np.ones_like), "its cdf rises at"),
        (Stated(np.polynomial.Polynomial([np.nan])), "is NaN"),
        (Stated(np.polynomial.Polynomial([0, 2]), top=np.inf), "takes no values there"),
        (HidesItsCap(np.polynomial.Polynomial([0, 2])), "its cdf jumps by 0.01"),
    ],
)
def test_a_wrong_density_fails_the_check(law, fault):
    with pytest.raises(AssertionError, match=fault):
        testing.check(law)


class Tabulated(kit.Marginal):
    """Its cdf is exact, and its quantiles are read from a coarse table."""

    def _ppf(self, p):
        x = np.linspace(0, 1, 101)
        return np.interp(p, x * x, x)

    def _cdf(self, x):
        return np.clip(x, 0, 1) ** 2


class Die(kit.Marginal):
    """It lists no atoms, and its cdf rounds its argument."""

    def _ppf(self, p):
        return np.clip(np.ceil(100 * p), 1, 100) - 51

    def _cdf(self, x):
        return np.clip(np.floor(x + 51), 0, 100) / 100

    def _sf(self, x):
        return 1 - self._cdf(x)


@pytest.mark.parametrize("law", [Tabulated(), Die(), OnlyPpf(st.beta(0.1, 0.1))])
@pytest.mark.long("law2")
def test_rough_but_correct_subclasses_pass_the_check(law):
    testing.check(law)


class Ramp:
    """Its density takes one number, and runs on past its range."""

    def __init__(self, slope=2):
        self.slope = slope

    def ppf(self, p):
        return np.sqrt(p)

    def pdf(self, x):
        return self.slope * float(x)


class Count:
    """Its `pmf` takes only integers."""

    def __init__(self, mean=4):
        self.rate = mean

    def ppf(self, p):
        return np.maximum(st.poisson.ppf(p, 4), 0)

    def pmf(self, k):
        return self.rate**k / math.factorial(k) * math.exp(-self.rate)


def test_an_objects_own_methods_are_used_within_its_range():
    close(covary.marginal(Ramp(3)).pdf([-1, 0.5, 2]), [0, 1.5, 0], 1e-15)
    close(covary.marginal(statistics.NormalDist(1, 2)).logpdf(40), st.norm(1, 2).logpdf(40), 1e-12)
    x = np.array([-1, 0, 2.5, 3, 100])
    law = covary.marginal(Count())
    close(law.logpdf(x), st.poisson(4).logpmf(x), 1e-11)
    close(kit.event(0.5, law).logpdf(100), st.poisson(4).logpmf(100) - math.log(2), 1e-11)


def test_an_objects_logpdf_comes_before_its_pdf():
    ramp = Ramp()
    ramp.logpdf = lambda x: np.full(len(x), -900.0)
    same(covary.marginal(ramp).logpdf(0.5), -900)


def test_an_objects_own_methods_are_checked():
    testing.check(Ramp())
    testing.check(Count())
    with pytest.raises(AssertionError, match="its cdf rises at"):
        testing.check(Ramp(3))
    with pytest.raises(AssertionError, match="its cdf jumps by"):
        testing.check(Count(4.1))


@pytest.mark.parametrize(("slope", "fault"), [(-1, "is negative at 0.5"), (None, "TypeError")])
def test_a_faulty_density_is_refused(slope, fault):
    with refused(f"pdf method of <Ramp>.*{fault}.*[Rr]emove it"):
        covary.marginal(Ramp(slope)).pdf(0.5)
