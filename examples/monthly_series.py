"""The next twelve months of a hydro plant's inflow and power price, learned from their history.

The history is imaginary. A wet month is followed by a low price, so revenue varies less than it
would if the two series were drawn apart.
"""

import matplotlib.pyplot as plt
import numpy as np

import covary

MONTHS = 12


def made_up_history(months=480):
    """Forty years, from a rule that covary is not told."""
    rng = np.random.default_rng(1)
    wetness, dearness = np.zeros((2, months + MONTHS))
    for now in range(MONTHS, len(wetness)):
        wetness[now] = 0.6 * wetness[now - 1] + 0.2 * wetness[now - 12] + rng.normal(0, 0.3)
        dearness[now] = 0.5 * dearness[now - 1] - 0.25 * wetness[now - 1] + rng.normal(0, 0.12)
    return {"inflow": 100 * np.exp(wetness[MONTHS:]), "price": 50 * np.exp(dearness[MONTHS:])}


def main(count=2**14):
    history = made_up_history()
    target = covary.fit(history, "parametric", lags=[1, 12])
    source = covary.prepare(target, "sobol | varta")
    paths = source.paths(count, MONTHS, start=history, rng=1)

    inflow, price = paths[:, :, 0], paths[:, :, 1]
    revenue = (inflow * price).sum(axis=1) / 1000
    apart = (inflow * np.random.default_rng(1).permutation(price)).sum(axis=1) / 1000
    low, high = np.percentile(revenue, [10, 90])
    print(f"Next year's revenue is {low:.0f} to {high:.0f} thousand, from P10 to P90.")
    print(f"Its deviation is {revenue.std():.1f}, and would be {apart.std():.1f} with no link.")

    figure, axes = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
    ahead = np.arange(1, MONTHS + 1)
    for place, (axis, name) in enumerate(zip(axes, target.names, strict=True)):
        bands = np.percentile(paths[:, :, place], [10, 50, 90], axis=0)
        axis.plot(np.arange(-35, 1), history[name][-36:], color="black", label="history")
        axis.fill_between(ahead, bands[0], bands[2], alpha=0.3, label="P10 to P90")
        axis.plot(ahead, bands[1], label="median")
        axis.set(xlabel="months from now", ylabel=name)
    axes[0].legend()
    figure.savefig("monthly_series.png", dpi=90)
    return target, revenue.std(), apart.std()


if __name__ == "__main__":
    main()
