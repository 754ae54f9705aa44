"""The options of `covary.fit`, once they are checked."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal, cast, get_args

import attrs

from covary.base.arguments import real_number, whole_number
from covary.base.errors import CovaryError, located, one_of
from covary.matrix.measures import Measure
from covary.matrix.names import positions

FitMethod = Literal["empirical", "parametric"]
Kept = Literal["decimals", "limits", "missing"]
Tails = Literal["upper", "lower", "both"]
Limits = tuple[float, float]

NO_LIMITS: Limits = (-math.inf, math.inf)


@attrs.frozen(kw_only=True)
class ColumnOptions:
    """How one column's marginal is found."""

    # A word such as "empirical", a family's name, or a whole marginal.
    how: object
    # Whether the user gave `how` for this very column.
    is_named: bool = False
    # The families that "parametric" tries. That word among them stands for the usual ones.
    candidates: tuple[str, ...] = ("parametric",)
    # Whether the first candidate is taken however poorly it fits.
    is_held: bool = False
    keeps_decimals: bool = False
    guesses_limits: bool = False
    limits: Limits | None = None
    tails: Tails | None = None


@attrs.frozen(kw_only=True)
class FitOptions:
    columns: Mapping[str, ColumnOptions]
    measure: Measure
    # A name, "auto", or a Copula.
    copula: object
    lags: tuple[int, ...]
    keeps_missing: bool


def as_fit_method(method: object) -> FitMethod:
    return cast(FitMethod, one_of("marginals", method, get_args(FitMethod)))


def read_options(
    names: tuple[str, ...],
    *,
    marginals: object,
    measure: Measure,
    families: object,
    copula: object,
    lags: object,
    keep: object,
    limits: object,
    tails: object,
    candidates: object,
) -> FitOptions:
    own_families = _by_name("families", families, names, "'lognormal'")
    if isinstance(marginals, Mapping):
        own_families = _by_name("families", marginals, names, "'lognormal'") | own_families
        marginals = "empirical"
    default = as_fit_method(marginals)
    kept = {one_of("keep", word, get_args(Kept)) for word in _listed(keep)}
    own_limits = _by_name("limits", limits, names, "(0, None)")
    own_tails = dict.fromkeys(names, tails)
    if not isinstance(tails, str):
        own_tails = _by_name("tails", tails, names, "'upper'")
    tried = tuple(map(str, _listed(candidates)))
    if tried and "parametric" not in (
        default,
        *(v for v in own_families.values() if isinstance(v, str)),
    ):
        raise CovaryError("candidates are tried only with marginals='parametric'. Add that.")

    columns = {
        name: ColumnOptions(
            how=own_families.get(name, default),
            is_named=name in own_families,
            candidates=tried or ("parametric",),
            keeps_decimals="decimals" in kept,
            guesses_limits="limits" in kept,
            limits=_as_limits(name, own_limits.get(name)),
            tails=_as_tails(own_tails.get(name)),
        )
        for name in names
    }
    return FitOptions(
        columns=columns,
        measure=measure,
        copula=copula,
        lags=_as_lags(lags),
        keeps_missing="missing" in kept,
    )


def _listed(items: object) -> list[Any]:
    if items is None:
        return []
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def _by_name(what: str, stated: object, names: tuple[str, ...], example: str) -> dict[str, Any]:
    """The user's values, under the table's own spelling of each column."""
    if stated is None:
        return {}
    if not isinstance(stated, Mapping):
        raise CovaryError(f"{what} must be a dict, such as {{'price': {example}}}.")
    with located(what):
        own = [names[place] for place in positions(stated, names)]
    return dict(zip(own, stated.values(), strict=True))


def _as_limits(name: str, ends: object) -> Limits | None:
    if ends is None:
        return None
    with located(f"the limits of '{name}'"):
        if not isinstance(ends, tuple | list) or len(ends) != 2:
            raise CovaryError("give them as (lowest, highest), with None for an open end.")
        low, high = (
            widest if end in (None, widest) else real_number("a limit", end)
            for end, widest in zip(ends, NO_LIMITS, strict=True)
        )
        if low >= high:
            raise CovaryError("the lowest must be below the highest.")
    return low, high


def _as_tails(sides: object) -> Tails | None:
    return None if sides is None else cast(Tails, one_of("tails", sides, get_args(Tails)))


def _as_lags(lags: object) -> tuple[int, ...]:
    if isinstance(lags, Mapping):
        raise CovaryError("list the lags to learn, as in lags=[1, 12].")
    return tuple(sorted({whole_number("a lag", lag, 1) for lag in _listed(lags)}))
