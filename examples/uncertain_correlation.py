"""How much a model's P90 depends on correlations that are only guesses."""

import matplotlib.pyplot as plt
import numpy as np

import covary

COSTS = {
    "land": "lognormal(p10=8, p90=16)",
    "labour": "pert(10, 14, 25)",
    "materials": "lognormal(p10=9, p90=20)",
    "finance": "uniform(2, 8)",
}
GUESS = {("land", "labour"): 0.2, ("labour", "materials"): 0.5, ("materials", "finance"): 0.3}


def main(n=5000, count=200):
    common = {
        "common_noise": True,
        "rng": 1,
        "pipeline": "latin-hypercube | iman-conover-rk | swap",
    }
    studies = {
        "any valid matrix": covary.scenarios(COSTS, n, count, **common),
        "the guess ± 0.1": covary.scenarios(
            COSTS, n, count, around=GUESS, spread=0.1, fixed=[("labour", "materials")], **common
        ),
    }
    figure, axis = plt.subplots(figsize=(6, 3.2), layout="constrained")
    spreads = {}
    for name, samples in studies.items():
        p90 = [np.quantile(s.values.sum(axis=1), 0.9) for s in samples]
        spreads[name] = np.std(p90)
        print(f"{name}: P90 from {min(p90):.1f} to {max(p90):.1f}")
        axis.hist(p90, np.arange(46, 62, 0.3), alpha=0.7, label=name)
    axis.set(xlabel="P90 of the total cost", ylabel="scenarios")
    axis.legend()
    figure.savefig("uncertain_correlation.png", dpi=90)
    return spreads


if __name__ == "__main__":
    main()
