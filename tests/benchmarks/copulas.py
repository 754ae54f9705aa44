"""Copulas and the joint law"""

import numpy as np

import covary
import workload
from benchmarks.timing import least, peer, row, versus

ROWS = 1_000_000
# The peers get fewer rows, and so does their baseline.
PEER_ROWS = 100_000
ORDER = 10
FAMILIES = ("clayton", "gumbel", "frank", "joe")
ALIKE = 0.4 + 0.6 * np.eye(ORDER)


def against_normals(case, work, target=None, rows=ROWS, also=""):
    rng = np.random.default_rng(1)
    baseline = lambda: rng.standard_normal((rows, ORDER))  # noqa: E731
    versus(case, work, baseline, "`standard_normal`", target, also, budget=2)


def archimedean(family):
    def prepare(measure):
        return covary.prepare(covary.Target(workload.marginals(ORDER), ALIKE, measure), family)

    source = prepare("spearman")
    against_normals(f"`{family}`, rows", lambda: source.sample(ROWS, 1), 2)
    measures = ("pearson", "spearman", "kendall")
    times = least(*[lambda measure=measure: prepare(measure) for measure in measures], budget=0)
    slowest = measures[int(np.argmax(times))]
    row(f"`{family}`, matching", max(times), max(times), " s", 2, f"slowest in {slowest}")


def grouped():
    names = [f"x{place}" for place in range(ORDER)]
    sections = {"first": names[:4], "second": names[4:8]}
    target = covary.Target(workload.marginals(ORDER), workload.matrix(ORDER), sections=sections)
    own, plain = (covary.prepare(target, name) for name in ("grouped-t(df=[3, 8])", "t-copula"))
    draws = (lambda: own.sample(ROWS, 1), lambda: plain.sample(ROWS, 1))
    versus("`grouped-t`, rows", *draws, "`t-copula`", 1.5, budget=2)


def joint_law(pipeline, targets=(None, None)):
    source = covary.prepare(covary.Target(["normal(0, 1)"] * ORDER, ALIKE, "spearman"), pipeline)
    rows = ROWS if pipeline == "norta" else PEER_ROWS
    x = source.sample(rows, 1).values
    u = source.to_uniform(x)
    against_normals(f"`{pipeline}`, `logpdf`", lambda: source.logpdf(x), targets[0], rows)
    against_normals(f"`{pipeline}`, `to_uniform`", lambda: source.to_uniform(x), targets[1], rows)
    against_normals(f"`{pipeline}`, `from_uniform`", lambda: source.from_uniform(u), None, rows)


def statsmodels():
    if (api := peer("statsmodels.distributions.copula.api")) is None:
        return
    for family, theta in (("Clayton", 0.76), ("Gumbel", 1.38), ("Frank", 2.6)):
        copula = getattr(api, f"{family}Copula")(theta, k_dim=ORDER)
        against_normals(f"statsmodels' {family}, uniforms alone", lambda c=copula: c.rvs(ROWS))


def openturns():
    if (ot := peer("openturns")) is None:
        return
    source = covary.prepare(covary.Target(["normal(0, 1)"] * ORDER, ALIKE, "gaussian"))
    copula = ot.NormalCopula(ot.CorrelationMatrix(ALIKE.tolist()))
    law = ot.JointDistribution([ot.Normal()] * ORDER, copula)
    x = source.sample(PEER_ROWS, 1).values
    points = ot.Sample(np.ascontiguousarray(x))
    gap = np.abs(np.ravel(law.computeLogPDF(points)) - source.logpdf(x)).max()
    work = lambda: law.computeLogPDF(points)  # noqa: E731
    against_normals("OpenTURNS' Gaussian log-density", work, None, PEER_ROWS, f"gap {gap:.0e}")
    few = x[: PEER_ROWS // 100]
    work = lambda: [law.computeSequentialConditionalCDF(own) for own in few]  # noqa: E731
    gap = np.abs(np.array(work()) - source.to_uniform(few)).max()
    against_normals("OpenTURNS' Rosenblatt, row by row", work, None, len(few), f"gap {gap:.0e}")


def run():
    for family in FAMILIES:
        archimedean(family)
    statsmodels()
    grouped()
    joint_law("norta", targets=(4, 8))
    joint_law("t-copula")
    joint_law("gumbel")
    openturns()
