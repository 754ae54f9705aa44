"""NORTA: normal to anything (Cario and Nelson 1997; Ghosh and Henderson 2003)."""

from typing import Literal

import attrs

import covary
from covary import kit
from covary_plugins.copulas.elliptical import Elliptical
from covary_plugins.copulas.matching import match_copula
from covary_plugins.copulas.mixing import factor_streams


@attrs.frozen
class Norta(covary.Copula):
    """A Gaussian copula, matched so that the inputs have the requested correlation.

    It draws correlated normal scores, and passes each through its marginal's quantile function.

    Parameters
    ----------
    repair_in : {"auto", "measure", "gaussian"}, default "auto"
        Where a repair makes its error least, if the matched matrix is invalid. "measure" is the
        Target's own measure, and "gaussian" is the correlation of the scores. "auto" takes
        "measure" if the repairer takes weights and it costs no more than a few seconds.
    """

    repair_in: Literal["auto", "measure", "gaussian"] = kit.choice("auto", "measure", "gaussian")

    honours = kit.MEASURES | kit.CONTROLS | {"given", "wide"}

    def streams(self, target: covary.Target) -> tuple[str, ...]:
        return (*target.names, *factor_streams(target))

    def match(
        self, target: covary.Target, context: covary.Context
    ) -> covary.Result[kit.Dependence]:
        matched = match_copula(kit.Matcher(target), target.groups, context, self.repair_in)
        return matched.holding(Elliptical(target, matched.value), _advice_if_missed(target))


def _advice_if_missed(target: covary.Target) -> covary.Note:
    """The way out, for a valid request that this copula cannot meet."""
    advice = "No Gaussian copula gives it. The pipeline 'chessboard' has no such limit"
    if len(target.names) > kit.MAX_ORDER:
        advice = (
            "No Gaussian copula was found for it. Inputs of unlike shapes or chances in one large "
            "section can seldom all have one correlation, except in the measure 'gaussian'"
        )
    elif target.measure == "kendall":
        advice += ", but needs Spearman or Pearson"
    return covary.Note(f"{advice}.", "method")
