"""Members of the common families as marginals, which need no scipy.stats."""

import math
from collections.abc import Hashable

import attrs
import numpy as np
import scipy

from covary.base.arrays import Array, floats
from covary.base.errors import CovaryError
from covary.base.text import format_call
from covary.marginals.base import Marginal
from covary.marginals.common_families import Family, common_families
from covary.marginals.continuous import Continuous
from covary.marginals.lattice import Lattice
from covary.marginals.law_source import Method
from covary.marginals.scipy_laws import SciPyLaw


def standard_law(name: str, *shapes: float, loc: float = 0.0, scale: float = 1.0) -> Marginal:
    """`scipy.stats.NAME(*shapes, loc, scale)` for a common family, without that slow import.

    Parameters
    ----------
    name : str
        One of "norm", "lognorm", "gamma", "weibull_min", "t", "uniform", "loguniform", "triang"
        and "beta", or of the counts "poisson", "binom", "nbinom" and "randint".
    *shapes : float
        The family's shape parameters, in SciPy's order. The caller must check their ranges.
    loc : float, default 0
        The shift.
    scale : float, default 1
        The stretch, above 0. Leave it at 1 for a count.

    Returns
    -------
    Marginal
        That member of the family.

    Raises
    ------
    CovaryError
        If a parameter is not finite, or the scale is not above 0.

    Examples
    --------
    >>> import covary
    >>> from covary import kit
    >>> law = kit.standard_law("gamma", 2, scale=3)
    >>> law, law.mean()
    (scipy.gamma(2, scale=3), 6.0)
    """
    are_finite = all(map(math.isfinite, (*shapes, loc, scale)))
    if not (are_finite and scale > 0):
        raise CovaryError("its parameters overflow double precision. Use other units.")
    source = CommonLaw(name, tuple(map(float, shapes)), float(loc), float(scale))
    if source.family.is_continuous:
        return Continuous(source)
    return Lattice(source)


@attrs.frozen(repr=False)
class CommonLaw:
    """A member of one of the common families, as a `LawSource`."""

    name: str
    shapes: tuple[float, ...]
    loc: float
    scale: float

    def __repr__(self) -> str:
        placement = {}
        if self.loc != 0:
            placement["loc"] = self.loc
        if self.scale != 1:
            placement["scale"] = self.scale
        return format_call(f"scipy.{self.name}", *self.shapes, **placement)

    @property
    def family(self) -> Family:
        return common_families()[self.name]

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.family.support(*self.shapes)
        return self.loc + self.scale * low, self.loc + self.scale * high

    @property
    def key(self) -> Hashable:
        return self

    def spelling(self) -> str:
        return repr(self)

    def has_formula(self, method: Method) -> bool:
        return True

    def call(self, method: Method, x: Array | float) -> Array:
        if method in ("logpdf", "logpmf"):
            with np.errstate(all="ignore"):
                return self._log_density(floats(x))
        function = getattr(self.family, method)
        # As NumPy's numbers, the shapes overflow to infinity where Python's would raise.
        shapes = floats(self.shapes)
        with np.errstate(all="ignore"):
            if method in ("ppf", "isf"):
                return floats(self.loc + self.scale * function(x, *shapes))
            low, high = self.family.support(*shapes)
            standard = (x - self.loc) / self.scale
            inside = function(np.clip(standard, low, high), *shapes)
        below_all, above_all = (0.0, 1.0) if method == "cdf" else (1.0, 0.0)
        probabilities = np.where(standard < low, below_all, inside)
        return np.where(standard >= high, above_all, probabilities)

    def _log_density(self, x: Array) -> Array:
        """`logpdf`, or a count's `logpmf` at points of its lattice."""
        shapes = floats(self.shapes)
        low, high = self.family.support(*shapes)
        standard = x - self.loc
        standard /= self.scale
        if not self.family.is_continuous:
            standard = np.round(standard)
        if low < standard.min(initial=np.inf) and standard.max(initial=-np.inf) < high:
            logs = floats(self.family.log_density(standard, *shapes))
            logs -= math.log(self.scale)
            return logs
        # Rounding may put an end of the support just outside it, in one of the two forms.
        least, greatest = self.support
        inside = ((standard >= low) & (standard <= high)) | ((x >= least) & (x <= greatest))
        logs = self.family.log_density(np.clip(standard, low, high), *shapes)
        return np.where(inside & np.isfinite(standard), logs - math.log(self.scale), -np.inf)

    def moments(self) -> tuple[float, float] | None:
        with np.errstate(all="ignore"):
            mean, variance = floats(self.family.moments(*floats(self.shapes)))
            mean = self.loc + self.scale * mean
            variance = self.scale * variance * self.scale
        if variance > 0:
            return float(mean), float(variance)
        return None

    def in_scipy(self) -> SciPyLaw:
        """The same law in scipy.stats, which has the functions that are missing here."""
        family = getattr(scipy.stats, self.name)
        if self.family.is_continuous:
            return SciPyLaw(family(*self.shapes, loc=self.loc, scale=self.scale))
        return SciPyLaw(family(*self.shapes, loc=self.loc))


def without_scipy_overhead(law: Marginal) -> Marginal:
    """One of SciPy's frozen laws as a member of a common family, if it is one; else `law`."""
    if not isinstance(law, Continuous | Lattice):
        return law
    source = law.source
    if not (isinstance(source, SciPyLaw) and source.is_stock and source.name in common_families()):
        return law
    if isinstance(law, Lattice) and not _is_plain_poisson(source):
        return law
    if not all(map(math.isfinite, source.shapes)):
        return law
    shapes = source.shapes[: source.family.numargs]
    return standard_law(str(source.name), *shapes, **source.placement)


def _is_plain_poisson(source: SciPyLaw) -> bool:
    """Whether it is an unshifted Poisson that varies. SciPy's other counts are left to it."""
    low, _ = source.support
    return source.name == "poisson" and low == 0 and source.shapes[0] != 0
