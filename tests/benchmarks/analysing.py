"""Analysis and reports"""

import tempfile
from pathlib import Path

import numpy as np

import covary
import workload
from benchmarks.timing import least, row
from covary import analysis


def summed(laws, correlation, measure="spearman", **more):
    names = [f"x{place}" for place in range(len(laws))]
    more.setdefault("sections", {"all": names})
    total = f"sum({', '.join(more['sections'])})"
    return covary.Target(laws, correlation, measure, outputs={"y": total}, **more)


def timed(case, work, target=None, also=lambda found: ""):
    found = work()
    (seconds,) = least(work, budget=0)
    row(case, seconds, seconds, " s", target, also(found))


def drivers():
    def widest(shares):
        return f"to ±{max(own.high - own.value for own in shares.values()):.3f}"

    smooth, alike = ["gamma(2)"] * 20, 0.4 + 0.6 * np.eye(20)
    cases = {
        "`norta`": (summed(smooth, workload.matrix(20)), "norta"),
        "`norta`, four of them tied": (
            summed(workload.marginals(20), workload.matrix(20)),
            "norta",
        ),
        "`t-copula`": (summed(smooth, workload.matrix(20)), "t-copula"),
        "`gumbel`": (summed(smooth, alike), "gumbel"),
    }
    for case, (target, pipeline) in cases.items():
        source = covary.prepare(target, pipeline)
        timed(
            f"`drivers`, 20 inputs, {case}",
            lambda s=source: analysis.drivers(s, "y", rng=1),
            10,
            widest,
        )
    s = covary.sample(summed(workload.marginals(20), workload.matrix(20)), 100_000, rng=1)
    timed("`drivers` from 100,000 rows", lambda: analysis.drivers(s, "y"))
    timed("`correlation_effects` from them", lambda: analysis.correlation_effects(s, "y", 0.9))


def ranges():
    def gaps(found):
        return f"{found.lowest / 9 - 1:+.2%} and {found.highest / 141.666 - 1:+.2%} from the bounds"

    def held(found):
        errors = [s.report.error for s in (found.lowest_sample, found.highest_sample)]
        return f"correlation to {max(errors):.0e}"

    pareto = summed(["genpareto(0.5, scale=0.5)"] * 8, None)
    work = lambda: analysis.quantile_range(pareto, "y", 0.99, keep_correlation=False, rng=1)  # noqa: E731
    timed("`quantile_range`, 200,000 × 8, marginals alone", work, 5, gaps)
    laws = [f"lognormal(mean=50, cv={0.4 + 0.15 * k})" for k in range(8)]
    for measure, level in (("spearman", 0.995), ("pearson", 0.9)):
        target = summed(laws, 0.25 + 0.75 * np.eye(8), measure)
        work = lambda t=target, level=level: analysis.quantile_range(t, "y", level, rng=1)  # noqa: E731
        timed(f"the same, keeping {measure}, at {level}", work, 5, held)


def reports(folder):
    target = summed(workload.marginals(124), workload.matrix(124))
    source = covary.prepare(target)
    for suffix, limit in (("html", 5), ("xlsx", None)):
        path = folder / f"report.{suffix}"
        # Each Sample is fresh, so that its correlations are measured in the time.
        work = lambda path=path: source.sample(100_000, 1).save_report(path)  # noqa: E731
        timed(
            f"100,000 × 124, drawn and written as .{suffix}",
            work,
            limit,
            lambda _, path=path: f"{path.stat().st_size / 1e6:.1f} MB",
        )
    laws = [f"event({0.002 + k / 1e6}, {100 + k % 900})" for k in range(10_000)]
    sections = {f"sector{k}": [f"x{place}" for place in range(k, 10_000, 10)] for k in range(10)}
    book = summed(laws, {(name, name): 0.2 for name in sections}, "gaussian", sections=sections)
    s, path = covary.prepare(book).select("y").sample(10_000, 1), folder / "book.html"
    timed(
        "the page of 10,000 inputs",
        lambda: s.save_report(path),
        None,
        lambda _: f"{path.stat().st_size / 1e6:.1f} MB",
    )


def run():
    drivers()
    ranges()
    with tempfile.TemporaryDirectory() as folder:
        reports(Path(folder))
