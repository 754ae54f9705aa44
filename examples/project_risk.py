"""A project's cost and schedule with risk events, and a tornado plot of what drives the cost."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import covary

TARGET = covary.load(Path(__file__).with_name("project.toml"))


def weeks(s):
    return s["groundworks_weeks"] + s["structure_weeks"] + s["supplier_delay"] + 2 * s["flood"]


def cost(s):
    works = s["groundworks"] + s["structure"] * (0.7 + 0.3 * s["steel_price"]) + s["fit_out"]
    return works + s["flood"] + 0.08 * weeks(s)


def main():
    source = covary.prepare(TARGET)
    rows, apart = (
        source.sample(100_000, rng=1),
        covary.sample(TARGET.with_correlation(None), 100_000, rng=1),
    )
    p90, independent_p90 = np.quantile(cost(rows), 0.9), np.quantile(cost(apart), 0.9)
    print(f"P90 cost {p90:.1f} (with independent inputs {independent_p90:.1f})")
    print(f"P90 duration {np.quantile(weeks(rows), 0.9):.0f} weeks")

    # Holding one input low or high also moves the inputs that are correlated with it.
    def mean_given(name, span):
        return cost(source.given({name: span}).sample(20_000, rng=2)).mean()

    swings = {
        name: (mean_given(name, (None, "p10")), mean_given(name, ("p90", None)))
        for name in TARGET.names
    }
    names = sorted(swings, key=lambda name: swings[name][1] - swings[name][0])
    mean, (low, high) = cost(rows).mean(), np.array([swings[name] for name in names]).T
    figure, axis = plt.subplots(figsize=(7, 3.5), layout="constrained")
    axis.barh(names, low - mean, left=mean, label="input at or below its P10")
    axis.barh(names, high - mean, left=mean, label="input at or above its P90")
    axis.set_xlabel("mean cost (millions)")
    figure.legend(loc="outside upper center", ncols=2)
    figure.savefig("project_risk.png", dpi=90)
    return p90, independent_p90


if __name__ == "__main__":
    main()
