"""Random matrices and exact moments"""

from functools import partial

import numpy as np

import covary
import workload
from benchmarks.timing import in_r, once, row, versus

COUNT = 5000


def run():
    normals = np.random.default_rng(1).standard_normal
    for order in (10, 50, 100):
        draw = partial(covary.random_correlation, order, COUNT, rng=1)
        onion = versus(
            f"`onion`, 5,000 of order {order}",
            draw,
            partial(normals, COUNT * order * (order - 1) // 2),
            "its normals",
            3,
        )
        for name in (
            "c-vine",
            "polar",
            "cholesky-mh(step=0.01, thinning=1, burn_in=1000)",
            "cholesky-mh",
        ):
            # The slowest runs are a tenth as long, and scaled up.
            share = 10 if name == "cholesky-mh" and order > 10 else 1
            covary.random_correlation(order, 1, name)
            seconds, result = once(
                partial(covary.random_correlation, order, COUNT // share, name, rng=1, details=True)
            )
            worth = result.details.get("effective_size")
            also = f"{seconds / worth * 1e6:,.0f} µs for each effective sample" if worth else ""
            row(f"`{name}`", seconds * share, seconds * share / onion, "× `onion`", also=also)
        repeats = 50_000 // order**2
        timed = [
            in_r("library(clusterGeneration)", f"for (k in 1:{repeats}) {call}; 0")
            for call in (
                f"genPositiveDefMat({order}, '{method}')" for method in ("onion", "c-vine")
            )
        ]
        if all(timed):
            seconds = min(timed)[0] * COUNT / repeats
            row("R's clusterGeneration, its quicker method", seconds, seconds / onion, "× `onion`")
    draw = partial(covary.random_correlation, 20, 1000, rng=1)
    versus("`cholesky-mh`, 1,000 of order 20", partial(draw, "cholesky-mh"), draw, "`onion`", 100)
    exact = partial(covary.exact_normal, np.zeros(50), workload.matrix(50), 100_000, rng=1)
    own = versus(
        "`exact_normal`, 100,000 × 50",
        exact,
        partial(normals, (100_000, 50)),
        "`standard_normal`",
        3,
    )
    if timed := in_r(
        "library(MASS)", "mvrnorm(1e5, rep(0, 50), 0.5 + diag(50) / 2, empirical=TRUE); 0"
    ):
        row("R's `mvrnorm(empirical=TRUE)`", timed[0], timed[0] / own, "× `exact_normal`")
