"""Never silent: the one place that makes a report, and that sets or changes its status."""

from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from covary.account.achieved import Gauge
from covary.account.blanks import blank_notes
from covary.account.checking.facts import Facts
from covary.account.checking.verdict import Verdict, not_checked
from covary.account.comparison import Comparison
from covary.account.diagnosis import diagnose
from covary.account.pairs import Lag
from covary.account.provenance import every_option, pipeline_text, structure_of, versions
from covary.account.rare_events import rare_event_notes
from covary.account.repairs import repair_notes, repair_sizes
from covary.account.report import Report, Status
from covary.base.arrays import Array, Indices
from covary.base.errors import listing
from covary.base.notes import Note
from covary.matrix.correlation import Correlation
from covary.matrix.entries import Whole
from covary.matrix.grouped import struck_out
from covary.model.target import Target
from covary.steps.describing import describe
from covary.steps.pipeline import Pipeline, learned_key
from covary.steps.repairer import Repairer
from covary.steps.result import Result

# A repair that moves no entry by more than this has only rounded.
_REPAIR_TOLERANCE = 1e-9
# The sentence on a miss names this many pairs.
_MOST_MISSES = 3


def assess(
    target: Target,
    pipeline: Pipeline,
    results: Sequence[Result[Any]],
    verdict: Verdict,
    facts: Sequence[Facts] = (),
) -> Report:
    """The report on what the last of a pipeline's results delivers, and on the check of it."""
    last = results[-1]
    notes = [*target.notes, *_standing_notes(results)]
    status: Status = "unverified"
    expected = last._expected_entries
    pairs = Comparison.of(target.names, target.correlation.entries, expected)
    if expected is not None and _says_what_it_delivers(target, last, pairs):
        diagnosis = diagnose(target, last, pairs)
        status = "approximated" if diagnosis.is_missed else "exact"
        # A learned copula links inputs on purpose, whether or not a pair is stated.
        is_law = not pipeline.transforms and learned_key(pipeline.sampler) not in target.learned
        blanks = blank_notes(target, expected, pairs, tolerance=last.tolerance, is_law=is_law)
        of_events = rare_event_notes(target, last, pairs, is_missed=diagnosis.is_missed)
        notes = [*diagnosis.causes, *notes, *blanks, *of_events]

    copulas = [result._gaussian for result in results if result._gaussian is not None]
    report = Report(
        names=target.names,
        measure=target.measure,
        requested=target.correlation.entries,
        expected=expected,
        gaussian=copulas[-1] if copulas else None,
        status=status,
        tolerance=last.tolerance,
        lags={lag: Lag(wanted, last.lagged.get(lag)) for lag, wanted in target.lags.items()},
        details={key: value for result in results for key, value in result.details.items()},
        pipeline=pipeline_text(pipeline),
        promises=pipeline.promises - verdict.broken_promises,
        marginals=tuple(map(repr, target.marginals)),
        versions=versions(),
        verdict=verdict.text,
        options=every_option(pipeline),
        gauge=Gauge(target.measure, facts, last.df),
        **structure_of(target),
    )
    return with_notes(report, [*notes, *verdict.notes])


def assess_repair(problem: Correlation, repairer: Repairer, result: Result[Array]) -> Report:
    """The report on a matrix that was repaired for its own sake."""
    sizes = repair_sizes(problem, result.value)
    return Report(
        names=problem.labels,
        measure="matrix",
        requested=problem.entries,
        expected=result.value,
        status="approximated" if sizes["linf"] > _REPAIR_TOLERANCE else "exact",
        tolerance=_REPAIR_TOLERANCE,
        notes=tuple(repair_notes(problem, result)),
        details={**result.details, **sizes},
        pipeline=describe(repairer),
        versions=versions(),
    )


def with_notes(report: Report, notes: Iterable[Note]) -> Report:
    """The report with further notes. A doubt among them takes the status `exact` away."""
    every = tuple(dict.fromkeys((*report.notes, *notes)))
    is_doubted = any(note.kind in ("accuracy", "check") for note in every)
    status = "unverified" if is_doubted and report.status == "exact" else report.status
    return attrs.evolve(report, notes=every, status=status)


