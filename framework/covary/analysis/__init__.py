"""How sure an answer is, what drives it, which correlations matter, and how bad it could be.

An *output* is the name of a column, a formula, or a function that takes a Sample and returns a
number for each row. Where rows are given, it may also be the results that you already have.
"""

from covary.analysis.effects import correlation_effects
from covary.analysis.estimates import Estimate, Estimates
from covary.analysis.explanation import Explanation, explain
from covary.analysis.ranges import QuantileRange, quantile_range
from covary.analysis.shapley import drivers
from covary.analysis.sureness import mean, quantile, rows_needed, tail_means

__all__ = [
    "Estimate",
    "Estimates",
    "Explanation",
    "QuantileRange",
    "correlation_effects",
    "drivers",
    "explain",
    "mean",
    "quantile",
    "quantile_range",
    "rows_needed",
    "tail_means",
]
