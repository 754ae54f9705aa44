"""Turn whatever a user gives for an input into a Marginal."""

import copy
import inspect
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, SupportsFloat, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from covary.base.errors import CovaryError, located
from covary.base.registry import call_factory
from covary.base.syntax.formula_parser import FormulaParser
from covary.base.syntax.vocabulary import Vocabulary
from covary.base.text import Call, ambiguous_commas, parse_marginal
from covary.marginals.base import Marginal
from covary.marginals.common_laws import without_scipy_overhead
from covary.marginals.custom import from_quantiles, quantile_function
from covary.marginals.factories import factory_of
from covary.marginals.foreign import from_other_library
from covary.marginals.labels import discrete
from covary.marginals.law_text import ParsedFormula, read_formula
from covary.marginals.scipy_laws import from_scipy, is_scipy
from covary.marginals.static_values import StaticValues
from covary.marginals.tables import table


# Each protocol asks only that a member exists, since libraries differ in their signatures.
class HasPpf(Protocol):
    """A frozen SciPy distribution, or a user's own class."""

    @property
    def ppf(self) -> Any: ...


class HasIcdf(Protocol):
    """A distribution of SciPy's newer classes, or statsmodels' kernel density."""

    @property
    def icdf(self) -> Any: ...


class HasQuantile(Protocol):
    """An object whose quantile function is called `quantile`."""

    @property
    def quantile(self) -> Any: ...


class HasInvCdf(Protocol):
    """The standard library's `NormalDist`."""

    @property
    def inv_cdf(self) -> Any: ...


class OpenTurnsDistribution(Protocol):
    """A distribution from OpenTURNS."""

    @property
    def computeQuantile(self) -> Any: ...


class EcdfResult(Protocol):
    """What `scipy.stats.ecdf` returns."""

    @property
    def cdf(self) -> Any: ...

    @property
    def sf(self) -> Any: ...


# What `marginal` accepts.
MarginalLike: TypeAlias = (
    Marginal
    | str
    | SupportsFloat
    | Mapping[Any, Any]
    | Sequence[Any]
    | ArrayLike
    | Callable[..., Any]
    | HasPpf
    | HasIcdf
    | HasQuantile
    | HasInvCdf
    | OpenTurnsDistribution
    | EcdfResult
)


# Any object may be passed, since this is where a user's input is checked.
def marginal(spec: MarginalLike | object) -> Marginal:
    """The distribution of one input, from any of the ways to state one.

    A `Target` calls this on each of its inputs. Call it yourself to look at a distribution before
    you use it.

    Parameters
    ----------
    spec : MarginalLike
        One of:

        - text, such as `"lognormal(p10=40, p90=90)"` or `"30 + gamma(2)"`, which is parsed and
          never evaluated;
        - a SciPy distribution, frozen or of the newer classes, or an OpenTURNS one;
        - a kernel density or an empirical distribution function from SciPy or statsmodels;
        - a number, for a constant;
        - a list, array or series of data, whose values are equally likely;
        - a `{value: weight}` table of numbers, labels or dates;
        - a quantile function, or an object with a `ppf` method;
        - a `Marginal`, which is returned as it is.

    Returns
    -------
    Marginal
        The distribution, with `ppf`, `isf`, `cdf`, `sf`, `pdf`, `logpdf`, `mean`, `var` and `std`.

    Raises
    ------
    CovaryError
        If `spec` is ambiguous, or is not a distribution of one variable.

    Examples
    --------
    An expert is 80% sure that a cost lies between 40 and 90:

    >>> import covary
    >>> cost = covary.marginal("lognormal(p10=40, p90=90)")
    >>> cost.ppf([0.1, 0.5, 0.9]).round(6)
    array([40., 60., 90.])
    >>> print(round(cost.sf(100), 3))
    0.053

    Data, a SciPy distribution and a quantile function serve too:

    >>> import scipy.stats
    >>> specs = [[1, 2, 2, 7], scipy.stats.gamma(3), lambda p: 6 * p]
    >>> [round(covary.marginal(spec).mean(), 6) for spec in specs]
    [3.0, 3.0, 3.0]

    The values of a table of labels are their positions:

    >>> ground = covary.marginal({"rock": 1, "clay": 3})
    >>> ground.labels[int(ground.ppf(0.5))]
    'clay'
    """
    if isinstance(spec, Marginal):
        return spec
    if isinstance(spec, str):
        return _from_text(spec)
    if isinstance(spec, numbers.Real):
        return table([spec])
    if isinstance(spec, Mapping):
        return discrete(list(spec), list(spec.values()))
    if inspect.isclass(spec):
        raise CovaryError(f"{spec.__name__} is a class. Call it with its parameters.")
    return _from_object(spec)


