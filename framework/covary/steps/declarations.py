"""The words in which a step says what it does and what it needs."""

from collections.abc import Iterable
from typing import Literal

from covary.matrix.correlation import Control
from covary.model.target import Measure

Access = Literal["random", "sequential", "whole"]
"""What a sampler can draw: any block of rows alone, blocks in order, or only a whole table."""

Promise = Literal["iid", "marginals", "stratified", "moments"]
"""What a step may say of its rows.

They are independent of each other; each column has its marginal; each column has one value in
each of n equally likely slices; or the table has exactly the requested means and covariance.
"""

# What a step may need of the noise or the rows that it is handed. Rows are "shuffled" if their
# order holds no pattern, and "correlated" once a step has made the inputs depend on each other.
Quality = Promise | Literal["shuffled", "correlated"]

Feature = Measure | Control | Literal["lags", "given", "paths", "centre", "wide"]
"""A part of a request that a step must list in `honours`, or the request is refused.

"wide" is a model of more than 5,000 inputs, whose correlation must be read from its `entries`.
"""

CONTROLS: frozenset[Feature] = frozenset({"fixed", "weights", "limits", "min_eigenvalue", "blanks"})
"""Every control of a repair. A step that leaves repair to `Context.repair` honours them all."""

MEASURES: frozenset[Feature] = frozenset({"pearson", "spearman", "kendall", "gaussian"})
"""Every measure of correlation."""


def narrowest_access(accesses: Iterable[Access]) -> Access:
    """The most that steps with these accesses allow together."""
    stated = set(accesses)
    if "whole" in stated:
        return "whole"
    if "sequential" in stated:
        return "sequential"
    return "random"