def after_conditioning(report: Report, notes: Iterable[Note], *, keeps_iid: bool) -> Report:
    """The report on rows after `given` or `where`, of which the Target's figures no longer hold."""
    return attrs.evolve(
        report,
        expected=None,
        lags={lag: Lag(matrices.requested, None) for lag, matrices in report.lags.items()},
        status="unverified",
        verdict="",
        notes=(*report.notes, *notes),
        promises=report.promises & {"iid"} if keeps_iid else frozenset(),
    )


def after_rewriting(report: Report, pipeline: Pipeline, places: Indices) -> Report:
    """The report once the pipeline's last transforms have replaced these inputs' values."""
    if not len(places):
        return report
    steps = " | ".join(describe(step) for step in pipeline.transforms if step.rewrites)
    names = listing([report.names[place] for place in places])
    text = (
        f"'{steps}' then replaces the values of {names}. The marginals and correlations that were "
        "stated for these apply before that."
    )
    notes = [*report.notes, Note(text)]
    if report.status == "approximated":
        # The figures of this miss are about to be struck out.
        notes.insert(0, Note(miss_sentence(report), "method"))
    lags = {
        lag: Lag(matrices.requested, _struck_out(matrices.expected, places))
        for lag, matrices in report.lags.items()
    }
    return attrs.evolve(
        report,
        expected=None if report._expected is None else struck_out(report._expected, places),
        lags=lags,
        status="unverified" if report.status == "exact" else report.status,
        notes=tuple(notes),
        verdict=report.verdict and f"Before '{steps}': {report.verdict}",
        pipeline=pipeline_text(pipeline),
        options=every_option(pipeline),
        promises=report.promises & pipeline.promises,
    )


def for_paths_alone(report: Report, pipeline: Pipeline) -> Report:
    """The report of a series, once its pipeline has points that only `paths` can use."""
    note = Note("Its points are spread across the paths of `source.paths`. It draws no one series.")
    return attrs.evolve(
        report,
        notes=(*report.notes, note),
        pipeline=pipeline_text(pipeline),
        options=every_option(pipeline),
    )


def _struck_out(matrix: Array | None, places: Indices) -> Array | None:
    return None if matrix is None else np.asarray(struck_out(Whole(matrix), places))


def joint_status(reports: Sequence[Report]) -> Status:
    """The status of parts that are drawn apart, which is that of the worst."""
    statuses = {report.status for report in reports}
    if "approximated" in statuses:
        return "approximated"
    return "unverified" if "unverified" in statuses else "exact"


def miss_sentence(report: Report) -> str:
    """The worst of the pairs that miss their request, or "" if the figures show none."""
    worst = [
        f"{row.name} is {row.expected:.6g}, not {row.requested:.6g}"
        for row in report.worst_pairs(_MOST_MISSES, with_rows=False)
        if abs(row.expected - row.requested) > report.tolerance
    ]
    if not worst:
        return ""
    return f"The requested {report.measure} correlation is not met: {'; '.join(worst)}."


def of_first_rows(report: Report, inputs: Array | None, rows: int) -> Report:
    """The report on so many rows, of whose inputs only the first ones of the run were kept."""
    if inputs is None:
        return attrs.evolve(report, rows=rows)
    text = f"Achieved correlations are those of the run's first {len(inputs):,} rows."
    return attrs.evolve(with_notes(report, [Note(text)])._of_rows(inputs), rows=rows)


def at_own_points(report: Report) -> Report:
    """The report on rows at the caller's points. Its status is that of the map from the points."""
    verdict = not_checked("they come from the caller's points").text
    return attrs.evolve(
        report, promises=frozenset(), verdict=report.verdict if report.contradicted else verdict
    )


def is_refused(report: Report) -> bool:
    """Whether `strict` refuses this result, and `covary check` fails."""
    return report.status == "approximated" or report.contradicted


def _standing_notes(results: Sequence[Result[Any]]) -> list[Note]:
    """A later step takes the correlation over, so only the last one's misses still stand."""
    told = [note for result in results for note in result.notes]
    remarks = [note for note in told if note.kind in ("info", "warning")]
    kinds_of_miss = ("accuracy", "bound", "contradiction")
    return remarks + [note for note in results[-1].notes if note.kind in kinds_of_miss]


def _says_what_it_delivers(target: Target, result: Result[Any], pairs: Comparison) -> bool:
    if not np.isfinite(pairs.expected).all():
        return False
    return target.lags.keys() <= result.lagged.keys()
