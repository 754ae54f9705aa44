"""Seeds, chunks, rows, processes and clusters all give the same rows."""

import multiprocessing
import operator
import pickle
import subprocess
import sys
from itertools import islice

import numpy as np
import pytest
import scipy.stats as st

import covary
import workload
from covary.steps import noise_loops
from helpers import UNIFORM, close, refused, same

LAWS = {"b": "gamma(2)", "a": "poisson(3)", "c": "lognormal(mu=0, sigma=1)"}
PAIRS = {("a", "b"): 0.5, ("b", "c"): -0.3}
TARGET = covary.Target(LAWS, PAIRS, "spearman")
STREAMING = [
    "norta",
    "t-copula",
    "chessboard",
    "antithetic | norta",
    "sobol | t-copula",
    "varta",
    "sobol | varta",
]


@pytest.mark.parametrize("pipeline", STREAMING)
def test_every_way_of_drawing_agrees(pipeline, monkeypatch):
    source = covary.prepare(TARGET, pipeline)
    whole = source.sample(70_000, rng=5).values
    same(source.sample(301, rng=5).values, whole[:301])
    for size in (999, 40_000):
        same(np.vstack([chunk.values for chunk in source.chunks(70_000, size, rng=5)]), whole)
    same(list(islice(source.rows(rng=5), 3000)), whole[:3000])
    same(pickle.loads(pickle.dumps(source)).sample(500, rng=5).values, whole[:500])
    monkeypatch.setenv("COVARY_THREADS", "1")
    same(source.sample(70_000, rng=5).values, whole)


@pytest.mark.parametrize("pipeline", [*STREAMING, "latin-hypercube | iman-conover-rk | swap"])
def test_listing_order_changes_nothing(pipeline):
    turned = covary.Target(dict(reversed(LAWS.items())), PAIRS, "spearman")
    close(
        covary.sample(turned, 500, pipeline, rng=1).values[:, ::-1],
        covary.sample(TARGET, 500, pipeline, rng=1).values,
        1e-9,
    )


@pytest.mark.parametrize(
    "pipeline", ["norta", "latin-hypercube | norta", "antithetic | norta", "sobol | norta"]
)
def test_common_random_numbers(pipeline):
    def rows(laws, pairs=PAIRS):
        return covary.sample(covary.Target(laws, pairs, "spearman"), 2000, pipeline, rng=1).values

    base = rows(LAWS)
    same(rows(LAWS | {"other": UNIFORM})[:, :3], base)
    same(rows(LAWS | {"c": "weibull(2)"})[:, :2], base[:, :2])
    nudged = rows(LAWS, PAIRS | {("b", "c"): -0.301})
    assert 0 < np.abs(np.log(nudged[:, 2] / base[:, 2])).max() < 0.01


def test_a_run_without_numba_gives_the_same_bits():
    code = (
        "import sys, covary\n"
        f"target = covary.Target({LAWS | {'d': 'event(0.3, pert(1, 2, 5))'}!r}, {PAIRS!r})\n"
        "first = covary.sample(target, 5000, rng=1).values\n"
        "assert not {'numba', 'scipy.stats', 'cvxpy', 'matplotlib'} & set(sys.modules)\n"
        "import numba\n"
        f"target = covary.Target({LAWS | {'d': 'event(0.3, pert(1, 2, 5))'}!r}, {PAIRS!r})\n"
        "assert (first == covary.sample(target, 5000, rng=1).values).all()"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_compiled_normals_are_numpys():
    own, seed = np.empty(3_000_000), np.random.SeedSequence(7)
    noise_loops.fill_normal(seed, own)
    same(own, np.random.Generator(np.random.SFC64(seed)).standard_normal(len(own)))


def test_seeds():
    source, sequence = covary.prepare(TARGET), np.random.SeedSequence(3)
    same(source.sample(9, sequence).values, source.sample(9, sequence).values)
    generator = np.random.default_rng(1)
    assert (source.sample(9, generator)["b"] != source.sample(9, generator)["b"]).all()
    assert (source.sample(9, (1, 0))["b"] != source.sample(9, (1, 1))["b"]).all()
    unseeded = source.sample(9)
    same(source.sample(9, unseeded.report.seed).values, unseeded.values)
    with refused("seed"):
        source.sample(9, -1)


def test_rows_have_names():
    row = next(covary.prepare(TARGET).rows(rng=1))
    assert (row.b, row.a, row.c) == row == pickle.loads(pickle.dumps(row))


def test_spawned_processes():
    source = covary.prepare(TARGET)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        there = pool.apply(operator.methodcaller("sample", 100, 4), [source])
    same(there.values, source.sample(100, 4).values)


def test_own_points():
    source = covary.prepare(covary.Target([st.gamma(2), st.norm()], {(0, 1): 0.6}, "gaussian"))
    u = np.random.default_rng(0).random((50, 2))
    z = st.norm.ppf(u) @ np.array([[3, 1], [1, 3]]) / 10**0.5
    close(source.transform(u).values, np.c_[st.gamma(2).ppf(st.norm.cdf(z[:, 0])), z[:, 1]], 1e-8)
    assert len(covary.prepare(TARGET, "t-copula").streams) == 4
    with refused(r"u\[0, 1\] is 2"):
        source.transform([[0.5, 2]])


def test_pipelines_that_cannot_stream_say_why():
    source = covary.prepare(TARGET, "latin-hypercube | norta")
    for call in (source.rows, lambda: source.chunks(10), lambda: source.to_dask(10)):
        with refused("whole table"):
            call()
    with refused("rows before"):
        covary.prepare(TARGET, "varta").to_dask(10)
    with refused("GB"):
        source.sample(10**12)


@pytest.mark.parametrize("pipeline", ["norta", "sobol | norta"])
def test_a_far_chunk_needs_none_before_it(pipeline):
    source = covary.prepare(TARGET, pipeline)
    same(source.to_dask(5000, rng=1, size=777).compute(), source.sample(5000, rng=1).values)
    far = [source._values(1, 10**13 - back, 10**13 + 5)[-5:] for back in (0, 20_000)]
    same(*far)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.long
def test_a_cluster_survives_a_lost_worker():
    import distributed

    source, n = covary.prepare(workload.target(4)), 600_000
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        rows = client.persist(source.to_dask(n, rng=1, size=7001))
        first = next(distributed.as_completed(distributed.futures_of(rows)))
        ((holder, *_),) = client.who_has([first]).values()
        next(
            n for n in cluster.workers.values() if n.worker_address == holder
        ).process.process._process.kill()
        same(rows.compute(), source.sample(n, rng=1).values)


def test_a_plugins_generator_serves_scipys_engines():
    class Halton(covary.Sampler):
        def draw(self, plan, noise):
            rng = pickle.loads(pickle.dumps(noise.generator("halton")))
            return covary.Result(st.qmc.Halton(2, rng=rng).random(noise.n))

    source = covary.prepare(covary.Target([UNIFORM] * 2), Halton)
    same(source.sample(64, 1).values, source.sample(64, 1).values)
    assert (source.sample(64, 1).values != source.sample(64, 2).values).all()
