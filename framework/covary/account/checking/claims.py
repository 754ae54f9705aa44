"""What a table of rows is held to."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from covary.base.arrays import Array
from covary.model.target import Target
from covary.steps.result import Result

# Gaps up to these are put down to a method's own approximations.
_CORRELATION_SLACK = 0.01
_PROBABILITY_SLACK = 1e-4
# A step that gives no correlation of its own must miss the request by this much.
_REQUEST_SLACK = 0.05


@attrs.frozen(eq=False, kw_only=True)
class Claims:
    """The marginals and correlations that are claimed, and the steps that stand behind them."""

    target: Target
    # None if the marginals are not claimed.
    marginals_by: str | None
    # A gap this small, in a probability or in a correlation, is no contradiction.
    probability_slack: float
    correlation_slack: float = _REQUEST_SLACK
    # A matrix for lag 0 and each stated lag, with NaN where nothing is claimed.
    correlations: Mapping[int, Array] = attrs.field(factory=dict)
    correlations_by: str = ""
    # False if the step gave no correlation of its own, and so is held to the request.
    is_own_word: bool = False

    @classmethod
    def of_marginals(cls, target: Target, by: str | None, rows: int) -> "Claims":
        """That tables of so many rows have the Target's marginals, and as yet nothing more."""
        # A design of so many rows, such as the midpoints of strata, fixes shares only to one row.
        slack = _PROBABILITY_SLACK + 1 / rows
        return cls(target=target, marginals_by=by, probability_slack=slack)

    def with_correlations(self, account: Result[Any], by: str) -> "Claims":
        """Add what a step says that it delivers; where it says nothing, what was requested."""
        if self.target.measure == "gaussian" and math.isnan(account.df):
            return self  # Kendall's tau does not show the matrix of a copula that mixes several.
        requested_lags = self.target.lags
        correlations = dict(requested_lags)
        is_own_word = False
        if account.expected is not None and np.isfinite(account.expected).all():
            correlations[0] = account.expected
            for lag in requested_lags.keys() & account.lagged.keys():
                correlations[lag] = account.lagged[lag]
            is_own_word = requested_lags.keys() <= account.lagged.keys()
        else:
            correlations[0] = self.target.correlation.values
        slack = _CORRELATION_SLACK + account.tolerance if is_own_word else _REQUEST_SLACK
        return attrs.evolve(
            self,
            correlations=dict(sorted(correlations.items())),
            correlations_by=by,
            is_own_word=is_own_word,
            correlation_slack=slack,
        )

    @property
    def whose_word(self) -> str:
        """What the report calls the claimed correlations."""
        return "expected" if self.is_own_word else "requested"
