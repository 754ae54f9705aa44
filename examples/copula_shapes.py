"""Scatter plots: swaps keep a copula's shape, and a chessboard stays near the Gaussian one."""

import warnings

import matplotlib.pyplot as plt
from scipy.stats import spearmanr

import covary


def plot(samples, pairs, path):
    figure, axes = plt.subplots(
        len(pairs),
        len(samples),
        figsize=(2.7 * len(samples), 2.6 * len(pairs)),
        squeeze=False,
        layout="constrained",
    )
    for column, (title, s) in zip(axes.T, samples.items(), strict=True):
        for axis, (i, j) in zip(column, pairs, strict=True):
            axis.plot(s.values[:, i], s.values[:, j], ".", ms=2, mew=0)
            axis.set_title(f"{title}\nx{i}–x{j}: {s.report.expected[i, j]:.6f}", fontsize=9)
    figure.savefig(path, dpi=80)


def main(n=4000):
    target = covary.Target(["gamma(2)", "beta(2, 5)"], [[1, 0.6], [0.6, 1]])
    pipelines = ("latin-hypercube | iman-conover", "latin-hypercube | iman-conover | swap")
    uniforms = covary.Target(
        ["uniform(0, 1)"] * 3, [[1, 0.7, 0.7], [0.7, 1, 0], [0.7, 0, 1]], "spearman"
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", covary.CovaryWarning)  # The first of each is a known miss.
        swaps = {
            p.removeprefix("latin-hypercube | "): covary.sample(target, n, p, rng=1)
            for p in pipelines
        }
        boards = {
            p: covary.sample(uniforms, n, p, rng=1)
            for p in ("norta", "chessboard", "chessboard(method=lp)")
        }
    plot(swaps, [(0, 1)], "swap_shape.png")
    plot(boards, [(0, 1), (1, 2)], "chessboard_shape.png")
    before, after = swaps.values()
    kept = min(spearmanr(before[name], after[name]).statistic for name in before.names)
    print(f"through the swaps, each column keeps a rank correlation of {kept:.4f} with itself")
    return kept


if __name__ == "__main__":
    main()
