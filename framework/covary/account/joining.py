"""One report from those of parts that are drawn apart."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from covary.account.achieved import Gauge
from covary.account.checking.facts import Facts, FactsOnDemand
from covary.account.pairs import Lag
from covary.account.provenance import structure_of, versions
from covary.account.report import Report
from covary.account.status import joint_status
from covary.base.arrays import Array, Indices
from covary.base.notes import Note
from covary.matrix.blocks import Blocks
from covary.matrix.entries import Entries
from covary.matrix.grouped import by_group
from covary.model.target import Target
from covary.steps.by_section import Heading, heading_text, joined_text, label_of


class PartReport(NamedTuple):
    heading: Heading
    places: Indices
    report: Report

    @property
    def label(self) -> str:
        return label_of(self.heading)


def joined_report(target: Target, parts: Sequence[PartReport], notes: Sequence[Note]) -> Report:
    """The report on the whole Target. Inputs in different parts are independent."""
    reports = [part.report for part in parts]
    status = joint_status(reports)
    # A part's miss must not pass for the rounding of a rougher part.
    tolerances = [report.tolerance for report in reports if report.status == "approximated"]
    gaussians = [report._gaussian for report in reports]
    promises = frozenset.intersection(*(report.promises for report in reports))
    return Report(
        names=target.names,
        measure=target.measure,
        requested=target.correlation.entries,
        expected=_joined(parts, [report._expected for report in reports]),
        gaussian=None if any(each is None for each in gaussians) else _joined(parts, gaussians),
        status=status,
        tolerance=min(tolerances, default=max(report.tolerance for report in reports)),
        notes=(*target.notes, *notes, *_notes(parts)),
        lags={lag: Lag(wanted, _at_lag(parts, lag)) for lag, wanted in target.lags.items()},
        details={heading_text(p.heading): p.report.details for p in parts if p.report.details},
        pipeline=joined_text({part.heading: part.report.pipeline for part in parts}),
        promises=promises - {"moments"},
        marginals=tuple(map(repr, target.marginals)),
        versions=versions(),
        verdict=" ".join(f"For {p.label}: {p.report.verdict}" for p in parts if p.report.verdict),
        options=_options(parts),
        gauge=_gauge(target, parts),
        **structure_of(target),
    )


def _notes(parts: Sequence[PartReport]) -> list[Note]:
    notes = [
        Note(f"For {part.label}: {note}", note.kind) for part in parts for note in part.report.notes
    ]
    if len(parts) > 1:
        notes.append(Note("Inputs that have different pipelines are independent."))
    return notes


def _joined(parts: Sequence[PartReport], blocks: Sequence[Entries | None]) -> Entries | None:
    """The parts' matrices as one, with 0 between parts and NaN for a part that has none."""
    if all(block is None for block in blocks):
        return None
    groups = [part.places for part in parts]
    known = [
        Blocks.uniform(len(places), np.nan, 1.0) if block is None else block
        for places, block in zip(groups, blocks, strict=True)
    ]
    return by_group(sum(map(len, groups)), groups, known)


def _at_lag(parts: Sequence[PartReport], lag: int) -> Array | None:
    blocks: list[Array | None] = []
    for part in parts:
        if lag in part.report.lags:
            blocks.append(part.report.lags[lag].expected)
        elif "iid" in part.report.promises:
            blocks.append(np.zeros((len(part.places),) * 2))
        else:
            blocks.append(None)
    if all(block is None for block in blocks):
        return None
    order = sum(len(part.places) for part in parts)
    whole = np.zeros((order, order))
    for part, block in zip(parts, blocks, strict=True):
        whole[np.ix_(part.places, part.places)] = np.nan if block is None else block
    return whole


def _options(parts: Sequence[PartReport]) -> Mapping[str, Mapping[str, str]]:
    return {
        joined_text({part.heading: step}): options
        for part in parts
        for step, options in part.report.options.items()
    }


def _facts(target: Target, gauges: Sequence[tuple[Indices, Gauge]]) -> Sequence[Facts]:
    if any(isinstance(gauge.facts, FactsOnDemand) for _, gauge in gauges):
        return FactsOnDemand(target.marginals, target.measure)
    facts = {
        place: fact
        for places, gauge in gauges
        for place, fact in zip(places.tolist(), gauge.facts, strict=True)
    }
    return [facts[place] for place in sorted(facts)]


def _gauge(target: Target, parts: Sequence[PartReport]) -> Gauge:
    gauges = [(part.places, part.report._gauge or Gauge(target.measure)) for part in parts]
    whole = Gauge(target.measure, _facts(target, gauges))
    if target.measure != "gaussian":
        return whole
    return attrs.evolve(whole, own_gauges=[each for each in gauges if each[1].df != np.inf])
