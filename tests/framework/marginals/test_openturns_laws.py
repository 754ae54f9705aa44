"""OpenTURNS' distributions, tested on a stand-in, and on the library where it is installed."""

import types

import numpy as np
import pytest
import scipy.stats as st

import covary
from helpers import close, refused, same

P = np.array([1e-9, 1e-3, 0.0513, 0.3137, 0.5041, 0.77, 0.99])


class StandIn:
    """A SciPy law that behaves as an OpenTURNS distribution does."""

    # OpenTURNS ends an open range at about this tail probability.
    TAIL = 1e-14

    def __init__(self, law, dimension=1):
        self.law = law
        self.getDimension = lambda: dimension
        self.isDiscrete = self.isIntegral = lambda: hasattr(law, "pmf")
        self.isContinuous = lambda: hasattr(law, "pdf")
        self.computeCDF = law.cdf
        self.computeComplementaryCDF = law.sf
        self.computeLogPDF = self.log_density
        self.getMean = lambda: self.moment(law.mean())
        self.getStandardDeviation = lambda: self.moment(law.std())
        self.getSupport = lambda: self.support()[:, None].tolist()
        self.getProbabilities = lambda: law.pmf(self.support()).tolist()
        self.getRange = lambda: types.SimpleNamespace(
            getLowerBound=lambda: [self.ends()[0]],
            getUpperBound=lambda: [self.ends()[1]],
            getFiniteLowerBound=lambda: [np.isfinite(law.support()[0])],
            getFiniteUpperBound=lambda: [np.isfinite(law.support()[1])],
        )
        self.computeQuantile = self.quantiles

    def ends(self):
        true_ends = np.array(self.law.support())
        cut_ends = [self.law.ppf(self.TAIL), self.law.isf(self.TAIL)]
        return np.where(np.isfinite(true_ends), true_ends, cut_ends)

    def support(self):
        low, high = self.ends()
        return np.arange(low, high + 1)

    def quantiles(self, p, tail=False):
        values = self.law.isf(p) if tail else self.law.ppf(p)
        if (np.isfinite(values) & (np.abs(values) > 1e50)).any():
            raise RuntimeError("Overflow Error")
        return np.clip(values, *self.ends())[:, None].tolist()

    def log_density(self, points):
        logs = self.law.logpmf(points) if self.isDiscrete() else self.law.logpdf(points)
        return np.maximum(logs, np.finfo(float).min).tolist()

    def moment(self, value):
        if not np.isfinite(value):
            raise RuntimeError("NotDefinedException")
        return [value]


@pytest.fixture(params=["stand-in", "real"])
def openturns(request):
    """A function from a class's name, its arguments and the same law in SciPy to a distribution."""
    if request.param == "stand-in":
        return lambda name, arguments, law, dimension=1: StandIn(law, dimension)
    real = pytest.importorskip("openturns")
    return lambda name, arguments, law, dimension=1: getattr(real, name)(*arguments)


@pytest.mark.parametrize(
    ("name", "arguments", "reference"),
    [
        ("Normal", (1, 2), st.norm(1, 2)),
        ("LogNormal", (0, 1), st.lognorm(1)),
        ("Triangular", (1, 2, 5), st.triang(0.25, 1, 4)),
        ("Poisson", (4,), st.poisson(4)),
        ("Binomial", (10, 0.3), st.binom(10, 0.3)),
    ],
)
def test_openturns_distributions(openturns, name, arguments, reference):
    law = covary.marginal(openturns(name, arguments, reference))
    np.testing.assert_allclose(law.ppf(P), reference.ppf(P), rtol=1e-9)
    np.testing.assert_allclose(law.isf(P), reference.isf(P), rtol=1e-7)
    close([law.mean(), law.var()], reference.stats(), 1e-9)
    if not hasattr(reference, "pmf"):
        same(law.ppf([0, 1]), reference.support())
    for measure in ("pearson", "spearman"):
        wanted = covary.match(reference, "gamma(2)", 0.5, measure)
        close(covary.match(law, "gamma(2)", 0.5, measure), wanted, 1e-6)


def test_quantiles_that_openturns_cannot_find_come_from_its_distribution_function():
    def fail(p, tail):
        raise RuntimeError("Root finding evaluation exceeded its iterations")

    failing = StandIn(st.expon())
    failing.computeQuantile = fail
    law = covary.marginal(failing)
    np.testing.assert_allclose([law.ppf(P), law.isf(P)], [-np.log1p(-P), -np.log(P)], rtol=1e-12)


def test_an_openturns_mixture_keeps_its_atom():
    ot = pytest.importorskip("openturns")
    mixture = ot.Mixture([ot.Normal(), ot.Dirac(0.5)], [3, 1])
    for law in map(covary.marginal, (mixture, ot.Distribution(mixture))):
        close([*law.atoms.values, *law.atoms.masses, law.mean()], [0.5, 0.25, 0.125], 1e-12)


def test_openturns_limits(openturns):
    with refused("2 variables"):
        covary.marginal(openturns("Normal", (2,), st.norm(), dimension=2))
    with refused("no finite variance"):
        covary.match(openturns("Student", (1.5,), st.t(1.5)), "gamma(2)", 0.5)
    wide = covary.marginal(openturns("Geometric", (1e-9,), st.geom(1e-9)))
    np.testing.assert_allclose(wide.ppf(0.5), np.log(2) * 1e9, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "arguments", "reference", "x"),
    [
        ("Normal", (1, 2), st.norm(1, 2), [-100, 0, 3]),
        ("Triangular", (1, 2, 5), st.triang(0.25, 1, 4), [0, 1, 1.5, 4, 6]),
        ("Poisson", (4,), st.poisson(4), [-1, 0, 2.5, 7]),
        ("Geometric", (1e-5,), st.geom(1e-5), [0, 1, 2.5, 1e5]),
    ],
)
def test_openturns_densities_and_masses(openturns, name, arguments, reference, x):
    law = covary.marginal(openturns(name, arguments, reference))
    wanted = reference.logpmf(x) if hasattr(reference, "pmf") else reference.logpdf(x)
    close(law.logpdf(x), wanted, 1e-9)
