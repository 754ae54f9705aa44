"""Shapley effects: each input's fair share of an output's variance."""

from collections.abc import Mapping, Sequence
from typing import Literal

from numpy.typing import ArrayLike

from covary.analysis.by_regression import shares_from_rows
from covary.analysis.by_reruns import Reruns, shares_by_reruns
from covary.analysis.estimates import Estimate, Estimates
from covary.analysis.outputs import Model, Output, Rows, as_sample, output_name, results_of
from covary.base.arguments import whole_number
from covary.base.errors import CovaryError, one_of
from covary.model.target import Target
from covary.run.sample import Sample
from covary.run.source import Source
from covary.steps.noise import RngLike, resolve_seed

# A source whose law has no formula is asked for this many rows, and at most so many values.
_ROWS = 100_000
_MOST_VALUES = 2 * 10**7


def drivers(
    source: Source | Rows,
    output: Output | ArrayLike,
    *,
    by: Literal["inputs", "sections"] = "inputs",
    runs: int | None = None,
    rng: RngLike = None,
) -> Estimates[str]:
    """Share an output's variance among the inputs, by their Shapley effects.

    An input's share is the variance that knowing it explains, on average over every order in which
    the inputs might become known. So correlated inputs split what they have in common, and the
    shares sum to 1. A formula that draws, such as `poisson(rate)`, has a share for its own chance.

    Parameters
    ----------
    source : Source, Sample or table
        With a Source, the model is run on rows in which some inputs are held. With rows that you
        already have, it is not run again, and the shares are found by regression, with no interval.
    output : str, function or array
        A column's name, a formula or a function of a Sample. With rows, also the results.
    by : {"inputs", "sections"}, default "inputs"
        With "sections", each section has one share. An input that is in none stands alone.
    runs : int, optional
        The most rows that the model may be run on. By default it is run until every share is known
        to about 0.004.
    rng : int, sequence of int or NumPy generator, optional
        The seed.

    Returns
    -------
    Estimates
        The shares. Their `plot` is a tornado plot.

    Examples
    --------
    >>> import covary
    >>> from covary import analysis
    >>> laws = {"a": "normal(0, 1)", "b": "normal(0, 1)", "c": "normal(0, 2)"}
    >>> source = covary.prepare(covary.Target(laws, {("b", "c"): 0.9}))
    >>> shares = analysis.drivers(source, "a + b + c", rng=1)
    >>> {name: round(share.value, 1) for name, share in shares.items()}
    {'a': 0.1, 'b': 0.4, 'c': 0.5}
    """
    if isinstance(source, Target):
        raise CovaryError("drivers takes a Source. Give covary.prepare(target).")
    is_by_section = one_of("by", by, ("inputs", "sections")) == "sections"
    runs = None if runs is None else whole_number("runs", runs, 1)
    if isinstance(source, Source):
        sections = source.target.sections if is_by_section else {}
        shares = _of_source(source, output, sections, runs, rng)
    else:
        s = as_sample(source)
        shares = _of_rows(s, output, s.report.sections if is_by_section else {})
    return Estimates(shares, f"Shares of the variance of {output_name(output)}", are_shares=True)


def _of_source(
    source: Source,
    output: Output | ArrayLike,
    sections: Mapping[str, Sequence[str]],
    runs: int | None,
    rng: RngLike,
) -> dict[str, Estimate]:
    target = source.target
    model = Model.of(target, output, source.report)  # type: ignore[arg-type]
    seed = resolve_seed(rng)
    players = _players([*target.names, *model.drawing], sections)
    reruns = Reruns.of(source, model, players)
    if reruns is not None:
        return shares_by_reruns(reruns, runs, seed)
    rows = min(
        runs or _ROWS, _ROWS, _MOST_VALUES // len(target.names), source._parts.length or _ROWS
    )
    whole = source.select(target._columns.names).sample(rows, seed)
    return _of_rows(whole, output, sections)


def _of_rows(
    s: Sample, output: Output | ArrayLike, sections: Mapping[str, Sequence[str]]
) -> dict[str, Estimate]:
    y = results_of(s, output)
    # In a plain table, the output's own column is no input.
    is_output = {name for name in s.names if isinstance(output, str) and name == output}
    inputs = [name for name in s.report.names if s._marginals or name not in is_output]
    if not set(inputs) <= set(s.names):
        raise CovaryError("these rows lack some of the inputs. Draw them without `select`.")
    return shares_from_rows(s, y, _players(inputs, sections))


def _players(names: Sequence[str], sections: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    """Each thing that gets a share, with its members."""
    home = {name: section for section, members in sections.items() for name in members}
    players: dict[str, list[str]] = {}
    for name in names:
        players.setdefault(home.get(name, name), []).append(name)
    return players