def numeric_marginal(spec: MarginalLike) -> Marginal:
    """`covary.marginal(spec)`, for a caller that will do arithmetic on the values.

    Parameters
    ----------
    spec : MarginalLike
        Anything that `covary.marginal` takes.

    Returns
    -------
    Marginal
        A distribution of numbers.

    Raises
    ------
    CovaryError
        If `spec` takes labels or dates, or is not a distribution.
    """
    law = marginal(spec)
    if law.labels is not None:
        raise CovaryError(f"{law!r} takes labels or dates, and this needs numbers.")
    return law


def _from_object(spec: Any) -> Marginal:
    """The marginal of a library's distribution, of data, or of a quantile function."""
    if is_scipy(spec):
        law = from_scipy(spec)
        if law is not None:
            return without_scipy_overhead(law)
    if not hasattr(spec, "ppf"):
        law = from_other_library(spec)
        if law is not None:
            return law
        # Data comes first, as a pandas or polars column has a `quantile` method too.
        if isinstance(spec, list | tuple | range) or hasattr(spec, "__array__"):
            return _from_data(spec)
    if quantile_function(spec) is not None:
        return from_quantiles(spec)
    raise CovaryError(
        f"a {type(spec).__name__} is not a distribution of one variable. Give text such as "
        "'normal(0, 1)', a SciPy distribution, data, or something with a ppf method."
    )


def _from_data(data: ArrayLike) -> Marginal:
    # Rows of different lengths make an array only as objects.
    is_column = np.asarray(data, dtype=object).ndim == 1
    if is_column and np.asarray(data).dtype.kind in "mM":
        raise CovaryError("the data are dates or times. Convert them to numbers, such as days.")
    return table(data)


def _from_text(text: str) -> Marginal:
    law = law_or_formula(text, Vocabulary())
    if isinstance(law, ParsedFormula):
        raise CovaryError(
            f"{text} is no distribution, nor one that is shifted, scaled or capped. "
            "It can be a derived column of a Target."
        )
    return law


def law_or_formula(text: str, vocabulary: Vocabulary) -> Marginal | ParsedFormula:
    """The law that the text states, or else its formula of the vocabulary's columns."""
    # Whatever reads as a plain distribution is one, even if a word in it also names a column.
    try:
        found: Marginal | ParsedFormula = _from_plain_text(text)
    except CovaryError as refusal:
        found = read_formula(text, vocabulary, _built, refusal)
    if isinstance(found, ParsedFormula):
        return found
    # A factory may return a marginal that others share, so the text goes on a copy.
    law = copy.copy(found)
    object.__setattr__(law, "text", text.strip())
    return law


def parse_formula(text: str, vocabulary: Vocabulary) -> ParsedFormula:
    """The text as a formula, even if it is only a law or a number."""
    tree = FormulaParser(text, vocabulary).parse()
    return ParsedFormula(text.strip(), tree, StaticValues(_built))


def _from_plain_text(text: str) -> Marginal:
    value = _evaluate(parse_marginal(text))
    if isinstance(value, str):
        raise CovaryError(f"{text} is in quotes. Write a distribution, such as normal(0, 1).")
    return marginal(value)


def _evaluate(value: object) -> Any:
    """A parsed value, with each call in it replaced by its marginal."""
    if isinstance(value, list):
        return [_evaluate(item) for item in value]
    if isinstance(value, Call):
        return _from_call(value)
    return value


def _from_call(call: Call) -> Marginal:
    factory_of(call.name)  # An unknown name is the first thing to tell of.
    arguments = [_evaluate(argument) for argument in call.arguments]
    options = {key: _evaluate(option) for key, option in call.options.items()}
    # Uneven spacing alone is harmless, as in triangular(1,2, 3), which has only one reading.
    if call.other_reading is not None and _is_valid(call.other_reading):
        with located(call.name):
            raise ambiguous_commas(call.other_reading)
    return _built(call.name, arguments, options)


def _built(name: str, arguments: Sequence[object], options: Mapping[str, object]) -> Marginal:
    spec = call_factory(name, factory_of(name), arguments, options)
    with located(name):
        return marginal(spec)


def _is_valid(text: str) -> bool:
    try:
        marginal(text)
    except CovaryError:
        return False
    return True
