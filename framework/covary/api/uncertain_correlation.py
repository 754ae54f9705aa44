"""`covary.scenarios`: samples under each of many random matrices."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from covary.account.status import with_notes
from covary.account.warning import gathered, warn
from covary.api.random_matrices import MatrixSampler, draw_matrices, matrix_law
from covary.api.sampling import sample
from covary.base.arguments import whole_number
from covary.base.errors import CovaryError, located
from covary.base.limits import MAX_ORDER, check_memory
from covary.base.notes import Note
from covary.matrix.correlation import Correlation, CorrelationLike, FixedLike
from covary.model.target import Measure, Target
from covary.run.sample import Sample
from covary.steps.by_section import AnyPipelineLike
from covary.steps.noise import RngLike, resolve_seed


def scenarios(
    marginals: Target | Mapping[Any, object] | Iterable[object],
    n: int,
    count: int,
    *,
    sampler: MatrixSampler | None = None,
    eta: float = 1.0,
    around: CorrelationLike | None = None,
    spread: float | None = None,
    fixed: FixedLike | None = None,
    measure: Measure | None = None,
    pipeline: AnyPipelineLike | None = None,
    common_noise: bool = False,
    rng: RngLike = None,
    strict: bool = False,
) -> list[Sample]:
    """Draw a sample under each of many random correlation matrices.

    Use it to see how much a model's answer depends on correlations that are not well known. With
    no `spread`, the matrices range over all valid ones. With one, they scatter around a guess.

    Parameters
    ----------
    marginals : Target, mapping or sequence
        The inputs, as a Target or as the marginals that one is made from. A Target that has a
        correlation needs a `spread` to draw around it, or a `sampler` to replace it.
    n : int
        The number of rows in each sample.
    count : int
        The number of scenarios.
    sampler : str or Sampler, optional
        The sampler of matrices, as in `random_correlation`. The default is `onion`. Leave it out
        if you give a `spread`.
    eta : float, default 1
        The shape of the matrices' LKJ law, if there is no `spread`. At 1 all valid matrices are
        equally likely, and a larger value favours weaker correlations.
    around : Correlation, array_like, data frame, mapping or path, optional
        The matrix to draw around, which needs a `spread`. The default is the Target's correlation.
    spread : float, optional
        The standard deviation of each entry about that matrix.
    fixed : array_like of bool, or list of tuples of names, optional
        The entries that keep their value in every scenario, as in `Correlation`. It needs a
        `spread`.
    measure : {"pearson", "spearman", "kendall", "gaussian"}, optional
        What the matrices' entries mean. The default is the Target's measure, or else Spearman.
    pipeline : str, Pipeline or steps, optional
        How the rows are drawn, as in `sample`.
    common_noise : bool, default False
        Draw every scenario's rows from the same random numbers, so that only the matrix differs.
    rng : int, sequence of int, Generator or SeedSequence, optional
        The seed of both the matrices and the rows. Without one, each call gives other scenarios.
    strict : bool, default False
        Raise, in place of a warning, if the pipeline cannot meet a scenario's matrix.

    Returns
    -------
    list of Sample
        `count` samples of `n` rows. Each has its own matrix in `report.requested`.

    Raises
    ------
    CovaryError
        If the arguments contradict each other or the Target.
    UnattainableError
        If `strict` is set and a scenario's matrix cannot be met.

    Warns
    -----
    CovaryWarning
        Once, if the matrices depart from the law that was asked for, or any scenario's report has
        a warning.

    See Also
    --------
    random_correlation : Draw the matrices alone.

    Examples
    --------
    The deviation of a total, when nothing is known of the correlation:

    >>> import covary
    >>> costs = {"labour": "normal(100, 10)", "steel": "normal(50, 10)"}
    >>> samples = covary.scenarios(costs, 1000, 20, rng=1)
    >>> len(samples), samples[0].values.shape
    (20, (1000, 2))
    >>> deviations = [s.values.sum(axis=1).std() for s in samples]
    >>> print(min(deviations) < 10, max(deviations) > 18)
    True True

    A guess of 0.5, give or take 0.05, narrows it to about 17:

    >>> guess = covary.Target(costs, {("labour", "steel"): 0.5})
    >>> samples = covary.scenarios(guess, 1000, 20, spread=0.05, common_noise=True, rng=1)
    >>> all(16 < s.values.sum(axis=1).std() < 19 for s in samples)
    True
    """
    target = _as_target(marginals, measure)
    seed = resolve_seed(rng)
    n = whole_number("n", n)
    count = whole_number("count", count)
    order = len(target.names)
    if order > MAX_ORDER:
        raise CovaryError(
            f"scenarios draws whole matrices, and so takes at most {MAX_ORDER:,} inputs, not "
            f"{order:,}. Vary the sections' values or the loadings, with target.with_correlation."
        )
    check_memory("the scenarios", n * count * order, "Ask for fewer at a time.")

    law = matrix_law(order, eta, _centre(target, sampler, around, spread, fixed), spread)
    with gathered() as about_matrices:
        matrices = draw_matrices(law, count, sampler, seed).value
    matrix_notes = [Note(text, "warning") for text in about_matrices]

    seed_parts = seed if isinstance(seed, tuple) else (seed,)
    samples = []
    about_rows = []
    for k, matrix in enumerate(matrices):
        row_seed = (*seed_parts, 0 if common_noise else k)
        with located(f"scenario {k}"), gathered() as warnings:
            scenario = target.with_correlation(matrix)
            drawn = sample(scenario, n, pipeline, rng=row_seed, strict=strict)
        if warnings:
            about_rows.append(f"Scenario {k}: {warnings[0]}")
        samples.append(attrs.evolve(drawn, report=with_notes(drawn.report, matrix_notes)))
    warn([*about_matrices, *_summarised(about_rows, count)])
    return samples


def _as_target(
    marginals: Target | Mapping[Any, object] | Iterable[object], measure: Measure | None
) -> Target:
    if not isinstance(marginals, Target):
        # Any continuous marginals can reach every Spearman value, which is not so of Pearson.
        return Target(marginals, measure=measure or "spearman")
    if measure not in (None, marginals.measure):
        raise CovaryError(f"the Target is stated in {marginals.measure}. Leave measure out.")
    return marginals


def _centre(
    target: Target,
    sampler: MatrixSampler | None,
    around: CorrelationLike | None,
    spread: float | None,
    fixed: FixedLike | None,
) -> Correlation | None:
    """The matrix to draw around, if any. It refuses arguments that would otherwise be ignored."""
    if spread is not None and sampler is None:
        if around is not None:
            target = target.with_correlation(around)
        return Correlation(target.correlation, fixed=fixed)
    if spread is not None or around is not None or fixed is not None:
        raise CovaryError("to draw around a matrix, give a spread and no sampler.")
    if sampler is None and target.groups:
        raise CovaryError(
            "the Target has a correlation. Give a spread to draw around it, or a sampler to "
            "replace it."
        )
    return None


def _summarised(warnings: list[str], count: int) -> list[str]:
    """How many of `count` scenarios have a warning, and the first of them."""
    if not warnings:
        return []
    share = f"{len(warnings):,} of {count:,} scenarios"
    return [f"{share} have a warning in their report.", warnings[0]]
