"""Repair"""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import cvxpy as cp
import numpy as np

import covary
import workload
from benchmarks.timing import in_r, least, once, peer, row, versus


def against_eigh(case, matrix, limit, repairer="nearest", **controls):
    results = []

    def work():
        results.append(covary.repair(matrix, repairer, **controls))

    own, base = least(work, partial(np.linalg.eigh, matrix), budget=6)
    details = results[-1].report.details
    also = (
        f"gap {details['gap'] / details['objective']:.0e}"
        if "gap" in details
        else f"distance {details['frobenius']:.7f}"
    )
    row(case, own, own / base, "× `eigh`", limit, also)
    return own


def plain_cvxpy(matrix, norm, solver):
    x = cp.Variable(matrix.shape, PSD=True)
    changes = (x - matrix)[np.triu_indices(len(matrix), 1)]
    return cp.Problem(cp.Minimize(cp.norm(changes, norm)), [cp.diag(x) == 1]).solve(solver=solver)


def run():
    for order in (100, 1000):
        matrix = workload.invalid_matrix(order)
        own = against_eigh(f"`nearest`, order {order:,}", matrix, 12 if order == 1000 else None)
        with tempfile.TemporaryDirectory() as folder:
            matrix.tofile(path := Path(folder) / "matrix")
            setup = (
                f"library(Matrix); a <- matrix(readBin('{path}', 'double', {order**2}), {order})"
            )
            if timed := in_r(setup, "norm(as.matrix(nearPD(a, corr=TRUE)$mat) - a, 'F')"):
                row(
                    "R's `nearPD`",
                    timed[0],
                    timed[0] / own,
                    "× `nearest`",
                    also=f"distance {timed[1]:.7f}",
                )
        if order == 100 and (tools := peer("statsmodels.stats.correlation_tools")):
            for name, options in (("defaults", {}), ("`n_fact=1`", {"n_fact": 1})):
                with warnings.catch_warnings(action="ignore"):
                    seconds, found = once(partial(tools.corr_nearest, matrix, **options))
                row(
                    f"statsmodels' `corr_nearest`, {name}",
                    seconds,
                    seconds / own,
                    "× `nearest`",
                    also=f"distance {np.linalg.norm(found - matrix):.7f}",
                )
    matrix, block = workload.invalid_matrix(500), np.arange(500) // 5
    fixed, weights = (
        block[:, None] == block,
        np.tril(np.random.default_rng(1).uniform(0.5, 5, matrix.shape)),
    )
    against_eigh(
        "`nearest`, order 500, fixed blocks",
        np.where(fixed, workload.matrix(500), matrix),
        150,
        fixed=fixed,
    )
    against_eigh("`nearest`, order 500, weights", matrix, 150, weights=weights)
    for order in (100, 500):
        for repairer in ("l1", "linf", "hybrid"):
            against_eigh(
                f"`{repairer}`, order {order}", workload.invalid_matrix(order), 1000, repairer
            )
    matrix = workload.invalid_matrix(60)
    for repairer, norm in (("l1", 1), ("linf", "inf")):
        for solver in ("SCS", "CLARABEL"):
            versus(
                f"plain cvxpy with {solver}, {repairer}, order 60",
                partial(plain_cvxpy, matrix, norm, solver),
                partial(covary.repair, matrix, repairer),
                f"`{repairer}`",
                budget=1,
            )
