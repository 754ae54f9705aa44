"""Copulas whose whole shape is learned from data, and so is matched to no request."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import scipy

from covary.base.arrays import Array, floats
from covary.base.errors import CovaryError, listing, located
from covary.base.normal import normal_quantile
from covary.base.notes import Note
from covary.base.threads import parallel_map
from covary.dependence.copula import Copula
from covary.dependence.matched import Dependence
from covary.dependence.observations import Observations
from covary.matching.quantiles import Quantiles
from covary.matrix.measures import sample_correlation
from covary.model.target import Target
from covary.steps.context import Context
from covary.steps.describing import describe
from covary.steps.noise import Noise
from covary.steps.pipeline import learned_key
from covary.steps.result import Result

# The correlation is the mean over this many scrambles of Sobol points. Its tolerance is so many of
# that mean's standard errors, which one pair passes once in 2,000 times.
_SCRAMBLES = 8
_STANDARD_ERRORS = 6.0
_HALF_A_CELL = 2.0**-31
# Each run has this many points times pairs, but a number of points within these two.
_POINTS_TIMES_PAIRS = 100_000
_POINTS = (2**11, 2**15)
# Kendall's tau costs a sort for each pair, so it is measured on this share of the points.
_SHARE_FOR_KENDALL = 4


class LearnedCopula(Copula):
    """The base class of copulas that learn their whole shape from data.

    `covary.fit` calls `learn`, and keeps the result in the Target's `learned` and so in its model
    file. Such a copula cannot be matched to a request. covary measures the correlation that it
    gives, on fixed points, and reports any miss.

    Attributes
    ----------
    takes_labels : bool
        Whether it keeps links to labels that have no order.
    """

    takes_labels = False

    honours = frozenset({"pearson", "spearman", "kendall", "blanks"})

    @abstractmethod
    def learn(self, data: Observations) -> Result[Mapping[str, Any]]:
        """Find the copula's shape.

        Parameters
        ----------
        data : covary.kit.Observations
            The rows.

        Returns
        -------
        Result
            Its value holds only dicts, lists, numbers and text. Under "names" it lists the inputs
            that it links.
        """

    @abstractmethod
    def dependence(self, learned: Mapping[str, Any], target: Target) -> Result[Dependence]:
        """Make the copula from what was learned.

        Parameters
        ----------
        learned : mapping
            What `learn` returned. It may have been edited in a file.
        target : Target
            What is wanted. It may lack some of the inputs that were learned, or have others, which
            must be drawn independently.

        Returns
        -------
        Result
            Its value is a `kit.Dependence`.
        """

    def points_to_measure(self, target: Target) -> int:
        """Say on how many points its correlation is measured, in each of eight runs.

        Parameters
        ----------
        target : Target
            What is wanted.

        Returns
        -------
        int
            A power of 2. By default it is less for more pairs, so that the work stays the same.
        """
        pairs = max(len(target.names) * (len(target.names) - 1) // 2, 1)
        return int(np.clip(2 ** round(math.log2(_POINTS_TIMES_PAIRS / pairs)), *_POINTS))

    def match(self, target: Target, context: Context) -> Result[Dependence]:
        """Call `dependence`, and measure its correlation.

        Parameters
        ----------
        target, context
            As for any Copula.

        Returns
        -------
        Result
            Its tolerance is the error of that measurement.
        """
        made = self._made(target)
        expected, error = self._measured(made.value, target)
        advice = (
            f"'{describe(self)}' keeps the shape of its data, and cannot be matched to other "
            "correlations. Fit it again, or put '| iman-conover-rk | swap' after it."
        )
        told = made.holding(made.value, *self._notes_on_names(target), Note(advice, "method"))
        return attrs.evolve(told, expected=expected, tolerance=max(error, told.tolerance))

    @property
    def _key(self) -> str:
        """Its place in a Target's `learned`."""
        return learned_key(self)

    def _made(self, target: Target) -> Result[Dependence]:
        learned = target.learned.get(self._key)
        if learned is None:
            raise CovaryError(
                f"'{describe(self)}' is learned from data, and this model has none for it. Make "
                f"the model with covary.fit(table, copula='{self._key}')."
            )
        with located(f"[learned.{self._key}]"):
            try:
                if set(learned["names"]).isdisjoint(target.names):
                    raise CovaryError("it names none of the inputs. Give them their old names.")
                return self.dependence(learned, target)
            except CovaryError:
                raise
            except (LookupError, TypeError, ValueError, RuntimeError) as error:
                raise CovaryError(
                    f"it is damaged ({type(error).__name__}: {error}). Fit the model again."
                ) from error

    def _notes_on_names(self, target: Target) -> list[Note]:
        learned = target.learned[self._key]["names"]
        lost = [name for name in learned if name not in target.names]
        varying = (
            name for name, is_one in zip(target.names, target.constant, strict=True) if not is_one
        )
        apart = [name for name in varying if name not in learned]
        notes = []
        if apart:
            notes.append(Note(f"The copula does not link {listing(apart)} to any other input."))
        if lost:
            # Beside an input that it does not know, this is most likely a change of name.
            text = f"The copula was learned with {listing(lost)} too, which it does not draw here."
            notes.append(Note(text, "warning" if apart else "info"))
        return notes

    def _measured(self, dependence: Dependence, target: Target) -> tuple[Array, float]:
        """The correlation in the Target's measure, and a bound on its error."""
        quantiles = Quantiles.of(target)
        streams = self.streams(target)
        count = self.points_to_measure(target)
        if target.measure == "kendall":
            count = max(count // _SHARE_FOR_KENDALL, _POINTS[0])

        def measure(seed: int) -> Array:
            values = quantiles.at(even_scores(dependence, streams, count, seed))
            return np.nan_to_num(sample_correlation(values, target.measure))

        estimates = floats(parallel_map(measure, range(_SCRAMBLES)))
        expected = estimates.mean(axis=0)
        np.fill_diagonal(expected, 1)
        errors = estimates.std(axis=0, ddof=1) / _SCRAMBLES**0.5
        is_stated = ~np.isnan(target.correlation.values)
        return expected, _STANDARD_ERRORS * float(errors[is_stated].max(initial=0))


def even_scores(dependence: Dependence, streams: Sequence[str], count: int, seed: int) -> Array:
    """A copula's scores at fixed Sobol points."""
    points = scipy.stats.qmc.Sobol(len(streams), rng=seed).random(count) + _HALF_A_CELL
    lines = normal_quantile(points.T.copy())
    places = {name: place for place, name in enumerate(streams)}

    def pick(names: Sequence[str]) -> Array:
        return lines[[places[name] for name in names]].T

    return dependence.scores(Noise(count, 0, seed, supplied=pick))
