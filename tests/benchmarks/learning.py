"""Learning from data"""

import numpy as np

import covary
from benchmarks.timing import least, once, peer, row, versus

ORDER = 10
ALIKE = 0.4 + 0.6 * np.eye(ORDER)
ROWS = 2000
DRAWN = 100_000


def table_of(pipeline):
    target = covary.Target(["normal(0, 1)"] * ORDER, ALIKE, "kendall")
    return covary.sample(target, ROWS, pipeline, rng=1).values


def joint_tail(rows):
    """The share of the rows in which a pair is in its lowest 2% together."""
    low = 1.0 * (rows < np.quantile(rows, 0.02, axis=0))
    return (low.T @ low)[np.triu_indices(ORDER, 1)].mean() / len(rows)


def choosing():
    for family in ("norta", "t-copula", "clayton"):
        table = table_of(family)
        seconds, target = once(lambda table=table: covary.fit(table, copula="auto"))
        truth = covary.Target(["normal(0, 1)"] * ORDER, ALIKE, "kendall")
        true = joint_tail(covary.sample(truth, 10 * DRAWN, family, rng=2).values)
        found = joint_tail(covary.sample(target, 10 * DRAWN, rng=2).values)
        also = f"chose `{target.pipeline or 'norta'}`; joint tail {found:.2%}, true {true:.2%}"
        row(f"`auto` on rows of `{family}`", seconds, seconds, " s", 10, also)


def vines():
    table = table_of("t-copula")
    rng = np.random.default_rng(1)
    normals = lambda: rng.standard_normal((DRAWN, ORDER))  # noqa: E731
    for copula in ("t", "empirical", "vine"):
        (seconds,) = least(lambda copula=copula: covary.fit(table, copula=copula), budget=2)
        row(f"`fit`, {copula}", seconds, seconds, " s")
        if copula != "t":
            source = covary.prepare(covary.fit(table, copula=copula))
            draw = lambda source=source: source.sample(DRAWN, 1)  # noqa: E731
            versus("its rows", draw, normals, "`standard_normal`", budget=2)
    if (pv := peer("pyvinecopulib")) is None:
        return
    u = pv.to_pseudo_obs(table)
    names = ("indep", "gaussian", "student", "clayton", "gumbel", "frank", "joe")
    families = [getattr(pv.families, name) for name in names]
    for method in ("mle", "itau"):
        controls = pv.FitControlsVinecop(families, parametric_method=method, num_threads=2)
        seconds, vine = once(lambda controls=controls: pv.Vinecop.from_data(u, controls))
        row(f"pyvinecopulib's fit, by {method}", seconds, seconds, " s")
    draw = lambda: vine.sample(DRAWN, num_threads=2)  # noqa: E731
    versus("its uniforms", draw, normals, "`standard_normal`", budget=2)


def paths():
    laws = {"rain": "gamma(2)", "flow": "lognormal(mean=20, sd=8)", "price": "normal(50, 5)"}
    lags = {1: {"flow": 0.7, "price": 0.6, ("flow", "rain"): 0.4}, 12: {"rain": 0.3}}
    source = covary.prepare(covary.Target(laws, {("flow", "price"): -0.3}, lags=lags))
    history = source.sample(12, 1).to_pandas()
    for count, steps, start in (
        (100_000, 12, None),
        (100_000, 12, history),
        (1000, 12, None),
        (100, 10_000, None),
    ):
        case = f"{count:,} paths of {steps:,} steps" + (
            ", from a start" if start is not None else ""
        )
        own = lambda c=count, s=steps, start=start: source.paths(c, s, start=start, rng=1)  # noqa: E731
        plain = lambda n=count * steps: source.sample(n, 1)  # noqa: E731
        versus(case, own, plain, "as many rows", 3, budget=2)


def refits():
    table = np.random.default_rng(1).gamma(2, size=(300, 3))
    for how in ("parametric", "empirical"):
        seconds, _ = once(lambda how=how: list(covary.bootstrap(table, 200, 1, marginals=how)))
        row(f"200 refits of 300 × 3, {how}", seconds, seconds, " s", 10)


def run():
    choosing()
    vines()
    paths()
    refits()
