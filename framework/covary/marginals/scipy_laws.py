"""SciPy's distributions, frozen or of the newer classes, as marginals."""

import inspect
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any

import attrs
import numpy as np
import scipy

from covary.base.arrays import Array, floats
from covary.base.errors import CovaryError, suggestion
from covary.base.quiet import ignore_warnings
from covary.base.text import format_call
from covary.marginals import scipy_internals
from covary.marginals.base import Marginal
from covary.marginals.continuous import Continuous
from covary.marginals.lattice import Lattice
from covary.marginals.tables import table

# SciPy's quantiles of these families are too slow and too rough to fit a curve to.
_TOO_SLOW = {"levy_stable", "studentized_range"}
# What the newer classes call the methods of a frozen distribution.
_NEWER_NAMES = {"ppf": "icdf", "isf": "iccdf", "sf": "ccdf", "var": "variance"}


@attrs.frozen(eq=False, slots=False, repr=False)
class SciPyLaw:
    """Either generation of SciPy's distributions, as a `LawSource`.

    SciPy's warnings are dropped, since every value that covary keeps is checked.
    """

    law: Any

    def __repr__(self) -> str:
        if self.family is None:
            return str(self.law)
        return format_call(f"scipy.{self.family.name}", *self.law.args, **self.law.kwds)

    @property
    def family(self) -> Any:
        """The class-like object behind a frozen distribution; None for the newer classes."""
        return getattr(self.law, "dist", None)

    @property
    def name(self) -> str | None:
        return getattr(self.family, "name", None)

    @property
    def shapes(self) -> tuple[float, ...]:
        """A frozen distribution's shapes, and then any `loc` and `scale` that were not named."""
        names = (self.family.shapes or "").replace(",", " ").split()
        named = [self.law.kwds[name] for name in names[len(self.law.args) :]]
        return (*self.law.args, *named)

    @property
    def placement(self) -> dict[str, float]:
        """Those of a frozen distribution's `loc` and `scale` that were given, in either way."""
        names = ("loc", "scale")
        by_position = dict(zip(names, self.shapes[self.family.numargs :], strict=False))
        by_name = {name: self.law.kwds[name] for name in names if name in self.law.kwds}
        return by_position | by_name

    @property
    def is_stock(self) -> bool:
        """Whether it is a frozen member of one of SciPy's own families."""
        stock = getattr(scipy.stats, self.name or "", None)
        return stock is not None and type(stock) is type(self.family)

    @cached_property
    def support(self) -> tuple[float, float]:
        ends = self.call("support")
        if ends.shape != (2,):
            raise CovaryError(f"{self!r} holds several distributions. Give one for each input.")
        if np.isnan(ends).any():
            raise CovaryError(f"SciPy rejects the parameters of {self!r}. Check their ranges.")
        return float(ends[0]), float(ends[1])

    @cached_property
    def key(self) -> Hashable:
        if not self.is_stock:
            return id(self.law)
        given = [*enumerate(self.law.args), *sorted(self.law.kwds.items())]
        parameters = [(name, floats(value).tobytes()) for name, value in given]
        return self.family.name, *parameters

    def spelling(self) -> str | None:
        return repr(self) if self.is_stock else None

    def has_formula(self, method: str) -> bool:
        # The newer classes choose their best way by themselves.
        return self.family is None or scipy_internals.has_own_method(self.family, method)

    def call(self, method: str, *arguments: object) -> Array:
        if self.family is None:
            method = _NEWER_NAMES.get(method, method)
        with ignore_warnings(), np.errstate(all="ignore"):
            try:
                if method == "logpmf" and self.family is not None:
                    return self._log_masses(floats(*arguments))
                return floats(getattr(self.law, method)(*arguments))
            except (ArithmeticError, RuntimeError, TypeError, ValueError) as error:
                raise CovaryError(f"SciPy fails in {method} of {self!r}: {error}") from error

    def _log_masses(self, points: Array) -> Array:
        """`logpmf` on the lattice. SciPy would miss points, as 4.1 - 0.1 is no whole number."""
        counts = np.round(points - self.placement.get("loc", 0))
        return floats(self.family.logpmf(counts, *self.shapes[: self.family.numargs]))

    def moments(self) -> tuple[float, float] | None:
        # Without a formula SciPy integrates, more slowly and less exactly than covary does.
        if not (self.has_formula("stats") or self.has_formula("munp")):
            return None
        mean = float(self.call("mean"))
        variance = float(self.call("var"))
        if variance > 0:
            return mean, variance
        return None


def is_scipy(spec: object) -> bool:
    """Whether an object or class comes from scipy.stats. Asking does not import that."""
    kind = spec if inspect.isclass(spec) else type(spec)
    return any(base.__module__.startswith("scipy.stats") for base in kind.__mro__)


def from_scipy(law: Any) -> Marginal | None:
    """The marginal for a SciPy distribution; None for SciPy's other objects."""
    if _is_family(law):
        if law.numargs and not scipy_internals.is_table(law):
            raise CovaryError(f"scipy.stats.{law.name} needs its parameters: {law.shapes}.")
        law = law()
    source = SciPyLaw(law)
    is_frozen = _is_family(source.family)
    if not is_frozen and not hasattr(law, "icdf"):
        return None
    low, high = source.support
    if source.name in _TOO_SLOW:
        raise CovaryError(
            f"SciPy's quantiles of {source.family.name} are too slow and too rough to use. "
            "Draw values with its rvs method, and give those as data."
        )
    if scipy_internals.is_table(source.family):
        values, probabilities = scipy_internals.table_of(source.family)
        shift = low - values[0]
        return table(values + shift, probabilities)
    if low == high:
        return table([low])
    if is_frozen:
        is_discrete = isinstance(source.family, scipy.stats.rv_discrete)
    else:
        is_discrete = scipy_internals.is_newer_discrete(law)
    return Lattice(source) if is_discrete else Continuous(source)


def scipy_factory(name: str) -> Callable[..., object]:
    """What `scipy.NAME(...)` in text calls."""
    name = name.removeprefix("stats.")
    families = {
        key: member
        for key, member in vars(scipy.stats).items()
        if _is_family(member) or _is_newer_family(member)
    }
    if name not in families:
        raise CovaryError(
            f"scipy.stats has no distribution of one variable named '{name}'. "
            + suggestion(name, families)
        )

    def freeze(*arguments: object, **options: object) -> object:
        try:
            return families[name](*arguments, **options)
        except (ArithmeticError, AttributeError, TypeError, ValueError) as error:
            shapes = getattr(families[name], "shapes", None)
            takes = f"It takes {shapes}. " if shapes else ""
            raise CovaryError(f"SciPy rejects these parameters. {takes}({error})") from None

    return freeze


def _is_family(member: object) -> bool:
    """Whether it is like `scipy.stats.gamma`, which is called to make a frozen distribution."""
    return isinstance(member, (scipy.stats.rv_continuous, scipy.stats.rv_discrete))


def _is_newer_family(member: object) -> bool:
    """Whether it is a class like `scipy.stats.Normal`. Text cannot give a Mixture its parts."""
    return inspect.isclass(member) and hasattr(member, "icdf") and member is not scipy.stats.Mixture
