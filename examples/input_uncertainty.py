"""How much of the doubt about a queue's mean wait comes from having little data.

The gaps between arrivals and the service times were each measured 300 times. A long run makes
the fitted model's answer look precise. Refits to resampled data show how little it is worth.
"""

import matplotlib.pyplot as plt
import numpy as np

import covary

FAMILIES = {"gap": "exponential", "service": "gamma"}
# For Poisson arrivals, by the formula of Pollaczek and Khinchine: λ E[S²] / (2 (1 - λ E[S])).
TRUE_WAIT = 0.735 / (2 * (1 - 0.7))


def made_up_measurements(count=300):
    rng = np.random.default_rng(1)
    return {"gap": rng.exponential(1, count), "service": rng.gamma(2, 0.35, count)}


def mean_wait(target, customers, seed):
    """Lindley's recursion: the wait is how far a random walk stands above its lowest point."""
    s = covary.sample(target.with_correlation(None), customers, rng=seed)
    walk = np.append(0, np.cumsum(s["service"] - s["gap"]))
    return (walk - np.minimum.accumulate(walk)).mean()


def main(refits=200, customers=200_000):
    data = made_up_measurements()
    fitted = covary.fit(data, families=FAMILIES)
    reruns = [mean_wait(fitted, customers, seed) for seed in range(refits)]
    targets = covary.bootstrap(data, refits, rng=1, families=FAMILIES)
    refitted = [mean_wait(target, customers, seed) for seed, target in enumerate(targets)]

    ranges = {}
    figure, axis = plt.subplots(figsize=(6, 3.2), layout="constrained")
    for label, waits in (("one fit, run again", reruns), ("refits", refitted)):
        ranges[label] = low, high = np.percentile(waits, [2.5, 97.5])
        print(f"{label}: the mean wait is {low:.2f} to {high:.2f}")
        axis.hist(waits, np.arange(0.4, 3, 0.04), alpha=0.6, label=label)
    axis.axvline(TRUE_WAIT, color="black", ls="--", label="the truth")
    axis.set(xlabel="mean wait", ylabel="runs")
    axis.legend()
    figure.savefig("input_uncertainty.png", dpi=90)
    return ranges


if __name__ == "__main__":
    main()
