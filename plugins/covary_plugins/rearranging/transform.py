"""The transform `rearrange`, and its options."""

import math
from collections.abc import Iterable
from typing import Literal

import attrs
import numpy as np
import scipy

import covary
from covary import kit
from covary.kit import Array, Indices
from covary_plugins.rearranging.search import Search, permuted
from covary_plugins.rearranging.terms import Output, terms_of

_TOLERANCE = 1e-4
# The table, and the arrays of the search.
_TABLES_IN_MEMORY = 10


def _as_names(names: object) -> tuple[str, ...]:
    if isinstance(names, str) or not isinstance(names, Iterable):
        return (str(names),)
    return tuple(map(str, names))


@attrs.frozen(eq=False)
class Rearrange(covary.Transform):
    """Permute each column so that a quantile of a sum is as high, or as low, as can be found.

    The rows are a stress test: they have the marginals and the correlation, under the worst copula.

    Parameters
    ----------
    level : float, default 0.995
        The quantile.
    end : {"highest", "lowest"}, default "highest"
        Which way to push it.
    of : str or list of str, optional
        The inputs or sections to sum. By default, all the inputs.
    keep_correlation : bool, default True
        Whether the rows must have the Target's correlation. Blanks are held as they are filled.
    output : function, optional
        In place of the sum: it takes an array with a column for each input, and gives the results.
    """

    level: float = kit.number(0.995, 0, 1)
    end: Literal["highest", "lowest"] = kit.choice("highest", "lowest")
    of: tuple[str, ...] = attrs.field(default=("*",), converter=_as_names)
    keep_correlation: bool = kit.flag(True)
    output: Output | None = None

    keeps = frozenset({"marginals", "stratified"})
    honours = kit.CONTROLS | {"pearson", "spearman", "gaussian"}

    def apply(
        self, values: Array, target: covary.Target, noise: covary.Noise, context: covary.Context
    ) -> covary.Result[Array]:
        kit.check_memory("rearranging", _TABLES_IN_MEMORY * values.size, "Ask for fewer rows.")
        order = np.argsort(values.T, axis=1)
        ordered = np.take_along_axis(values.T, order, axis=1)
        ranks = np.empty_like(order)
        np.put_along_axis(ranks, order, np.arange(len(values))[None], axis=1)
        scores = _scores(ordered, target) if self.keep_correlation else None
        notes: list[covary.Note] = []
        if scores is not None:
            ranks = _correlated(scores, ranks, target, context, notes)

        def table(ranks: Indices) -> Array:
            return np.take_along_axis(ordered, ranks, axis=1).T

        # A low quantile is a high one of the negative.
        sign = 1 if self.level >= 0.5 else -1
        level = max(self.level, 1 - self.level)
        raises = (self.end == "highest") == (sign == 1)
        output = self._output(target)

        def worth(ranks: Indices) -> float:
            return float(np.quantile(sign * output(table(ranks)), level)) * (1 if raises else -1)

        # The quantile lies between two rows, and both must be on the side that is made level.
        n = len(values)
        tail = n - math.floor(level * (n - 1)) if raises else n - 1 - math.ceil(level * (n - 1))
        in_tail = np.argsort(sign * output(table(ranks)))[-max(tail, 1) :]
        centre = np.median(ranks[:, in_tail], axis=1).astype(np.intp)
        terms = terms_of(lambda rows: sign * output(rows), ordered, centre)
        rng = noise.generator()
        search = Search(
            terms=terms.values,
            scores=scores,
            tail=tail,
            raises=raises,
            worth=worth,
            is_exact=terms.is_exact,
            rng=rng,
        )
        found = table(search.best(ranks) if 0 < tail < n else ranks)

        notes += self._notes(is_sum=terms.is_exact)
        expected = kit.sample_correlation(found, target.measure) if n > 1 else np.eye(len(ordered))
        return covary.Result(
            found, expected, notes, {"is_sum": terms.is_exact}, tolerance=_TOLERANCE
        )

    def _output(self, target: covary.Target) -> Output:
        if self.output is not None:
            return self.output
        places = kit.places_named(self.of, target)
        return lambda rows: kit.floats(rows[:, places].sum(axis=1))

    def _notes(self, *, is_sum: bool) -> list[covary.Note]:
        text = f"The rows are arranged for the {self.end} P{100 * self.level:.10g} that was found."
        if not is_sum:
            text += " The output is not a sum of the inputs, so it may go further."
        advice = "More rows may help." if self.keep_correlation else "keep_correlation is false."
        return [covary.Note(text), covary.Note(advice, "method")]


def _scores(ordered: Array, target: covary.Target) -> Array:
    """Lines with a mean of 0 and a length of 1, whose products are the Target's measure."""
    for name, law in zip(target.names, target.marginals, strict=True):
        if target.measure == "pearson" and not law.var() < math.inf:
            raise covary.CovaryError(
                f"{name} has no finite variance, and so no Pearson correlation to keep. Use the "
                "measure 'spearman', or keep_correlation=False."
            )
        if target.measure == "gaussian" and law.has_ties and not law.is_constant:
            raise covary.CovaryError(
                f"{name} has ties, which hide a Gaussian correlation from rows. Use the measure "
                "'spearman', or keep_correlation=False."
            )
    if target.measure == "kendall":
        raise covary.CovaryError(
            "rearranging cannot keep Kendall's tau. Use the measure 'spearman'."
        )
    scores = ordered if target.measure == "pearson" else scipy.stats.rankdata(ordered, axis=1)
    if target.measure == "gaussian":
        scores = kit.normal_quantile((scores - 0.5) / ordered.shape[1])
    return kit.floats([kit.centred(line) for line in scores])


def _correlated(
    scores: Array,
    ranks: Indices,
    target: covary.Target,
    context: covary.Context,
    notes: list[covary.Note],
) -> Indices:
    """The rows in an order that has the Target's correlation, with its blanks filled."""
    moving = np.flatnonzero(scores.any(axis=1))
    if len(moving) < 2:
        return ranks
    repaired = context.repair(target.correlation.select(moving))
    notes += repaired.notes
    own = np.take_along_axis(scores, ranks, axis=1)
    shape = "input" if "correlated" in context.handed else "normal"
    rows = np.arange(ranks.shape[1])
    return permuted(own, ranks, rows, moving, covary.Correlation(repaired.value), shape)
