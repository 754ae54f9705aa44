"""The study of Ghosh and Henderson (2003): how often NORTA fails, and by how much.

Run it with --quick for a small version.
"""

import sys
import warnings

import matplotlib.pyplot as plt
import numpy as np

import covary

# Their Table I: the largest change among 1,000 matrices, when repairing by L1 and by L∞.
PUBLISHED = {
    3: (0.04042, 0.01671), 4: (0.04513, 0.01268), 5: (0.05527, 0.01455),
    6: (0.06901, 0.01295), 7: (0.07227, 0.01247), 8: (0.07893, 0.01190),
    9: (0.07676, 0.01113), 10: (0.09149, 0.00898), 11: (0.09876, 0.00971),
}  # fmt: skip


def gaussian(spearman):
    return 2 * np.sin(np.pi / 6 * spearman)


def defective(order, count):
    matrices = covary.random_correlation(order, count, "onion", rng=order)
    return matrices[np.linalg.eigvalsh(gaussian(matrices))[:, 0] < 0]


def changes(matrix, repairer):
    """The sum and the largest of the changes to the Gaussian matrix."""
    target = covary.Target(["uniform(0, 1)"] * len(matrix), matrix, "spearman")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", covary.CovaryWarning)  # Every one of these is a miss.
        report = covary.prepare(target, f"{repairer} | norta(repair_in=gaussian)").report
    moves = np.abs(report.gaussian - gaussian(matrix))
    return moves.sum() / 2, moves.max()


def main(quick=False):
    failures = {
        order: len(defective(order, 15_000)) / 15_000
        for order in ((3, 6, 17) if quick else range(3, 21))
    }
    print("chance that NORTA fails:", ", ".join(f"d={d}: {p:.3f}" for d, p in failures.items()))
    orders, count = ((3, 6), 150) if quick else (list(PUBLISHED), 1000)
    moves = {
        repairer: [np.array([changes(m, repairer) for m in defective(d, count)]) for d in orders]
        for repairer in ("l1", "linf")
    }
    print("| d | largest change, L1 | published | largest change, L∞ | published | mean L∞ |")
    for d, l1, linf in zip(orders, moves["l1"], moves["linf"], strict=True):
        row = l1[:, 1].max(), PUBLISHED[d][0], linf[:, 1].max(), PUBLISHED[d][1], linf[:, 1].mean()
        print(f"| {d} | " + " | ".join(f"{x:.5f}" for x in row) + " |")

    figure, (chance, means, largest) = plt.subplots(1, 3, figsize=(11, 3.2), layout="constrained")
    chance.plot(list(failures), list(failures.values()), "o-")
    chance.set(title="Chance that NORTA fails", xlabel="dimension")
    for k, (repairer, found) in enumerate(moves.items()):
        means.plot(orders, [m[:, 0].mean() for m in found], f"C{k}o-", label=f"{repairer}: sum")
        means.plot(
            orders, [m[:, 1].mean() for m in found], f"C{k}s--", label=f"{repairer}: largest"
        )
        largest.plot(orders, [m[:, 1].max() for m in found], f"C{k}o-", label=repairer)
        largest.plot(orders, [PUBLISHED[d][k] for d in orders], f"C{k}x:", label="published")
    for axis, title in ((means, "Mean change"), (largest, "Largest change (Table I)")):
        axis.set(title=title, xlabel="dimension")
        axis.legend(fontsize=8)
    figure.savefig("ghosh_henderson.png", dpi=90)
    return failures, moves


if __name__ == "__main__":
    main(quick="--quick" in sys.argv)
