"""The loss of an imaginary loan book in one year, with a market factor and one for each sector."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import covary

SECTORS = ["building", "energy", "farming", "retail", "shipping"]
# The chance of default in each grade of rating.
GRADES = [0.001, 0.003, 0.01, 0.03, 0.08]


def loan_book(obligors):
    """What a bank would export: a row for each obligor, with what is lost if it defaults."""
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "obligor": [f"loan {k}" for k in range(obligors)],
            "sector": rng.choice(SECTORS, obligors),
            "pd": rng.choice(GRADES, obligors, p=[0.15, 0.3, 0.3, 0.2, 0.05]),
            "exposure": rng.lognormal(4, 0.8, obligors).round(1),
        }
    )


def main(obligors=10_000, n=100_000):
    book = loan_book(obligors)
    book.to_csv("loans.csv", index=False)
    # Two obligors have an asset correlation of 0.16, or of 0.25 if they share a sector.
    factors = covary.Factors({sector: {"market": 0.4, sector: 0.3} for sector in SECTORS})
    target = covary.load("loans.csv", factors, "gaussian")
    # Only the total is kept, so the rows of all the obligors are never held at once.
    sample = covary.prepare(target).select("total").sample(n, rng=1)
    print(sample.summary([50, 99, 99.9]))

    loss = sample["total"]
    figure, axis = plt.subplots(figsize=(6, 3.4), layout="constrained")
    axis.hist(loss, bins=100, log=True)
    axis.axvline(np.quantile(loss, 0.999), color="black", label="99.9% value at risk")
    axis.set(xlabel="loss", ylabel="years")
    axis.legend()
    figure.savefig("credit_portfolio.png", dpi=90)
    return book, loss


if __name__ == "__main__":
    main()
