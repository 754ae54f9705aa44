"""The t copula, whose inputs reach their extremes together (Demarta and McNeil 2005)."""

from collections.abc import Sequence
from typing import Literal

import attrs
import numpy as np
import scipy

import covary
from covary import kit
from covary.kit import Indices
from covary_plugins.copulas.elliptical import Elliptical
from covary_plugins.copulas.matching import match_copula
from covary_plugins.copulas.mixing import factor_streams
from covary_plugins.copulas.student import Student, scale_stream
from covary_plugins.copulas.student_tails import pair_tails

# By this many degrees of freedom, the copula is as good as Gaussian.
_MOST_DF = 1e6
# A fit searches 1/df between these, to this error. Data cannot tell a greater df from the first.
_FITTED_INVERSES = (1 / 100, 1)
_INVERSE_TOLERANCE = 2e-3


@attrs.frozen
class TCopula(covary.Copula):
    """A t copula with tail dependence, matched to the requested correlation.

    It divides each row of correlated normal scores by one shared √(χ²/df). So no two inputs are
    independent, even if they are uncorrelated.

    Parameters
    ----------
    df : float, default 4
        The degrees of freedom, from 1 to 1e6. A lower value gives more joint extremes.
    repair_in : {"auto", "measure", "gaussian"}, default "auto"
        Where a repair makes its error least, as for `norta`.
    """

    df: float = kit.number(4.0, 1, _MOST_DF)
    repair_in: Literal["auto", "measure", "gaussian"] = kit.choice("auto", "measure", "gaussian")

    honours = kit.MEASURES | kit.CONTROLS | {"given", "wide"}

    def fit(self, data: kit.Observations) -> covary.Result[covary.Copula]:
        if len({data.elliptical_likelihood(1 / end) for end in _FITTED_INVERSES}) == 1:
            text = (
                f"No pair has rows enough to tell the degrees of freedom, so they are {self.df:g}."
            )
            return covary.Result(self, notes=[covary.Note(text, "warning")])
        found = scipy.optimize.minimize_scalar(
            lambda inverse: -data.elliptical_likelihood(1 / inverse),
            bounds=_FITTED_INVERSES,
            options={"xatol": _INVERSE_TOLERANCE},
        )
        return covary.Result(attrs.evolve(self, df=round(1 / found.x, 1)))

    def streams(self, target: covary.Target) -> tuple[str, ...]:
        return (*target.names, *factor_streams(target), scale_stream(target))

    def match(
        self, target: covary.Target, context: covary.Context
    ) -> covary.Result[kit.Dependence]:
        # Even ρ = 0 leaves some correlation under this copula, so every pair is matched.
        varying = target.name_order[~target.constant[target.name_order]]
        groups: Sequence[Indices] = [varying] if len(varying) > 1 else []
        if _keeps_groups_apart(target):
            groups = target.groups
        matcher = kit.Matcher(target_to_match(target), self.df)
        matched = match_copula(matcher, groups, context, self.repair_in)

        notes = [covary.Note("No t copula gives it. Try the pipeline 'chessboard'.", "method")]
        most_linked = max(map(len, target.groups), default=1)
        if len(varying) > most_linked:
            text = "Under a t copula, inputs with no stated link are not independent."
            notes.append(covary.Note(text))

        one_set = np.zeros(len(target.names), dtype=np.intp)
        tails = pair_tails(target, matched.value.matrix, one_set, np.array([self.df]))
        told, details = kit.tail_account(tails)
        dependence: kit.Dependence = Elliptical(target, matched.value, Student(self.df))
        result = matched.holding(dependence, *notes, *told)
        return attrs.evolve(result, details={**matched.details, **details}, df=self.df)


def _keeps_groups_apart(target: covary.Target) -> bool:
    """Whether a model is too wide to match as one group, and ρ = 0 gives it no correlation."""
    if len(target.names) <= kit.MAX_ORDER or target.measure == "pearson":
        return False
    has_ties = any(law.has_ties and not law.is_constant for law in target.marginals)
    return target.measure == "gaussian" or not has_ties


def target_to_match(target: covary.Target) -> covary.Target:
    """The target, but in Kendall's tau if Pearson is undefined and no pair was stated in it.

    A user who states no correlation should not be refused for an infinite variance.
    """
    entries = target.correlation.entries
    states_a_pair = not np.isnan(entries.at(*entries.telling_pairs())).all()
    if states_a_pair or target.measure != "pearson":
        return target
    if all(law.var() < np.inf for law in target.marginals):
        return target
    marginals = dict(zip(target.names, target.marginals, strict=True))
    return covary.Target(marginals, measure="kendall")
