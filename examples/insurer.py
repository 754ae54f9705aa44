"""An insurer's capital under five copulas, which all meet the same rank correlations.

Storms strike the property, marine and catastrophe lines together. Under `grouped-t`, only those
three reach their extremes together. The other copulas treat all five lines alike.
"""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np

import covary

LINES = {
    "motor": "gamma(mean=100, sd=20)",
    "liability": "lognormal(mean=60, sd=30)",
    "property": "lognormal(mean=80, sd=30)",
    "marine": "lognormal(mean=40, sd=25)",
    "catastrophe": "lognormal(mean=15, sd=30)",
}
PIPELINES = (
    "frank",
    "norta",
    "grouped-t(sections=[storm], df=3)",
    "t-copula(df=3)",
    "gumbel",
)


def main(n=1_000_000):
    target = covary.Target(
        LINES,
        dict.fromkeys(combinations(LINES, 2), 0.25),
        "spearman",
        sections={"storm": ["property", "marine", "catastrophe"]},
        outputs={"total": "motor + liability + sum(storm)"},
    )
    figure, axis = plt.subplots(figsize=(6, 3.4), layout="constrained")
    periods = np.geomspace(2, 5000, 60)
    capital = {}
    for pipeline in PIPELINES:
        total = covary.sample(target, n, pipeline, rng=1)["total"]
        capital[pipeline] = np.quantile(total, 0.995) - total.mean()
        print(f"{pipeline}: capital for one year in 200 is {capital[pipeline]:.0f}")
        axis.semilogx(periods, np.quantile(total, 1 - 1 / periods), label=pipeline)
    axis.set(xlabel="return period (years)", ylabel="total loss")
    axis.legend()
    figure.savefig("insurer.png", dpi=90)
    return capital


if __name__ == "__main__":
    main()
