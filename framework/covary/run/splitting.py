"""Splitting a Target into the parts that a pipeline by section draws apart."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from covary.base.arrays import Array, Indices
from covary.base.errors import CovaryError, listing, located, suggestion
from covary.base.notes import Note, pair_name
from covary.matrix.entries import Pairs
from covary.model.links import link_tests
from covary.model.sections import THE_REST
from covary.model.target import Target
from covary.steps.by_section import (
    REST,
    AnyPipelineLike,
    Heading,
    heading_text,
    label_of,
    specs_by_heading,
)
from covary.steps.describing import describe
from covary.steps.pipeline import Pipeline, PipelineLike, as_pipeline, pipeline_from


class Share(NamedTuple):
    """The inputs that one pipeline draws."""

    # None if it draws them all.
    heading: Heading | None
    places: Indices
    target: Target
    pipeline: Pipeline


def split(target: Target, spec: AnyPipelineLike | None) -> tuple[list[Share], list[Note]]:
    """The parts, and a note if a pipeline is left with nothing to draw."""
    specs = specs_by_heading(spec)
    if specs.keys() <= {REST}:
        everything = np.arange(len(target.names))
        return [Share(None, everything, target, as_pipeline(specs.get(REST), target))], []

    named = {_own_spelling(heading, target): specs[heading] for heading in specs if heading != REST}
    if len(named) < len(specs.keys() - {REST}):
        raise CovaryError("the pipeline names a section twice. Name it once.")
    headings = [*named, REST]
    owners = _owners(target, headings)
    _require_no_links(target, owners, headings)
    shares = []
    notes = []
    for number, heading in enumerate(headings):
        steps = named.get(heading, specs.get(REST))
        places = np.flatnonzero(owners == number)
        with located(label_of(heading)):
            if len(places):
                shares.append(_share(target, heading, places, steps))
            elif steps is not None:
                notes.append(Note(f"No input is left for the pipeline '{pipeline_from(steps)}'."))
    return shares, notes


def _own_spelling(heading: Heading, target: Target) -> Heading:
    vocabulary = target._columns.scope.vocabulary
    known = [*target.sections, *target.names]
    spelt = []
    for word in heading:
        name = vocabulary.find(word)
        if name not in known:
            way_out = (
                suggestion(word, target.sections) if target.sections else "The model has none."
            )
            raise CovaryError(
                f"the pipeline names '{word}', which is no section or input. {way_out}"
            )
        spelt.append(str(name))
    return tuple(spelt)


def _owners(target: Target, headings: list[Heading]) -> Indices:
    """For each input, the place of its heading. The last heading is that of the rest."""
    rest = len(headings) - 1
    places = {name: place for place, name in enumerate(target.names)}
    sections = target._columns.scope.sections
    owners = np.full(len(places), rest)
    for number, heading in enumerate(headings[:rest]):
        members = [member for name in heading for member in sections.get(name, [name])]
        for member in places.keys() & members:
            if owners[places[member]] != rest:
                raise CovaryError(f"the pipeline names '{member}' in two parts. Name it in one.")
            owners[places[member]] = number
    return owners


def _require_no_links(target: Target, owners: Indices, headings: list[Heading]) -> None:
    varying = np.flatnonzero(~target.constant)
    for lag, (rows, columns) in _links_by_lag(target, varying, owners[varying]):
        are_apart = owners[varying[rows]] != owners[varying[columns]]
        if not are_apart.any():
            continue
        i, j = varying[rows[are_apart][0]], varying[columns[are_apart][0]]
        pair = target.correlation.pair(i, j)
        if lag:
            pair = f"{pair_name(target.names[i], target.names[j])} at lag {lag}"
        first, second = sorted([owners[i], owners[j]])
        raise CovaryError(
            f"{pair} links {label_of(headings[first])} with {label_of(headings[second])}, "
            "which have pipelines of their own and so are independent. "
            f"Remove that correlation, or {_way_to_join(headings[first], headings[second])}."
        )


def _links_by_lag(target: Target, inputs: Indices, sides: Indices) -> Iterator[tuple[int, Pairs]]:
    """Linked pairs among these inputs, with some for each two sides that have any."""
    for table, is_link in link_tests(target.correlation):
        own = table._take(inputs)
        i, j = own._pairs_across(sides)
        linked = is_link(own.at(i, j))
        yield 0, (i[linked], j[linked])
    for lag, values in target.lags.items():
        i, j = np.nonzero(np.nan_to_num(values[np.ix_(inputs, inputs)]))
        yield lag, (i, j)


def _way_to_join(first: Heading, second: Heading) -> str:
    if second == REST:
        return "put both inputs in one section"
    return f"give both one pipeline, as in '{heading_text(first + second)}: norta'"


def _share(target: Target, heading: Heading, places: Indices, spec: PipelineLike | None) -> Share:
    lags = {lag: values[np.ix_(places, places)] for lag, values in target.lags.items()}
    stated = None if spec is None else pipeline_from(spec)
    # Independent rows meet a lag of 0 with no more ado. No other pipeline is known to.
    meets_zeros = stated is None or "iid" in stated.promises
    lags = {lag: values for lag, values in lags.items() if _asks_something(values, meets_zeros)}
    own = target._among(places)._replaced(lags=lags)
    if stated is not None:
        _require_rewritten_in_part(stated, heading, target, own)
    return Share(heading, places, own, as_pipeline(stated, own))


def _require_rewritten_in_part(
    pipeline: Pipeline, heading: Heading, whole: Target, part: Target
) -> None:
    """A part sees only its own members of a section, so a step could leave the others out."""
    for step in pipeline.transforms:
        words = heading if THE_REST in step.rewrites else step.rewrites
        if words == REST:
            continue
        outside = [name for name in whole._columns.named(words) if name not in part.names]
        if outside:
            raise CovaryError(
                f"'{describe(step)}' can change only the inputs that this part draws, and not "
                f"{listing(outside)}. List only those inputs, or work the result out by formulas."
            )


def _asks_something(values: Array, meets_zeros: bool) -> bool:
    stated = values[~np.isnan(values)]
    return bool(stated.any() if meets_zeros else len(stated))
