"""NORTA: normal to anything (Cario and Nelson 1997; Ghosh and Henderson 2003)."""

from collections.abc import Sequence
from typing import Literal

import attrs

import covary
from covary import kit
from covary.kit import Array
from covary_plugins.copulas.conditioning import ConditionalLaw, conditional_law
from covary_plugins.copulas.matching import match_copula
from covary_plugins.copulas.mixing import Mixer, factor_streams


@attrs.frozen(eq=False)
class NortaPlan:
    """What `Norta` sets up once, and draws every block from."""

    target: covary.Target
    # The correlation of the normal scores.
    matrix: kit.Entries
    mixer: Mixer
    quantiles: kit.Quantiles
    # Takes the mixer's place once some inputs are given.
    conditional: ConditionalLaw | None = None


@attrs.frozen
class Norta(covary.Sampler[covary.Target, NortaPlan]):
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

    access = "random"
    promises = frozenset({"iid", "marginals"})
    honours = kit.MEASURES | kit.CONTROLS | {"given", "wide"}

    def streams(self, target: covary.Target) -> tuple[str, ...]:
        return (*target.names, *factor_streams(target))

    def prepare(self, spec: covary.Target, context: covary.Context) -> covary.Result[NortaPlan]:
        quantiles = kit.Quantiles.of(spec)
        matched = match_copula(kit.Matcher(spec), spec.groups, context, self.repair_in)
        mixer = matched.value.mixer
        plan = NortaPlan(spec, matched.value.matrix, mixer, quantiles)
        return matched.holding(plan, _advice_if_missed(spec))

    def draw(self, plan: NortaPlan, noise: covary.Noise) -> covary.Result[Array]:
        if plan.conditional is None:
            scores = plan.mixer.scores(noise)
        else:
            scores = plan.conditional.scores(noise)
        return covary.Result(plan.quantiles.at(scores))

    def given(self, plan: NortaPlan, known: Sequence[kit.Known]) -> covary.Result[NortaPlan]:
        conditional = conditional_law(plan.target, plan.matrix, plan.mixer, known)
        return covary.Result(attrs.evolve(plan, conditional=conditional))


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
