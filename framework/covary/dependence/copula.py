"""The base class of copula plugins."""

import math
from collections.abc import Sequence
from typing import Any

import attrs

from covary.base.arrays import Array, Indices
from covary.base.errors import PluginError, listing
from covary.base.notes import Note
from covary.dependence.correlations import Correlations
from covary.dependence.linked_sets import LinkedSet, LinkedSets, shared_streams_of
from covary.dependence.matched import Dependence
from covary.dependence.member import Flipped, Member
from covary.dependence.observations import Observations
from covary.dependence.one_parameter import match_set
from covary.dependence.plain_member import PlainMember
from covary.dependence.tails import tail_account, tails_of
from covary.matching.matcher import GAUSSIAN_TOLERANCE
from covary.matching.quantiles import Quantiles
from covary.matrix.grouped import by_group
from covary.model.target import Target
from covary.steps.context import Context
from covary.steps.describing import describe
from covary.steps.interfaces import Known, Sampler
from covary.steps.noise import Noise
from covary.steps.result import Result

# A linked set is named by this many of its inputs.
_MOST_NAMED = 3


@attrs.frozen(eq=False)
class CopulaPlan:
    """What a Copula sets up once, and draws every block from."""

    dependence: Dependence
    quantiles: Quantiles


class Copula(Sampler[Target, CopulaPlan]):
    """The base class of samplers that join the marginals with a copula.

    For a family with one parameter, state its `parameter_range` and write `uniforms`. covary then
    matches it to the request in Pearson, Spearman or Kendall, ties included, for each linked set of
    inputs. Points, streaming, Dask and the report all work. The other methods are optional:

    | Write | To get |
    |---|---|
    | `cdf` | matching to 1e-6, in place of matching by simulation |
    | `conditional_cdf` | `given`, `to_uniform` and `from_uniform` |
    | `logpdf` | `Source.logpdf` |
    | `kendall`, `tail_dependence` | formulas in place of numerical work |

    The family must treat all its inputs alike, and its dependence must rise with the parameter.
    One that has a parameter for each pair, as `norta` does, writes `match` instead.

    Attributes
    ----------
    parameter_range : tuple of float
        The least and the greatest parameter. Both are finite, and both may be used.
    pair_range : tuple of float or None
        The same for a set of only two inputs, if that is wider.
    shared_streams : int
        How many random numbers a row needs beside one for each input.
    flip : bool
        Whether the copula is turned over, so that its lower tail becomes its upper. Declare
        `flip: bool = kit.flag(False)` to make it an option.

    Examples
    --------
    Inputs that each take the greater of their own shock and a common one:

    >>> import covary
    >>> import numpy as np
    >>> class CommonShock(covary.Copula):
    ...     parameter_range = (0.001, 0.999)
    ...     shared_streams = 1
    ...
    ...     def uniforms(self, theta, own, shared):
    ...         return np.maximum(own ** (1 / (1 - theta)), shared ** (1 / theta))
    ...
    ...     def cdf(self, theta, u, v):
    ...         return np.minimum(u, v) ** theta * (u * v) ** (1 - theta)
    >>> target = covary.Target(["gamma(2)", "poisson(3)"], {(0, 1): 0.5})
    >>> covary.prepare(target, CommonShock()).report.status
    'exact'
    """

    parameter_range: tuple[float, float] = (math.nan, math.nan)
    pair_range: tuple[float, float] | None = None
    shared_streams = 0
    flip = False

    access = "random"
    promises = frozenset({"iid", "marginals"})
    honours = frozenset({"pearson", "spearman", "kendall", "weights", "blanks", "wide"})

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "conditional_cdf" in vars(cls):
            cls.honours |= {"given"}

    # What the author of a family writes.

    def uniforms(self, theta: float, own: Array, shared: Array) -> Array | None:
        """Turn independent uniforms into rows of the copula.

        Parameters
        ----------
        theta : float
            The parameter.
        own : ndarray of shape (n, d)
            A column for each linked input, strictly between 0 and 1.
        shared : ndarray of shape (n, shared_streams)
            Further such columns, for what the inputs share.

        Returns
        -------
        ndarray of shape (n, d)
            Uniform columns with the copula's dependence.
        """
        return None

    def cdf(self, theta: float, u: Array, v: Array) -> Array | None:
        """The distribution function of any two of the inputs.

        Parameters
        ----------
        theta : float
            The parameter.
        u, v : ndarray of shape (n,)
            Probabilities, strictly between 0 and 1.

        Returns
        -------
        ndarray of shape (n,)
            P(U ≤ u and V ≤ v). By default it is None, for not known.
        """
        return None

    def conditional_cdf(self, theta: float, u: Array) -> Array | None:
        """The distribution function of the last input, given the others.

        Parameters
        ----------
        theta : float
            The parameter.
        u : ndarray of shape (n, k)
            The values of k inputs, for any k from 2 to the size of the linked set.

        Returns
        -------
        ndarray of shape (n,)
            The chance that the last is no greater. By default it is None, for not known.
        """
        return None

    def logpdf(self, theta: float, u: Array) -> Array | None:
        """The logarithm of the copula's density.

        Parameters
        ----------
        theta, u
            As for `conditional_cdf`.

        Returns
        -------
        ndarray of shape (n,)
            The value for each row. By default it is None, for not known.
        """
        return None

    def kendall(self, theta: float) -> float | None:
        """Kendall's tau of two continuous inputs.

        Parameters
        ----------
        theta : float
            The parameter.

        Returns
        -------
        float
            By default it is None, and covary works it out.
        """
        return None

    def tail_dependence(self, theta: float) -> tuple[float, float] | None:
        """The limit of the chance that one input is extreme, given that another is.

        Parameters
        ----------
        theta : float
            The parameter.

        Returns
        -------
        lower, upper : float
            By default it is None, and covary reads both off `cdf` far out in the tails.
        """
        return None

    # What a family may replace, for more precision or for more parameters.

    def fit(self, data: Observations) -> Result["Copula"]:
        """Set from data any option that the correlation leaves open. `covary.fit` calls this.

        The parameter itself needs no fitting, since it is matched to the data's correlation.

        Parameters
        ----------
        data : covary.kit.Observations
            The rows.

        Returns
        -------
        Result
            Its value is the copula with those options set. By default it is this one.
        """
        return Result(self)

    @classmethod
    def candidates(cls) -> Sequence["Copula"]:
        """List the forms of this copula that `covary.fit(copula="auto")` tries.

        Returns
        -------
        sequence of Copula
            By default, the one with no options, and the flipped one if `flip` is an option.
        """
        plain: Any = cls()
        if attrs.has(cls) and "flip" in attrs.fields_dict(cls):
            return plain, attrs.evolve(plain, flip=True)
        return (plain,)

    def member(self, theta: float) -> Member:
        """The family's copula at one parameter, before any flip.

        Parameters
        ----------
        theta : float
            The parameter.

        Returns
        -------
        covary.kit.Member
            By default, one that calls the methods above.
        """
        return PlainMember(self, theta)

    def match(self, target: Target, context: Context) -> Result[Dependence]:
        """Find the copula that comes closest to the request.

        Parameters
        ----------
        target : Target
            What is wanted.
        context : Context
            What the rest of the pipeline offers. Its repairer's norm says what "closest" means.

        Returns
        -------
        Result
            Its value is a `kit.Dependence`, and its `expected` is the correlation that this gives.
        """
        correlations = Correlations(target, self.shared_streams)
        norm = context.repairer.norm
        matches = [
            match_set(target, inputs, correlations, self._flipped, self._range(len(inputs)), norm)
            for inputs in target.groups
        ]
        sets = [
            LinkedSet(inputs, self._flipped(match.theta), self._streams_of(target, inputs))
            for inputs, match in zip(target.groups, matches, strict=True)
        ]
        names = [_name_of_set(target, own.inputs) for own in sets]
        tails = [(name, tails_of(own.member)) for name, own in zip(names, sets, strict=True)]
        notes, details = tail_account((name, *own) for name, own in tails if own is not None)
        if sets:
            details["theta"] = {
                name: match.theta for name, match in zip(names, matches, strict=True)
            }
        tolerance = max((match.tolerance for match in matches), default=GAUSSIAN_TOLERANCE)
        return Result(
            LinkedSets(target.names, tuple(sets)),
            by_group(len(target.names), target.groups, [match.delivered for match in matches]),
            [*notes, *correlations.notes(tolerance), self._advice(target)],
            details,
            tolerance=tolerance,
        )

    # What covary does for every copula.

    def streams(self, target: Target) -> tuple[str, ...]:
        """List the streams: one for each input, and the `shared_streams` of each linked set.

        Parameters
        ----------
        target : Target
            What is wanted.

        Returns
        -------
        tuple of str
            Their names.
        """
        shared = (name for inputs in target.groups for name in self._streams_of(target, inputs))
        return (*target.names, *shared)

    def prepare(self, spec: Target, context: Context) -> Result[CopulaPlan]:
        """Set up the marginals, and call `match`.

        Parameters
        ----------
        spec, context
            As for any Sampler.

        Returns
        -------
        Result
            That of `match`, with the plan for its value.
        """
        quantiles = Quantiles.of(spec)
        matched = self.match(spec, context)
        return matched.holding(CopulaPlan(matched.value, quantiles))

    def draw(self, plan: CopulaPlan, noise: Noise) -> Result[Array]:
        """Draw the copula's scores, and pass each through its marginal.

        Parameters
        ----------
        plan, noise
            As for any Sampler.

        Returns
        -------
        Result
            Its value is the rows.
        """
        return Result(plan.quantiles.at(plan.dependence.scores(noise)))

    def given(self, plan: CopulaPlan, known: Sequence[Known]) -> Result[CopulaPlan]:
        """Condition the copula on some inputs.

        Parameters
        ----------
        plan, known
            As for any Sampler.

        Returns
        -------
        Result
            Its value is the plan of the conditional law.
        """
        return Result(attrs.evolve(plan, dependence=plan.dependence.given(known)))

    def _flipped(self, theta: float) -> Member:
        member = self.member(theta)
        return Flipped(member) if self.flip else member

    def _range(self, size: int) -> tuple[float, float]:
        low, high = (self.pair_range if size == 2 else None) or self.parameter_range
        if not -math.inf < low <= high < math.inf:
            raise PluginError(
                f"the plugin '{describe(self)}' must state its `parameter_range` as two finite "
                "numbers, the least first. Tell its author."
            )
        return float(low), float(high)

    def _streams_of(self, target: Target, inputs: Indices) -> tuple[str, ...]:
        return shared_streams_of(target, inputs, self.shared_streams)

    def _advice(self, target: Target) -> Note:
        """The way out, for a valid request that one parameter cannot meet."""
        name = describe(self)
        reordered = f"'{name} | iman-conover-rk | swap'"
        if target.measure == "kendall":
            reordered += " in Spearman or Pearson"
        return Note(
            f"'{name}' has one parameter, within a range, for all the pairs of a linked set. To "
            f"meet the whole matrix with tail dependence, use 'grouped-t', or {reordered}, which "
            "keeps the shape of the tails.",
            "method",
        )


def _name_of_set(target: Target, inputs: Indices) -> str:
    if len(inputs) == 2:
        return target.correlation.pair(*inputs)
    return f"each pair of {listing([target.names[place] for place in sorted(inputs)], _MOST_NAMED)}"
