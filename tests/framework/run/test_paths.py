"""Many replications of a series at once, against the formulas of a Gaussian autoregression."""

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import covary
from helpers import close, refused, same, warned

NORMAL = "normal(0, 1)"
N = 2**16
# Five standard errors of the mean of N values whose deviation is 1.
ERROR = 5 / N**0.5


def series(slope=0.8, pipeline=None, **more):
    return covary.prepare(covary.Target({"x": NORMAL}, lags={1: slope}, **more), pipeline)


def correlation(a, b):
    return np.corrcoef(a, b)[0, 1]


each_points = pytest.mark.parametrize(
    "points", ["", "sobol | ", "antithetic | ", "latin-hypercube | "]
)


@each_points
def test_paths_are_stationary_with_their_lags(points):
    lags = {1: {"flow": 0.7, ("flow", "rain"): 0.5}, 3: {"flow": 0.5}}
    laws = {"rain": "gamma(2)", "still": 3, "flow": NORMAL}
    target = covary.Target(laws, {("rain", "flow"): 0.2}, lags=lags, outputs={"sum": "rain + flow"})
    paths = covary.prepare(target, points + "varta").paths(N, 5, rng=1)
    assert paths.shape == (N, 5, 4)
    rain, still, flow, total = paths.transpose(2, 1, 0)
    same(total, rain + flow)
    assert (still == 3).all()
    for step in (0, 4):
        assert stats.kstest(rain[step], stats.gamma(2).cdf).pvalue > 1e-7
    seen = [(flow[0], rain[0]), (flow[1], flow[0]), (flow[1], rain[0]), (flow[3], flow[0])]
    close([correlation(*pair) for pair in seen], [0.2, 0.7, 0.5, 0.5], 1.5 * ERROR)


@each_points
def test_paths_go_on_from_the_last_value(points):
    paths = series(pipeline=points + "varta").paths(N, 6, start={"x": 2}, rng=1)[:, :, 0]
    kept = 0.8 ** np.arange(1, 7)
    close(paths.mean(axis=0), 2 * kept, ERROR)
    close(paths.var(axis=0), 1 - kept**2, 2 * ERROR)


def test_earlier_values_are_used_or_drawn():
    source = covary.prepare(covary.Target({"x": NORMAL}, lags={1: 0.5, 2: 0.7}))
    # The Yule-Walker slopes are 0.2 and 0.6.
    cases = [
        ([9, 1, -1], 0.4, 0.48),
        ([1, -1], 0.4, 0.48),
        (-1, -0.5, 0.75),
        ([1, None], 0.7, 0.51),
    ]
    for start, mean, variance in cases:
        first = source.paths(N, 1, start={"x": start}, rng=1)
        close([first.mean(), first.var()], [mean, variance], 1.5 * ERROR)
    frame = pd.DataFrame({"month": ["May", "June", "July"], "x": [0, 1, -1]})
    same(source.paths(5, 2, start=frame, rng=1), source.paths(5, 2, start={"x": [1, -1]}, rng=1))


def test_a_start_of_tied_values_agrees_with_a_long_run():
    target = covary.Target(
        {"on": "bernoulli(0.3)"}, measure="gaussian", lags={1: 0.9, 2: 0.85, 3: 0.8}
    )
    source = covary.prepare(target)
    runs = source.paths(8 * N, 4, rng=1)[:, :, 0]
    for start in ([1, 1, 1], [0, 1, 0], [1, 0, 1]):
        after = runs[(runs[:, :3] == start).all(axis=1), 3]
        drawn = source.paths(8000, 1, start={"on": start}, rng=2)
        close(drawn.mean(), after.mean(), 2.5 * (1 / 8000 + 1 / len(after)) ** 0.5)


def test_points_save_variance_across_paths():
    def spread(points):
        source = series(0.6, points + "varta", outputs={"y": "exp(x / 2)"})
        means = [source.paths(256, 12, rng=seed)[:, :, 1].mean() for seed in range(40)]
        close(np.mean(means), np.exp(1 / 8), 5 * np.std(means) / 40**0.5)
        return np.var(means)

    plain = spread("")
    assert plain > 10 * spread("sobol | ")
    assert plain > 4 * spread("latin-hypercube | ")
    assert plain > 3 * spread("antithetic | ")


@pytest.mark.parametrize("points", ["sobol", "antithetic"])
def test_such_points_are_still_refused_for_one_series(points):
    source = series(pipeline=f"{points} | varta")
    for use in (lambda: source.sample(10), lambda: source.chunks(10), source.rows):
        with refused("wrong law.*source.paths"):
            use()


def test_a_seed_repeats_its_paths_and_more_paths_extend_them():
    source = series()
    many = source.paths(30_000, 7, rng=1)
    same(source.paths(100, 7, rng=1), many[:100])
    assert len(np.unique(many)) == many.size
    assert source.paths(0, 7).shape == (0, 7, 1) and source.paths(3, 0).shape == (3, 0, 1)


@pytest.mark.parametrize(
    "rest", ["norta", "sobol | norta", "latin-hypercube | iman-conover-rk", "varta"]
)
def test_a_section_with_no_lags_has_independent_steps(rest):
    laws = dict.fromkeys("xab", NORMAL)
    target = covary.Target(laws, {("a", "b"): 0.5}, lags={1: {"x": 0.8}}, sections={"s": ["x"]})
    paths = covary.prepare(target, f"s: varta; {rest}").paths(N // 4, 3, start={"x": 2}, rng=1)
    x, a, b = paths.transpose(2, 1, 0)
    close(x[0].mean(), 1.6, 2 * ERROR)
    seen = [correlation(a[0], b[0]), correlation(a[0], a[1]), correlation(a[1] ** 2, a[2] ** 2)]
    close(seen, [0.5, 0, 0], 2 * ERROR)


def test_another_sampler_of_lags_draws_a_run_for_each_path():
    @attrs.frozen
    class Repeats(covary.Sampler):
        honours = frozenset({"pearson", "lags"})

        def draw(self, plan, noise):
            return covary.Result(np.full((noise.n, 1), noise.normal(["x"])[0, 0]))

    source = series(1, Repeats())
    paths = source.paths(20, 4, rng=1)[:, :, 0]
    assert (paths == paths[:, :1]).all() and len(np.unique(paths)) == 20
    with refused("cannot start from values of x"):
        source.paths(20, 4, start={"x": 1})


def test_the_end_of_a_range_is_warned_of():
    source = covary.prepare(covary.Target({"x": "uniform(0, 1)"}, lags={1: 0.8}))
    with warned("very end of its range"):
        assert source.paths(1000, 1, start={"x": 1}, rng=1).mean() > 0.9
    with refused("start: 'x': x = 2 is impossible"):
        source.paths(10, 1, start={"x": 2})


def test_bad_paths_are_refused():
    plain = covary.prepare(covary.Target({"x": NORMAL}))
    calls = {
        "start: .*'y'": lambda: series().paths(5, 5, start={"y": 1}),
        "as a dict": lambda: series().paths(5, 5, start=3),
        "must be a number": lambda: series().paths(5, 5, start={"x": "high"}),
        "steps": lambda: series().paths(5, -1),
        "memory|GB|TB": lambda: series().paths(10**8, 10**6),
        "has no lags": lambda: plain.paths(5, 5, start={"x": 1}),
        "out of line": lambda: plain.where("x > 0").paths(5, 5),
    }
    for message, call in calls.items():
        with refused(message):
            call()
