"""Drawing"""

from collections import deque
from functools import partial
from itertools import islice
from unittest import mock

import numpy as np
import scipy.stats as st

import covary
import workload
from benchmarks.timing import least, one_thread, peak_bytes, peer, row, versus
from covary.account.checking.audit import Audit
from covary.account.checking.verdict import Verdict

N, ORDER = 1_000_000, 20


def by_hand(n, order=ORDER):
    z = np.random.default_rng(1).multivariate_normal(
        np.zeros(order), workload.matrix(order), n, method="cholesky"
    )
    return np.column_stack(
        [law.ppf(u) for law, u in zip(workload.marginals(order), st.norm.cdf(z).T, strict=True)]
    )


def in_openturns(ot):
    laws = [
        ot.LogNormal(0, 0.5),
        ot.Gamma(2, 1),
        ot.Beta(2, 5, 0, 1),
        ot.WeibullMin(1, 1.5),
        ot.Student(6),
        ot.Triangular(0, 0.3, 1),
        ot.Poisson(4),
        ot.Polya(5, 0.6),
        ot.Uniform(0, 1),
        ot.Normal(),
    ]
    copula = ot.NormalCopula(ot.CorrelationMatrix(workload.matrix(ORDER)))
    return ot.JointDistribution(laws * 2, copula)


def error(values):
    return f"error {np.abs(np.corrcoef(np.asarray(values).T) - workload.matrix(ORDER)).max():.3f}"


def checks():
    """What the check of the rows adds to `covary.sample`, set-up included."""

    def unchecked(work):
        with (
            mock.patch.object(Audit, "of_pilot", lambda *_: Verdict()),
            mock.patch.object(Audit, "of_sampled_table", lambda *_: None),
            mock.patch("covary.run.accountant.facts_of", lambda *_: ()),
        ):
            work()

    for measure in ("pearson", "spearman"):
        small = partial(covary.sample, workload.target(5, measure), 1000, rng=1)
        checked, plain = least(small, partial(unchecked, small))
        added = 1e3 * (checked - plain)
        row(f"the check of a model of 5 inputs, {measure}", checked, added, " ms added", 5)
        large = partial(covary.sample, workload.target(ORDER, measure), N, rng=1)
        checked, plain = least(large, partial(unchecked, large), budget=8)
        added = 100 * (checked / plain - 1)
        row(f"the check of 1,000,000 × 20, {measure}", checked, added, "% added", 10)


def run():
    checks()
    floor, target = (
        partial(np.random.default_rng(1).standard_normal, (N, ORDER)),
        workload.target(ORDER),
    )
    norta = partial(covary.prepare(target).sample, N, 1)
    facts = f"{error(norta())}, peak {peak_bytes(norta) / (8 * N * ORDER):.2f} tables"
    with one_thread():
        versus(
            "`norta`, 1,000,000 × 20, one thread", norta, floor, "`standard_normal`", 1.7, facts, 8
        )
    versus("the same, all threads", norta, floor, "`standard_normal`", 0.5, budget=8)
    for name, limit in (("chessboard", 2), ("t-copula", 4), ("sobol | norta", 2)):
        other = partial(covary.prepare(target, name).sample, N, 1)
        with one_thread():
            versus(
                f"`{name.replace(' | ', '` into `')}`, one thread",
                other,
                norta,
                "`norta`",
                limit,
                budget=8,
            )
    versus(
        "SciPy by hand, unmatched",
        partial(by_hand, N),
        floor,
        "`standard_normal`",
        also=error(by_hand(N)),
    )
    if ot := peer("openturns"):
        joint = in_openturns(ot)
        for threads in (1, 2):
            ot.TBB.SetThreadsNumber(threads)
            also = error(joint.getSample(N)) if threads == 1 else ""
            versus(
                f"OpenTURNS, unmatched, threads: {threads}",
                partial(joint.getSample, N),
                floor,
                "`standard_normal`",
                also=also,
            )
    versus(
        "ten times the rows", partial(covary.prepare(target).sample, 10 * N, 1), norta, "`norta`"
    )
    wide = covary.prepare(workload.target(200))
    versus("ten times the inputs", partial(wide.sample, N, 1), norta, "`norta`")

    source = covary.prepare(workload.target(5))
    (seconds,) = least(lambda: deque(islice(source.rows(rng=1), N), 0))
    (scipys,) = least(partial(by_hand, 1, 5), budget=1)
    row(
        "`rows`, 1,000,000 of 5 inputs",
        seconds,
        seconds,
        " µs a row",
        1.5,
        f"SciPy by hand {scipys * 1e6:,.0f} µs",
    )
    stressed = source.given({"x0": ("p99.9999", None)})
    versus(
        "`given` a range of probability 1e-6",
        partial(stressed.sample, N, 1),
        partial(source.sample, N, 1),
        "a plain draw",
        5,
    )
