"""Random models, and what their rows must be like, from NumPy and SciPy alone.

Each comparison allows 6 standard errors, or its like in the Dvoretzky-Kiefer-Wolfowitz bound. So
its false-alarm rate is below 1e-8, and that of the long run's 100,000 comparisons below 1e-3.
"""

from dataclasses import dataclass, field

import numpy as np
import scipy.stats as st

from archimedean_oracles import plain_cdf

# covary's text for a marginal, and SciPy's own version of it.
NORMAL = {"normal(3, 2)": st.norm(3, 2), "normal(-1, 0.5)": st.norm(-1, 0.5)}
CONTINUOUS = NORMAL | {
    "gamma(4, scale=2)": st.gamma(4, scale=2),
    "uniform(2, 5)": st.uniform(2, 3),
    "triangular(0, 1, 4)": st.triang(0.25, 0, 4),
    "lognormal(mu=0, sigma=0.3)": st.lognorm(0.3),
}
ANY = CONTINUOUS | {"poisson(3)": st.poisson(3), "bernoulli(0.4)": st.bernoulli(0.4)}
MEASURES = {"pearson": st.pearsonr, "spearman": st.spearmanr, "kendall": st.kendalltau}


@dataclass
class Model:
    """Inputs a, b and c. Only c may be tied."""

    texts: list
    measure: str
    matrix: np.ndarray
    lags: dict = field(default_factory=dict)

    @classmethod
    def random(cls, rng, measures, *, lagged=False, normal=False, linked=True, alike=False):
        pools = [NORMAL] * 3 if normal else [CONTINUOUS, CONTINUOUS, ANY]
        loadings = rng.uniform(0.4, 0.6, 3) * rng.choice([-1, 1], 3) * linked
        if alike:  # As a copula with one parameter needs.
            pools, loadings = [CONTINUOUS] * 3, np.full(3, abs(loadings[0]))
        matrix = np.outer(loadings, loadings)
        np.fill_diagonal(matrix, 1)
        texts = [str(rng.choice(list(pool))) for pool in pools]
        lags = {int(rng.integers(1, 3)): rng.uniform(0.25, 0.35)} if lagged else {}
        return cls(texts, str(rng.choice(measures)), matrix, lags)

    @property
    def laws(self):
        return [ANY[text] for text in self.texts]

    def worth(self, rows):
        """How many independent rows these are worth, at least: a pair may count as one."""
        return len(rows) / (4 if self.lags else 2)

    def correlation(self, x, y):
        return MEASURES[self.measure](x, y).statistic

    def check_marginals(self, rows):
        for column, law in zip(rows.T, self.laws, strict=True):
            points = law.ppf(np.linspace(0.02, 0.98, 25))
            check_shares(column, points, law.cdf(points), self.worth(rows))

    def check_correlations(self, rows, slack=0.0):
        allowed = 6 / self.worth(rows) ** 0.5 + slack
        for i, j in ((0, 1), (0, 2), (1, 2)):
            assert abs(self.correlation(rows[:, i], rows[:, j]) - self.matrix[i, j]) < allowed
        for lag, wanted in self.lags.items():
            for column in rows.T:
                assert abs(self.correlation(column[lag:], column[:-lag]) - wanted) < allowed

    def check_moments(self, rows):
        means, deviations = np.array([(law.mean(), law.std()) for law in self.laws]).T
        np.testing.assert_allclose(rows.mean(axis=0), means, atol=1e-8)
        np.testing.assert_allclose(rows.std(axis=0, ddof=1), deviations, atol=1e-8)
        np.testing.assert_allclose(np.corrcoef(rows.T), self.matrix, atol=1e-8)


def check_shares(column, points, wanted, worth):
    shares = np.searchsorted(np.sort(column), points, side="right") / len(column)
    assert np.abs(shares - wanted).max() < np.sqrt(np.log(2e8) / (2 * worth))


@dataclass
class Copula:
    """A Gaussian or t copula for the model's inputs a and b, in closed form."""

    model: Model
    rho: float
    df: float

    def score(self, x, place):
        return st.t(self.df).ppf(self.model.laws[place].cdf(x))

    def b_below(self, points, a):
        """P(b <= each point), for each value of a."""
        first = self.score(np.atleast_1d(a), 0)[:, None]
        widening = 1 if self.df == np.inf else (self.df + first**2) / (self.df + 1)
        spread = np.sqrt((1 - self.rho**2) * widening)
        return st.t(self.df + 1).cdf((self.score(points, 1) - self.rho * first) / spread)

    def check_b_given(self, b, values_of_a):
        """b's law, if a is equally likely to be each of these values."""
        points = self.model.laws[1].ppf(np.linspace(0.02, 0.98, 25))
        check_shares(b, points, self.b_below(points, values_of_a).mean(axis=0), len(b) / 2)

    def check_shape(self, rows):
        """Whether a and b are extreme together as often as this copula makes them."""
        rng = np.random.default_rng(0)
        z = rng.multivariate_normal([0, 0], [[1, self.rho], [self.rho, 1]], 100_000)
        if self.df < np.inf:
            z /= np.sqrt(rng.chisquare(self.df, (len(z), 1)))
        wanted, found = (extremes_together(table) for table in (z, rows[:, :2]))
        assert abs(found - wanted) < 6 * (1 / self.model.worth(rows) + 1 / len(z)) ** 0.5


@dataclass
class Archimedean:
    """An Archimedean copula for the model's inputs a and b, from its distribution function."""

    model: Model
    family: str
    theta: float

    check_b_given = Copula.check_b_given

    def b_below(self, points, a):
        u = self.model.laws[0].cdf(np.atleast_1d(a))[:, None]
        v = self.model.laws[1].cdf(points)
        below, above = (plain_cdf(self.family, self.theta, u + step, v) for step in (-1e-6, 1e-6))
        return (above - below) / 2e-6

    def check_shape(self, rows):
        """Whether a and b are both low, and both high, as often as this copula makes them."""
        ranks = st.rankdata(rows[:, :2], axis=0) / len(rows)
        corners = {
            (ranks < 0.1).all(axis=1).mean(): plain_cdf(self.family, self.theta, 0.1, 0.1),
            (ranks > 0.9).all(axis=1).mean(): plain_cdf(self.family, self.theta, 0.9, 0.9) - 0.8,
        }
        for found, wanted in corners.items():
            assert abs(found - wanted) < 6 * (wanted / self.model.worth(rows)) ** 0.5


def extremes_together(table):
    distances = np.abs(st.rankdata(table, axis=0) / len(table) - 0.5)
    return np.corrcoef(distances.T)[0, 1]
