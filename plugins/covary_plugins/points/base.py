"""What all points share: they draw normal scores of independent inputs."""

from abc import abstractmethod
from collections.abc import Sequence

import covary
from covary import kit
from covary.kit import Array


class Points(covary.Sampler[covary.Target, kit.Quantiles]):
    """A sampler of independent inputs. A subclass supplies `scores`."""

    kind = "points"
    access: kit.Access = "random"
    # Points take any request, and report that they deliver no correlation.
    honours = kit.MEASURES | kit.CONTROLS | {"wide"}

    @abstractmethod
    def scores(self, names: Sequence[str], noise: covary.Noise) -> Array:
        """Standard normal scores, with `noise.n` rows and a column for each name."""

    def prepare(self, spec: covary.Target, context: covary.Context) -> covary.Result[kit.Quantiles]:
        name = kit.describe(self)
        advice = (
            f"'{name}' alone leaves the inputs independent. "
            f"Use '{name} | norta' or '{name} | iman-conover-rk | swap'."
        )
        expected = kit.by_group(len(spec.names), [], [])
        return covary.Result(kit.Quantiles.of(spec), expected, [covary.Note(advice, "method")])

    def draw(self, plan: kit.Quantiles, noise: covary.Noise) -> covary.Result[Array]:
        return covary.Result(plan.at(self.scores(plan.names, noise)))
