"""Reordering"""

from functools import partial

import numpy as np
import scipy.stats as st

import covary
import workload
from benchmarks.timing import least, once, one_thread, peak_bytes, peer, row, versus


def errors(values, measure="pearson"):
    order, values = values.shape[1], values if measure == "pearson" else st.rankdata(values, axis=0)
    gaps, coarse = (
        np.abs(np.corrcoef(values.T) - workload.matrix(order)),
        workload.is_discrete(order),
    )
    finer = gaps[~np.outer(coarse, coarse)].max()
    return f"error {gaps.max():.1e}, {finer:.0e} with a continuous column"


def run():
    for n, order, limit in ((1000, 10, 60), (10_000, 20, 6), (100_000, 20, 3), (20_000, 100, 80)):
        table, matrix = workload.table(n, order), workload.matrix(order)
        floor = partial(np.argsort, table, axis=0)
        for measure in ("pearson", "spearman"):
            work = partial(covary.reorder, table, matrix, measure, rng=1)
            versus(
                f"{n:,} × {order}, {measure}",
                work,
                floor,
                "`argsort`",
                limit,
                errors(work().values, measure),
            )
        shuffled = np.random.default_rng(1).permuted(table, axis=0)
        versus(
            "the same from shuffled columns, pearson",
            partial(covary.reorder, shuffled, matrix, rng=1),
            partial(np.argsort, shuffled, axis=0),
            "`argsort`",
            budget=2,
        )
    table, matrix = workload.table(100_000, 20), workload.matrix(20)
    work = partial(covary.reorder, table, matrix, rng=1)
    with one_thread():
        versus(
            "100,000 × 20 on one thread",
            work,
            partial(np.argsort, table, axis=0),
            "`argsort`",
            10,
            f"peak {peak_bytes(work) / table.nbytes:.1f} tables",
        )
    versus(
        "1,000,000 × 20",
        partial(covary.reorder, workload.table(10**6, 20), matrix, rng=1),
        work,
        "100,000 × 20",
        15,
    )
    if other := peer("probabilit.correlation"):
        table = np.random.default_rng(1).permuted(workload.table(10_000, 20), axis=0)
        (floor,) = least(partial(np.argsort, table, axis=0), budget=1)
        settings = {
            "`ImanConover`": other.ImanConover(),
            "`Composite`, defaults": other.Composite(random_state=1),
            "`Composite`, 10,000 iterations": other.Composite(
                iterations=10_000, tol=1e-9, random_state=1
            ),
        }
        for name, correlator in settings.items():
            seconds, values = once(partial(correlator.set_target(matrix), table))
            row(
                f"probabilit {name}, 10,000 × 20 shuffled",
                seconds,
                seconds / floor,
                "× `argsort`",
                also=errors(values),
            )
