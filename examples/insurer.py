"""An insurer's total loss, with the same correlations under a Gaussian and a t copula."""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np

import covary

LINES = {
    "motor": "gamma(mean=100, sd=20)",
    "property": "lognormal(mean=80, sd=30)",
    "liability": "lognormal(mean=60, sd=30)",
    "marine": "lognormal(mean=40, sd=25)",
    "catastrophe": "event(0.1, lognormal(mean=90, sd=40))",
}


def main(n=1_000_000):
    target = covary.Target(LINES, dict.fromkeys(combinations(LINES, 2), 0.25), "spearman")
    figure, axis = plt.subplots(figsize=(6, 3.4), layout="constrained")
    periods, capital = np.geomspace(2, 5000, 60), {}
    for pipeline in ("norta", "t-copula(df=4)"):
        total = covary.sample(target, n, pipeline, rng=1).values.sum(axis=1)
        capital[pipeline] = np.quantile(total, 0.995) - total.mean()
        print(f"{pipeline}: capital for one year in 200 is {capital[pipeline]:.0f}")
        axis.semilogx(periods, np.quantile(total, 1 - 1 / periods), label=pipeline)
    axis.set(xlabel="return period (years)", ylabel="total loss")
    axis.legend()
    figure.savefig("insurer.png", dpi=90)
    return capital


if __name__ == "__main__":
    main()
