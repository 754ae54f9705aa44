"""Fitting any marginal that has a name in text, by searching for its likeliest parameters.

The likelihood is that of the column's counts between some of its quantiles. It needs only the
distribution function, and serves counts and continuous laws alike.
"""

import inspect
import itertools
import math
import numbers
from collections.abc import Mapping

import numpy as np
import scipy

from covary.base.arrays import Array, floats
from covary.base.errors import CovaryError
from covary.base.registry import registry
from covary.base.text import Call, format_call, parse_marginal
from covary.base.threads import check_interrupt
from covary.fitting.estimators import Estimator, Fitted
from covary.fitting.looks import cut_to
from covary.fitting.options import NO_LIMITS, Limits
from covary.marginals.base import Marginal
from covary.marginals.convert import marginal

# The cells are at even steps of the normal score, so that the tails have their say.
_CELLS = 120
# The search starts from the best of at most this many guesses, and takes so many steps.
_MOST_GUESSES = 216
_STEPS_FOR_EACH_PARAMETER = 150
_TOLERANCE = 1e-4


def registered_estimator(text: str) -> tuple[str, Estimator] | None:
    """The name and the estimator of a registered marginal, if the text names one.

    Named numbers in the text are the parameters to fit, and where the search starts. Without any,
    the parameters are those that have no default, or a number for one.
    """
    call = parse_marginal(text)
    if not isinstance(call, Call) or not registry.has(call.name, ["marginal"]):
        return None
    if call.arguments or not all(isinstance(v, numbers.Real) for v in call.options.values()):
        raise CovaryError(f"name each parameter of '{text}' with a number to start from.")
    defaults = call.options or _defaults(call.name)
    if not defaults:
        raise CovaryError(
            f"'{call.name}' does not say which parameters to fit. Name them with numbers to start "
            f"from, as in candidates=['{call.name}(a=1, b=2)']."
        )

    def estimate(x: Array) -> Fitted:
        search = _Search(call.name, list(defaults), x, NO_LIMITS)
        guesses = [list(defaults.values())] if call.options else _guesses(defaults, x)
        return search.run(min(map(floats, guesses), key=search.cost))

    return call.name, estimate


def refitted_within(family: str, fitted: Fitted, x: Array, limits: Limits) -> Fitted:
    """The likeliest parameters for a law that is cut to these limits."""
    search = _Search(family, list(fitted.options), x, limits)
    return search.run(floats(list(fitted.options.values())))


def _defaults(name: str) -> dict[str, object]:
    signature = inspect.signature(registry.find(name, ["marginal"]).factory)
    defaults: dict[str, object] = {}
    for key, parameter in signature.parameters.items():
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        if parameter.default is parameter.empty:
            defaults[key] = 1.0
        elif type(parameter.default) in (int, float):
            defaults[key] = parameter.default
    return defaults


def _guesses(defaults: Mapping[str, object], x: Array) -> list[tuple[object, ...]]:
    """Each parameter at its default, or as a location, a scale or an end of the data."""
    spread = x.std()
    usual = (np.median(x), spread, x[0] - spread / 10, x[-1] + spread / 10, x[0] * 0.99)
    choices = [(default, *usual) for default in defaults.values()]
    if math.prod(map(len, choices)) <= _MOST_GUESSES:
        return list(itertools.product(*choices))
    picks = np.random.default_rng(0).integers(len(usual) + 1, size=(_MOST_GUESSES, len(choices)))
    picks[0] = 0
    return [tuple(own[k] for own, k in zip(choices, row, strict=True)) for row in picks]


class _Search:
    def __init__(self, family: str, keys: list[str], x: Array, limits: Limits) -> None:
        self._family = family
        self._keys = keys
        self._limits = limits
        self._ends = x[0], x[-1]
        distinct, counts = np.unique(x, return_counts=True)
        running = np.cumsum(counts)
        reach = -scipy.special.ndtri(0.5 / len(x))
        rows = scipy.special.ndtr(np.linspace(-reach, reach, _CELLS)) * len(x)
        last_in_cell = np.unique(np.minimum(np.searchsorted(running, rows), len(distinct) - 2))
        self._edges = (distinct[last_in_cell] + distinct[last_in_cell + 1]) / 2
        self._counts = np.diff(running[last_in_cell], prepend=0, append=len(x))

    def run(self, start: Array) -> Fitted:
        units = np.where(start == 0, self._ends[1] - self._ends[0], np.abs(start))
        if not math.isfinite(self.cost(start)):
            raise ValueError("no law of the family holds the data")
        simplex = start / units + np.vstack([np.zeros(len(start)), 0.2 * np.eye(len(start))])
        options = {
            "initial_simplex": simplex,
            "maxfev": _STEPS_FOR_EACH_PARAMETER * len(start),
            "xatol": _TOLERANCE,
            "fatol": _TOLERANCE,
        }
        found = scipy.optimize.minimize(
            lambda free: self.cost(free * units), simplex[0], method="Nelder-Mead", options=options
        )
        values = found.x * units
        law = self._law(values)
        is_count = law.has_ties or law.has_unlisted_atoms
        return Fitted(law, dict(zip(self._keys, values, strict=True)), self._limits, is_count)

    def cost(self, values: Array) -> float:
        check_interrupt()
        try:
            law = self._law(values)
            least, greatest = law.ppf([0.0, 1.0])
            below, above = law.cdf(self._edges), law.sf(self._edges)
        except CovaryError:
            return math.inf
        # In the upper half only the survival function keeps the digits of a small difference.
        from_below = np.diff(below, prepend=0, append=1)
        from_above = -np.diff(above, prepend=1, append=0)
        chances = np.where(np.append(below, 1) < 0.5, from_below, from_above)
        if least > self._ends[0] or greatest < self._ends[1] or not (chances > 0).all():
            return math.inf
        return float(-self._counts @ np.log(chances))

    def _law(self, values: Array) -> Marginal:
        options = dict(zip(self._keys, values.tolist(), strict=True))
        return marginal(cut_to(format_call(self._family, **options), self._limits))
