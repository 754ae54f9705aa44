"""Small changes that must not cost much"""

import contextlib
import io
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import covary
import workload
from benchmarks.timing import one_thread, peak_bytes, row
from covary.cli import run as command

NORMAL = "normal(0, 1)"


def seconds_of(work):
    """CPU seconds. Quick work is run again, so that compiling is not counted."""
    times = []
    while len(times) < 2 and sum(times) < 6:
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def within(case, work, target, also=""):
    seconds = seconds_of(work)
    row(case, seconds, seconds, " s", target, also)
    return seconds


def against(case, work, baseline, unit, target):
    seconds = seconds_of(work)
    row(case, seconds, seconds / seconds_of(baseline), f"× {unit}", target)


def quiet_command(*arguments):
    with contextlib.redirect_stderr(io.StringIO()):
        assert command(list(map(str, arguments))) in (0, 1)


def chain(order, more=(), measure="spearman", pipeline=None):
    pairs = {(k, k + 1): 0.5 for k in range(order - 1)} | dict(more)
    return lambda: covary.prepare(covary.Target([NORMAL] * order, pairs, measure), pipeline)


def blanks(folder):
    full = workload.invalid_matrix(1000)
    holed = full.copy()
    for i, j in ((0, 1), (2, 3)):
        holed[i, j] = holed[j, i] = np.nan
    repairs = [lambda own=own: covary.repair(own) for own in (holed, full)]
    against("repair at order 1,000, with two blank pairs", *repairs, "the full matrix", 3)


def many_blanks(folder):
    matrix = workload.invalid_matrix(200)
    above = np.transpose(np.triu_indices(200, 1))
    i, j = np.random.default_rng(1).choice(above, 1000, replace=False).T
    matrix[i, j] = matrix[j, i] = np.nan
    within("repair at order 200, with 1,000 blank pairs", lambda: covary.repair(matrix), None)


def loop(folder):
    against(
        "a chain of 1,000, with a loop of four",
        chain(1000, {(0, 3): 0.3}),
        chain(1000),
        "the chain",
        2,
    )


def ring(folder):
    matrix = workload.matrix(3000)
    eigh = seconds_of(lambda: np.linalg.eigh(matrix))
    for case, more, target in (
        ("a chain of 3,000", {}, 5),
        ("the same as a ring", {(0, 2999): 0.5}, 15),
    ):
        seconds = seconds_of(chain(3000, more))
        row(case, seconds, seconds / eigh, "× `eigh`", target)


def kendall_command(folder):
    def sampling(measure):
        pairs = {(k, k + 1): 0.3 for k in range(299)}
        covary.Target([NORMAL] * 300, pairs, measure).save(folder / f"{measure}.toml")
        arguments = ("sample", folder / f"{measure}.toml", "-n", 1000, "-o", folder / "rows.csv")
        return lambda: quiet_command(*arguments)

    case = "`covary sample` in Kendall, a chain of 300"
    against(case, sampling("kendall"), sampling("spearman"), "Spearman", 3)


def kendall_ties(folder):
    def target():
        return covary.Target(
            workload.marginals(100), 0.6 * workload.matrix(100) + 0.4 * np.eye(100), "kendall"
        )

    within("Kendall with ties, 100 inputs", lambda: covary.prepare(target()), 10)


def unlike_events(folder):
    events = [f"bernoulli({chance:.5f})" for chance in np.linspace(0.05, 0.5, 500)]

    def preparing():
        return covary.prepare(covary.Target(events, 0.1 + 0.9 * np.eye(500), "pearson"))

    within("500 events of unlike chances, in Pearson", preparing, None)


def ranges(folder):
    target = covary.Target([NORMAL] * 20, 0.3 + 0.7 * np.eye(20), "spearman")
    source = covary.prepare(target, "t-copula")
    known = dict.fromkeys(target.names[:15], ("p90", None))
    within(
        "`t-copula` given 15 ranges above P90, 1,000 rows",
        lambda: source.given(known).sample(1000, 1),
        2,
    )


def long_lag(folder):
    lags = {1: {"a": 0.7, "b": 0.5, ("a", "b"): 0.3}, 730: {"a": 0.3, "b": 0.2}}
    target = covary.Target({"a": "gamma(2)", "b": NORMAL}, {("a", "b"): 0.4}, lags=lags)
    within("`varta`, two inputs, lags 1 and 730", lambda: covary.prepare(target), 5)


def missing(folder):
    rng = np.random.default_rng(1)
    full = rng.standard_normal((1000, 1000))
    holed = np.where(rng.random(full.shape) < 0.001, np.nan, full)
    fits = [lambda own=own: covary.fit(own) for own in (holed, full)]
    against("`fit` of 1,000 × 1,000, with 0.1% missing", *fits, "the full table", 2)


def empty_cells(folder):
    rng = np.random.default_rng(1)
    cells = np.char.mod("%.6g", rng.standard_normal((100_000, 20)))
    heading = ",".join(f"c{k}" for k in range(20))
    for name in ("full", "holed"):
        (folder / f"{name}.csv").write_text("\n".join([heading, *map(",".join, cells.tolist())]))
        cells[rng.integers(100_000, size=10), rng.integers(20, size=10)] = ""
    fits = [lambda name=name: covary.fit(folder / f"{name}.csv") for name in ("holed", "full")]
    against("`fit` of a CSV of 100,000 × 20, with ten empty cells", *fits, "the full table", 2)


def long_columns(folder):
    columns = np.random.default_rng(1).lognormal(size=(2, 1_000_000))

    def preparing(pipeline):
        return lambda: covary.prepare(covary.Target(list(columns), {(0, 1): 0.5}), pipeline)

    also = f"{peak_bytes(preparing('norta')) / 1e6:,.0f} MB at peak, for a target of 400"
    within("two empirical marginals of 1,000,000 values", preparing("norta"), 2, also)
    against("the same under `t-copula`", preparing("t-copula"), preparing("norta"), "`norta`", 3)


def chessboard(folder):
    within("`chessboard`, a chain of 1,000", chain(1000, pipeline="chessboard"), 30)


def check(folder):
    path = folder / "matrix.csv"
    np.savetxt(path, workload.matrix(1000), "%.6f", ",")
    within("`covary check` of a CSV matrix of order 1,000", lambda: quiet_command("check", path), 2)


JOBS = [blanks, many_blanks, loop, ring, kendall_command, kendall_ties, unlike_events]
JOBS += [ranges, long_lag, missing, empty_cells, long_columns, chessboard, check]


def run(jobs=JOBS):
    with tempfile.TemporaryDirectory() as folder, one_thread():
        for job in jobs:
            job(Path(folder))


if __name__ == "__main__":
    run([job for job in JOBS if job.__name__ in sys.argv[1:]])
