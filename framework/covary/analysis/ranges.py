"""The lowest and the highest quantile that the marginals and the correlation leave room for."""

from functools import partial

import attrs
import numpy as np

from covary.account.warning import gathered, warn
from covary.analysis.outputs import Model, Output, as_level, blank_report, level_name, output_name
from covary.api.sampling import sample
from covary.base.arguments import whole_number
from covary.base.errors import CovaryError
from covary.base.figures import shown
from covary.model.target import Target
from covary.run.runs import seeded_scores
from covary.run.sample import Sample
from covary.steps.making import plugin
from covary.steps.noise import RngLike, resolve_seed

# With fewer rows in a tail, the quantile is too coarse to push.
_FEWEST_IN_TAIL = 10


@attrs.frozen(eq=False, repr=False, kw_only=True)
class QuantileRange:
    """What `quantile_range` found. Print it to read it.

    Attributes
    ----------
    lowest, highest : float
        The quantile of the output in each of the two samples.
    lowest_sample, highest_sample : Sample
        The rows that give them.
    remark : str
        How far the true range may be wider. The ends are found by a search, and not estimated, so
        they have no interval.
    """

    lowest: float
    highest: float
    lowest_sample: Sample
    highest_sample: Sample
    remark: str
    _subject: str

    def __repr__(self) -> str:
        low, high = shown([self.lowest, self.highest], self.highest - self.lowest, digits=4)
        return f"{self._subject} can be from {low} to {high}. {self.remark}"


def quantile_range(
    target: Target,
    output: Output,
    level: float,
    *,
    n: int = 200_000,
    keep_correlation: bool = True,
    rng: RngLike = None,
) -> QuantileRange:
    """Find how low and how high a quantile can be, whatever the copula.

    Marginals and a correlation do not fix the joint law. This searches the laws that have them, by
    rearranging rows, and returns the rows too.

    Parameters
    ----------
    target : Target
        The model. Its own pipeline is not used.
    output : str or function
        A column's name, a formula, or a function of a Sample. It is run on a few million rows.
    level : float
        The quantile, such as 0.995.
    n : int, default 200000
        The number of rows. Each input takes the middle of each of n equally likely slices.
    keep_correlation : bool, default True
        Whether the rows must have the Target's correlation, to 1e-4. Blank pairs are held as a
        draw fills them. False leaves every pair free.
    rng : int, sequence of int or NumPy generator, optional
        The seed.

    Returns
    -------
    QuantileRange
        The two ends, with their rows.

    Raises
    ------
    CovaryError
        If the correlation is to be kept, and is Kendall's tau or has lags.

    Examples
    --------
    >>> import covary
    >>> from covary import analysis
    >>> target = covary.Target(["uniform(0, 1)"] * 2)
    >>> found = analysis.quantile_range(target, "x0 + x1", 0.9, n=10_000, keep_correlation=False)
    >>> round(found.lowest, 2), round(found.highest, 2)
    (0.9, 1.9)
    """
    if not isinstance(target, Target):
        raise CovaryError("quantile_range takes a Target, such as source.target.")
    level, n, seed = as_level(level), whole_number("n", n), resolve_seed(rng)
    if n * min(level, 1 - level) < _FEWEST_IN_TAIL - 1e-9:
        needed = round(_FEWEST_IN_TAIL / min(level, 1 - level))
        raise CovaryError(
            f"too few of {n:,} rows lie beyond that quantile. Give n={needed} or more."
        )
    target = target._replaced(missing={}, learned={})
    if not keep_correlation:
        target = target.with_correlation(None)._replaced(measure="spearman", lags={})
    model = Model.of(target, output, blank_report(target.names))
    # Its formulas draw what they will draw in the finished Sample.
    results = partial(model, scores=partial(seeded_scores, seed, is_wide=False))

    ends = {}
    with gathered() as told:
        for end in ("lowest", "highest"):
            options = {"level": level, "end": end, "keep_correlation": keep_correlation}
            step = plugin("covary.rearrange", output=results, **options)
            ends[end] = sample(target, n, ["latin-hypercube(midpoints=true)", step], rng=seed)
    warn(dict.fromkeys(told))
    lowest, highest = (
        float(np.quantile(results(s.values[:, : len(target.names)]), level)) for s in ends.values()
    )
    held = "these marginals and this correlation" if keep_correlation else "these marginals alone"
    return QuantileRange(
        lowest=lowest,
        highest=highest,
        lowest_sample=ends["lowest"],
        highest_sample=ends["highest"],
        remark=_remark(list(ends.values()), keep_correlation=keep_correlation),
        subject=f"With {held}, the {level_name(level)} of {output_name(output)}",
    )


def _remark(samples: list[Sample], *, keep_correlation: bool) -> str:
    if not all(s.report.details.get("is_sum", False) for s in samples):
        return "The output is more than a sum of its inputs, so the true range may be wider."
    if keep_correlation:
        return "These ends were found by a search, so the true range may be somewhat wider."
    return "For a sum, these ends lie close to the true bounds."
