"""A third party's copula. It is Clayton's in plain formulas, so the built-in one is its oracle."""

import dask
import numpy as np
import pytest

import covary
import covary.testing
from helpers import UNIFORM, agrees_with_report, close, refused, same, told, warned

SMOOTH = ["gamma(2)", "lognormal(mu=0, sigma=0.5)"]
TIED = ["poisson(2)", "bernoulli(0.3)"]
each_measure = pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])


class OnlyDraws(covary.Copula):
    parameter_range = (0.01, 15.0)

    def uniforms(self, theta, own, shared):
        rows = own.copy()
        for k in range(1, own.shape[1]):
            total = (rows[:, :k] ** -theta - 1).sum(axis=1) + 1
            rise = own[:, k] ** (-theta / (1 + k * theta)) - 1
            rows[:, k] = (1 + total * rise) ** (-1 / theta)
        return rows


class WithCdf(OnlyDraws):
    def cdf(self, theta, u, v):
        return (u**-theta + v**-theta - 1) ** (-1 / theta)


class WithAll(WithCdf):
    def conditional_cdf(self, theta, u):
        earlier = (u[:, :-1] ** -theta - 1).sum(axis=1) + 1
        return (1 + (u[:, -1] ** -theta - 1) / earlier) ** (1 - u.shape[1] - 1 / theta)

    def logpdf(self, theta, u):
        d = u.shape[1]
        total = (u**-theta - 1).sum(axis=1) + 1
        constant = np.log1p(theta * np.arange(d)).sum()
        return constant - (1 + theta) * np.log(u).sum(axis=1) - (d + 1 / theta) * np.log(total)

    def kendall(self, theta):
        return theta / (theta + 2)


def pair(laws, value=0.4, measure="spearman"):
    return covary.Target(laws, {(0, 1): value}, measure)


def trio():
    return covary.Target([*SMOOTH, UNIFORM], 0.4 + 0.6 * np.eye(3), "spearman")


def theta_of(source):
    (theta,) = source.report.details["theta"].values()
    return theta


class Changed(WithAll):
    """Tests replace some of its members."""


@pytest.fixture
def changed(monkeypatch):
    def change(members):
        for name, member in members.items():
            monkeypatch.setattr(Changed, name, member)
        return Changed()

    return change


@each_measure
@pytest.mark.parametrize("laws", [SMOOTH, TIED])
def test_a_cdf_is_enough_to_match_exactly(laws, measure):
    target = pair(laws, 0.4, measure)
    source = covary.prepare(target, WithCdf())
    assert source.report.status == "exact"
    assert source.report.tolerance <= (1e-4 if laws is TIED and measure == "kendall" else 1e-6)
    close(theta_of(source), theta_of(covary.prepare(target, "clayton")), 1e-5)
    assert agrees_with_report(source, 80_000)


def test_tail_dependence_is_read_off_the_cdf():
    source = covary.prepare(pair(SMOOTH, 0.5, "kendall"), WithCdf())
    (tails,) = source.report.details["tail_dependence"].values()
    close([tails["lower"], tails["upper"]], [2**-0.5, 0], 1e-3)


@each_measure
@pytest.mark.parametrize("laws", [SMOOTH, TIED])
@pytest.mark.long("laws1")
def test_a_copula_that_only_draws_states_its_true_error(laws, measure):
    source = covary.prepare(pair(laws, 0.4, measure), OnlyDraws())
    report = source.report
    assert report.status == "exact" and 1e-6 < report.tolerance < 0.02
    # The stated error covers the true one if the true parameters on either side bracket this one.
    low, high = (
        theta_of(covary.prepare(pair(laws, 0.4 + side * report.tolerance, measure), "clayton"))
        for side in (-1, 1)
    )
    assert low < theta_of(source) < high


def test_a_request_beyond_the_range_gets_its_end():
    with warned("one parameter"):
        source = covary.prepare(pair(SMOOTH, 0.95, "kendall"), WithAll())
    assert source.report.status == "approximated" and "grouped-t" in told(source.report)
    close(source.report.expected[0, 1], 15 / 17, 1e-9)


