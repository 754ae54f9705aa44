"""A vine copula, fitted and drawn by pyvinecopulib."""

import importlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import scipy

import covary
from covary import kit
from covary.kit import Array, Indices
from covary_plugins.learned.vine_law import VineLaw

_FAMILIES = ("indep", "gaussian", "student", "clayton", "gumbel", "frank", "joe")
# The work grows with the rows, and with the square of the columns.
_MOST_ROWS = 10_000
_MOST_COLUMNS = 50
# A column counts as discrete if two rows tie with more than this chance. Fewer ties than that bias
# Kendall's tau by less than 0.01.
_NOTABLE_TIES = 0.03
# The t copula's likelihood for tied values is so slow that a wider table goes without it.
_MOST_TIED_COLUMNS_FOR_T = 3
# The library's last digits move with the number of threads.
_DIGITS = 6
_THREADS = 2


def _as_names(names: object) -> tuple[str, ...]:
    if isinstance(names, str):
        return (names,)
    if not isinstance(names, Iterable):
        raise covary.CovaryError("list the inputs, as in given=[price, volume].")
    return tuple(map(str, names))


@attrs.frozen
class Vine(kit.LearnedCopula):
    """A copula that is built from pairs, each of its own family. `covary.fit` learns it.

    It needs the package pyvinecopulib, which is the extra `vine`.

    Parameters
    ----------
    given : str or list of str, optional
        Inputs whose exact values will be given together. The vine is built so that they can be.
        One input, or any ranges, can be given without this.
    """

    _given: tuple[str, ...] = attrs.field(default=(), converter=_as_names)

    honours = kit.LearnedCopula.honours | {"given"}

    def learn(self, data: kit.Observations) -> covary.Result[Mapping[str, Any]]:
        library = _library()
        names = [data.target.names[place] for place in data.ordered]
        if not 2 <= len(names) <= _MOST_COLUMNS:
            raise covary.CovaryError(
                f"a vine links 2 to {_MOST_COLUMNS} ordered columns, not {len(names):,}. Use the "
                "copula 't' or 'empirical'."
            )
        values, notes = data.complete(data.ordered, _MOST_ROWS)
        u, is_tied = _probabilities(values)
        is_slow = is_tied.any() and len(names) > _MOST_TIED_COLUMNS_FOR_T
        families = [name for name in _FAMILIES if not (is_slow and name == "student")]
        controls = library.FitControlsVinecop(
            family_set=[getattr(library.families, name) for name in families],
            # Inverting tau is four times quicker, but ties bias it.
            parametric_method="mle" if is_tied.any() else "itau",
            # Its quick look at the tails, which rules families out, is misled by ties.
            preselect_families=not is_tied.any(),
            selection_criterion="bic",
            num_threads=_THREADS,
        )
        first = self._places_given(names)
        if 0 < len(first) < len(names):
            controls.conditioning_set = [place + 1 for place in first]
        kinds = ["d" if tied else "c" for tied in is_tied]
        vine = library.Vinecop.from_data(u, controls, var_types=kinds)
        pairs = [
            [
                tree,
                pair.family.name,
                pair.rotation,
                *pair.parameters.round(_DIGITS).ravel().tolist(),
            ]
            for tree, own in enumerate(vine.pair_copulas, 1)
            for pair in own
        ]
        learned = {"names": names, "matrix": vine.matrix.tolist(), "pairs": pairs}
        return covary.Result(learned, notes=[*notes, _first_tree(vine, names)])

    def dependence(
        self, learned: Mapping[str, Any], target: covary.Target
    ) -> covary.Result[kit.Dependence]:
        _library()
        names = list(learned["names"])
        places = [target.names.index(name) if name in target.names else -1 for name in names]
        law = VineLaw(
            target.names,
            np.array(places),
            _streams_of(names, target),
            learned["matrix"],
            learned["pairs"],
        )
        if law.vine.dim != len(names):
            raise ValueError("the matrix does not have a column for each name")
        notes, details = kit.tail_account(_tails(law.vine, names))
        return covary.Result(law, notes=notes, details=details)

    def streams(self, target: covary.Target) -> tuple[str, ...]:
        linked = target.learned.get("vine", {}).get("names", ())
        return tuple(dict.fromkeys((*target.names, *_streams_of(linked, target))))

    def _places_given(self, names: Sequence[str]) -> list[int]:
        for name in self._given:
            if name not in names:
                advice = kit.suggestion(name, names)
                raise covary.CovaryError(f"'vine' does not link '{name}'. {advice}")
        return sorted({names.index(name) for name in self._given})


def _library() -> Any:
    try:
        return importlib.import_module("pyvinecopulib")
    except ImportError:
        raise covary.CovaryError(
            "'vine' needs the package pyvinecopulib. Run: pip install 'covary[vine]'"
        ) from None


def _streams_of(linked: Iterable[str], target: covary.Target) -> tuple[str, ...]:
    """An input that the Target has lost is still drawn, since the others depend on it."""
    return tuple(
        name if name in target.names else kit.spare_name(f"(in place of {name})", target)
        for name in linked
    )


def _probabilities(values: Array) -> tuple[Array, kit.Mask]:
    """Each value's probability, then that just below each tied column's; and which those are."""
    count = len(values)
    upto = scipy.stats.rankdata(values, "max", axis=0)
    below = scipy.stats.rankdata(values, "min", axis=0) - 1
    is_tied = (upto - below - 1).mean(axis=0) / count > _NOTABLE_TIES
    own = np.where(is_tied, upto / count, (upto + below + 1) / 2 / (count + 1))
    return np.asfortranarray(np.hstack([own, below[:, is_tied] / count])), is_tied


def _edges(vine: Any, names: Sequence[str]) -> list[tuple[str, Any]]:
    """The pairs of the first tree, whose copulas are those of the inputs themselves."""
    edges = []
    for edge in vine.get_trees()[0]:
        pair: Indices = np.array(edge["conditioned"]) - 1
        edges.append(("–".join(names[place] for place in sorted(pair)), edge["pair_copula"]))
    return edges


def _first_tree(vine: Any, names: Sequence[str]) -> str:
    links = [
        f"{name} ({'rotated ' if pair.rotation else ''}{pair.family.name})"
        for name, pair in _edges(vine, names)
    ]
    return f"The vine's first tree joins {kit.listing(links)}."


def _tails(vine: Any, names: Sequence[str]) -> list[tuple[str, float, float]]:
    corners = [(name, pair.taildep) for name, pair in _edges(vine, names)]
    return [(name, float(own[0, 0]), float(own[1, 1])) for name, own in corners]
