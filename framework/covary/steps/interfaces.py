"""The kinds of step that make and change rows, and what they are asked for."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Generic, Literal, TypeVar, cast

import attrs

from covary.base.arrays import Array
from covary.base.errors import CovaryError
from covary.matrix.correlation import Correlation
from covary.model.target import Target
from covary.steps.context import Context
from covary.steps.declarations import Access, Feature, Promise, Quality
from covary.steps.noise import Noise
from covary.steps.paths import Paths
from covary.steps.repairer import Repairer
from covary.steps.result import Result

# What a sampler is asked for: a Target, or a MatrixLaw.
Spec = TypeVar("Spec")
# Whatever its set-up leaves for its draws.
Plan = TypeVar("Plan")


@attrs.frozen
class MatrixLaw:
    """What a sampler of correlation matrices is asked for.

    Parameters
    ----------
    order : int
        The number of rows and columns of each matrix.
    eta : float, default 1
        The density is proportional to det^(eta − 1), so 1 is uniform over all valid matrices.
    centre : Correlation, optional
        A matrix to stay near. Only a sampler that honours "centre" is given one.
    spread : float, optional
        How far from the centre the entries may stray.
    """

    order: int
    eta: float = 1.0
    centre: Correlation | None = attrs.field(default=None, kw_only=True)
    spread: float | None = attrs.field(default=None, kw_only=True)


@attrs.frozen(eq=False)
class Known:
    """What is known of one input, as an interval of its normal score.

    Parameters
    ----------
    index : int
        The input's position in the Target.
    lower, upper : ndarray
        The ends of the interval, which are equal for a point. Each is one number, or one for
        each row or step.
    """

    index: int
    lower: Array
    upper: Array


class Sampler(ABC, Generic[Spec, Plan]):
    """The base class of steps that make rows for a Target, or matrices for a MatrixLaw.

    A subclass implements `draw`, and as a rule `prepare`. Its fields are its options.

    Attributes
    ----------
    kind : {"rows", "points", "matrices"}
        What it draws. Points are rows of independent inputs, which may also serve as another
        sampler's noise.
    access : {"whole", "random", "sequential"}
        Whether it needs the whole table at once; can draw any block of rows alone, on any
        thread; or draws blocks in order, through `stream`.
    promises : frozenset of str
        What holds for its rows. See `kit.Promise`.
    honours : frozenset of str
        The measures and controls that it obeys, and "lags", "given", "paths", "wide" or
        "centre". A request that uses anything else is refused.
    needs : frozenset of str or None
        What its noise must be like: any promise, or "shuffled". None stands for "shuffled" if
        its access is sequential, since state that is carried from row to row would pick up any
        pattern, and else for nothing.
    shuffled : bool
        Whether its rows come in random order although they are not independent.
    default_repairer : str
        The repairer of a pipeline that names none.
    """

    kind: Literal["rows", "points", "matrices"] = "rows"
    access: Access = "whole"
    promises: frozenset[Promise] = frozenset()
    honours: frozenset[Feature] = frozenset({"pearson"})
    needs: frozenset[Quality] | None = None
    shuffled = False
    default_repairer = "nearest"

    def prepare(self, spec: Spec, context: Context) -> Result[Plan]:
        """Do the costly set-up, once for all draws.

        Parameters
        ----------
        spec : Target or MatrixLaw
            What is wanted.
        context : Context
            What the rest of the pipeline offers.

        Returns
        -------
        Result
            Its value is the plan, which may be anything that pickles; by default, the spec
            itself. Its `expected` is the correlation that the draws will have.
        """
        return Result(cast(Plan, spec))

    def own_law(self) -> MatrixLaw | None:
        """Say what a sampler of matrices draws, if its own options fix that.

        Returns
        -------
        MatrixLaw or None
            None, the default, if it draws whatever law it is asked for.
        """
        return None

    def streams(self, target: Target) -> tuple[str, ...]:
        """List the names that `draw` asks the noise for.

        Parameters
        ----------
        target : Target
            What is wanted.

        Returns
        -------
        tuple of str
            By default, the names of the inputs. Points have one column for each.
        """
        return target.names

    @abstractmethod
    def draw(self, plan: Plan, noise: Noise) -> Result[Array]:
        """Draw one block of rows. Several threads may call this at once.

        Parameters
        ----------
        plan : object
            The value that `prepare` or `given` returned.
        noise : Noise
            The only randomness that may be used.

        Returns
        -------
        Result
            Its value has `noise.n` rows and a column for each input, or is `noise.n` matrices.
        """

    def stream(self, plan: Plan, blocks: Iterable[Noise]) -> Iterator[Result[Array]]:
        """Draw block after block. A sequential sampler carries its state here.

        Parameters
        ----------
        plan : object
            The value that `prepare` or `given` returned.
        blocks : iterable of Noise
            The noise of each block, from row 0. It may have no end.

        Returns
        -------
        iterator of Result
            The rows of each block, as from `draw`.
        """
        return (self.draw(plan, noise) for noise in blocks)

    def given(self, plan: Plan, known: Sequence[Known]) -> Result[Plan]:
        """Condition the law on some inputs. Only a sampler that honours "given" is asked.

        Parameters
        ----------
        plan : object
            The value that `prepare` returned.
        known : sequence of Known
            All that is known, with at most one entry for an input.

        Returns
        -------
        Result
            Its value is the plan of the conditional law, which still draws every input.
        """
        raise CovaryError(f"{type(self).__name__} lists 'given' but has no such method.")

    def paths(self, plan: Plan, start: Sequence[Known]) -> Paths:
        """Set up `Source.paths`. Only a sampler that honours "paths" is asked.

        Any other sampler of lags draws each path as a run of its own, and takes no start.

        Parameters
        ----------
        plan : object
            The value that `prepare` returned.
        start : sequence of Known
            The last observed values of some inputs. The ends have one number for each step, oldest
            first, and are infinite where a value is not known.

        Returns
        -------
        covary.kit.Paths
            What draws the paths.
        """
        raise CovaryError(f"{type(self).__name__} lists 'paths' but has no such method.")


class Transform(ABC):
    """The base class of steps that turn a whole table of rows into another.

    A subclass implements `apply`. Its fields are its options.

    Attributes
    ----------
    keeps : frozenset of str
        The promises of the earlier steps that still hold afterwards. All others are dropped.
    promises : frozenset of str
        What holds for its rows, whatever it was handed. See `kit.Promise`.
    honours : frozenset of str
        The measures and controls that it obeys, and "lags" or "given" if it leaves those intact.
        A request that uses anything else is refused.
    needs : frozenset of str
        What the rows that it is handed must be like: any promise, "shuffled" or "correlated".
    rowwise : bool
        Whether it treats each row alone. It is then handed one block at a time, perhaps on
        several threads, and the pipeline can stream. Its `expected` is that of the law.
    rewrites : tuple of str
        The inputs or sections whose law it is meant to replace, or `("*",)` for all. Only those
        columns are taken from its result. The steps before it answer for the request, and it is
        not held to that.
    """

    keeps: frozenset[Promise] = frozenset()
    promises: frozenset[Promise] = frozenset()
    honours: frozenset[Feature] = frozenset({"pearson"})
    needs: frozenset[Quality] = frozenset()
    rowwise = False

    @property
    def rewrites(self) -> tuple[str, ...]:
        """The inputs or sections whose law it is meant to replace. By default there are none."""
        return ()

    @abstractmethod
    def apply(self, values: Array, target: Target, noise: Noise, context: Context) -> Result[Array]:
        """Make the new table.

        Parameters
        ----------
        values : ndarray of shape (n, d)
            The rows so far, which are read-only.
        target : Target
            What is wanted.
        noise : Noise
            The only randomness that may be used.
        context : Context
            What the rest of the pipeline offers.

        Returns
        -------
        Result
            Its value has the shape of `values`. Its `expected` is that table's correlation.
        """


AnySampler = Sampler[Any, Any]
Step = AnySampler | Transform | Repairer