def test_further_methods_unlock_the_joint_law():
    own, builtin = covary.prepare(trio(), WithAll()), covary.prepare(trio(), "clayton")
    x = builtin.sample(200, rng=1).values
    close(own.logpdf(x), builtin.logpdf(x), 1e-5)
    u = own.to_uniform(x, order=["x2", "x0", "x1"])
    close(u, builtin.to_uniform(x, order=["x2", "x0", "x1"]), 1e-6)
    close(own.from_uniform(u, order=["x2", "x0", "x1"]), x, 1e-8)


@pytest.mark.parametrize("known", [{"x2": 0.1}, {"x2": (None, 0.2)}])
def test_a_conditional_law_unlocks_given(known):
    own, builtin = (
        covary.prepare(trio(), copula).given(known).sample(4000, rng=seed)["x0"]
        for seed, copula in enumerate([WithAll(), "clayton"])
    )
    error = np.hypot(own.std(), builtin.std()) / 4000**0.5
    close(own.mean(), builtin.mean(), 5 * error)
    assert own.mean() < 2 - 10 * error


def test_what_a_copula_lacks_is_refused_by_name():
    source = covary.prepare(pair(SMOOTH), WithCdf())
    with refused("no method `logpdf`"):
        source.logpdf([[1, 1]])
    with refused("no method `conditional_cdf`"):
        source.to_uniform([[1, 1]])
    with refused("cannot honour given"):
        source.given({"x0": 1})


def test_points_chunks_and_dask_need_no_help():
    source = covary.prepare(trio(), covary.Pipeline("sobol", WithCdf()))
    whole = source.sample(2**14, rng=1).values
    # Independent rows would miss by some 2e-3.
    close(whole[:, 2].mean(), 0.5, 2e-4)
    same(np.vstack([chunk.values for chunk in source.chunks(2**14, 5000, rng=1)]), whole)
    with dask.config.set(scheduler="threads"):
        same(source.to_dask(2**14, rng=1).compute(), whole)


def test_a_users_own_gumbel_keeps_its_name(own_registry):
    covary.register(WithCdf, "gumbel")
    target = pair(SMOOTH, 0.6, "kendall")
    close(theta_of(covary.prepare(target, "gumbel")), 3, 1e-4)
    close(theta_of(covary.prepare(target, "covary.gumbel")), 2.5, 1e-6)


@pytest.mark.parametrize(
    ("members", "fault"),
    [
        ({"parameter_range": (0, np.inf)}, "two finite numbers"),
        ({"uniforms": covary.Copula.uniforms}, "no method `uniforms`"),
        ({"uniforms": lambda self, theta, own, shared: own[:, :1]}, "returned the shape"),
        ({"uniforms": lambda self, theta, own, shared: 2 * own}, r"outside \[0, 1\]"),
        ({"cdf": lambda self, theta, u, v: u * np.nan}, "NaN from `cdf`"),
        ({"cdf": lambda self, theta, u, v: 1 / 0}, "ZeroDivisionError"),
    ],
)
def test_a_fault_names_the_plugin(changed, members, fault):
    with refused(fault) as caught:
        covary.sample(pair(SMOOTH), 100, changed(members), rng=1)
    assert "changed" in str(caught.value).lower()


def doubled(method):
    return lambda self, theta, *others: method(self, 2 * theta, *others)


def reversed_range(self, theta, own, shared):
    return WithAll.uniforms(self, 15.01 - theta, own, shared)


def last_left_alone(self, theta, own, shared):
    return np.column_stack([WithAll.uniforms(self, theta, own[:, :2], shared), own[:, 2:]])


@pytest.mark.parametrize(
    ("members", "fault"),
    [
        ({"uniforms": lambda self, theta, own, shared: own**1.1}, "not uniform"),
        ({"uniforms": last_left_alone}, "does not treat its inputs alike"),
        ({"uniforms": reversed_range}, "falls as its parameter rises"),
        *[
            ({name: doubled(getattr(WithAll, name))}, f"`{name}` is not")
            for name in ("cdf", "kendall", "logpdf", "conditional_cdf")
        ],
    ],
)
def test_check_catches_a_wrong_family(changed, members, fault):
    with pytest.raises(AssertionError, match=fault):
        covary.testing.check(changed(members))


@pytest.mark.parametrize("family", [OnlyDraws, WithAll])
@pytest.mark.long("OnlyDraws")
def test_check_passes_a_right_family(family):
    covary.testing.check(family)
