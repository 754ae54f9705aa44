"""The tail dependence of a t copula's pairs (Demarta and McNeil 2005)."""

import numpy as np
import scipy

import covary
from covary import kit
from covary.kit import Array

# Only the strongest pairs are named.
_MOST_PAIRS = 100


def pair_tails(
    target: covary.Target, matrix: kit.Entries, set_of: kit.Indices, dfs: Array
) -> list[tuple[str, float, float]]:
    """Each pair's name and two coefficients. `set_of` says which inputs share a scale."""
    i, j = matrix.telling_pairs()
    shares_scale = (set_of[i] == set_of[j]) & np.isfinite(dfs[set_of[i]])
    kept = shares_scale & ~target.constant[i] & ~target.constant[j]
    i, j = i[kept], j[kept]
    rho = np.clip(matrix.at(i, j), -1 + 1e-15, 1)
    df = dfs[set_of[i]]
    tails = 2 * scipy.special.stdtr(df + 1, -np.sqrt((df + 1) * (1 - rho) / (1 + rho)))
    by_name: dict[str, float] = {}
    for k in np.argsort(-tails, kind="stable")[:_MOST_PAIRS]:
        by_name.setdefault(target.correlation.pair(i[k], j[k]), float(tails[k]))
    return [(name, tail, tail) for name, tail in by_name.items()]
