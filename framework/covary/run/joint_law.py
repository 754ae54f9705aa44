"""A Source's inputs as one law: its density, and Rosenblatt's transform to and from uniforms."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from covary.base import frames
from covary.base.arguments import numbers_from
from covary.base.arrays import Array, Indices, all_finite, floats
from covary.base.errors import CovaryError, about_input
from covary.base.normal import normal_cdf, normal_quantile
from covary.base.threads import parallel_map
from covary.dependence.boxes import draw_within, log_weight, score_within
from covary.dependence.copula import CopulaPlan
from covary.dependence.link import Link
from covary.marginals.base import SCORE_LIMIT
from covary.marginals.labels import position_of
from covary.marginals.scores import scores_of
from covary.matrix.names import positions
from covary.model.target import Target, places_named
from covary.run.part import Part
from covary.run.parts import Parts
from covary.run.sample import Sample
from covary.steps.calling import attribute_errors_to
from covary.steps.interfaces import AnySampler
from covary.steps.noise import Seed
from covary.steps.noise_states import generator_from, hashed_state

# Rows are worked on this many at a time. The randomness at ties is drawn for each such piece.
_ROWS_IN_PIECE = 8192
# Proposals for the scores of tied values that may fail before Gibbs sampling takes over.
_PATIENCE = 8192
# The least double of full precision, and the greatest below 1.
_LEAST_UNIFORM = 2.0**-1022
_GREATEST_UNIFORM = 1 - 2.0**-53


@attrs.frozen(eq=False)
class LinkedInputs:
    """One linked set. Its link knows the inputs by their places in its own part."""

    sampler: AnySampler
    link: Link
    columns: Indices
    inputs: Indices

    def in_order(self, ranks: Indices) -> "LinkedInputs":
        order = np.argsort(ranks[self.columns])
        return attrs.evolve(self, columns=self.columns[order], inputs=self.inputs[order])


@attrs.frozen(eq=False)
class JointLaw:
    target: Target
    sets: tuple[LinkedInputs, ...]

    @classmethod
    def of(cls, parts: Parts) -> "JointLaw":
        return cls(
            parts.target, tuple(own for part in parts.members for own in linked_inputs_of(part))
        )

    def logpdf(self, x: object) -> Array:
        values = self._read(x, "x", has_labels=True)
        is_linked = np.zeros(values.shape[1], dtype=bool)
        for own in self.sets:
            is_linked[own.columns] = True
        logs = np.zeros(len(values))

        def work(rows: slice) -> None:
            piece = np.asfortranarray(values[rows])
            lower, upper = self._scores(piece, np.flatnonzero(is_linked))
            total = logs[rows]
            for place, law in enumerate(self.target.marginals):
                own_logs = law.logpdf(piece[:, place])
                if is_linked[place] and upper is not lower:
                    # The copula's weight holds the chance of a tied value.
                    own_logs[upper[:, place] > lower[:, place]] = 0
                total += own_logs
            for own in self.sets:
                with attribute_errors_to(own.sampler):
                    weight = _log_weight(own, lower, upper)
                total += np.where(total == -np.inf, 0, weight)

        _in_pieces(work, len(values))
        return logs

    def to_uniform(self, x: object, order: Iterable[object] | None, seed: Seed) -> Array:
        values = self._read(x, "x", has_labels=True)
        sets = self._in_order(order)
        u = np.empty(values.shape, order="F")

        def work(rows: slice) -> None:
            piece = np.asfortranarray(values[rows])
            self._require_possible(piece, rows.start)
            z, upper = self._scores(piece, np.arange(piece.shape[1]))
            if upper is not z:
                z = _at_ties(sets, z, upper, generator_from(hashed_state(seed, "ties", rows.start)))
            for own in sets:
                with attribute_errors_to(own.sampler):
                    z[:, own.columns] = own.link.to_independent(own.inputs, z[:, own.columns])
            u[rows] = normal_cdf(z)

        _in_pieces(work, len(values))
        return u

    def from_uniform(self, u: object, order: Iterable[object] | None) -> Array:
        points = self._read(u, "u", has_labels=False)
        outside = (points < 0) | (points > 1)
        if outside.any():
            raise self._fault_in("u", points, outside, "Give probabilities, from 0 to 1.")
        sets = self._in_order(order)
        values = np.empty(points.shape, order="F")

        def work(rows: slice) -> None:
            z = np.asfortranarray(
                normal_quantile(np.clip(points[rows], _LEAST_UNIFORM, _GREATEST_UNIFORM))
            )
            for own in sets:
                with attribute_errors_to(own.sampler):
                    z[:, own.columns] = own.link.from_independent(own.inputs, z[:, own.columns])
            for place, law in enumerate(self.target.marginals):
                with about_input(self.target.names[place]):
                    values[rows, place] = law.at_scores(
                        np.clip(z[:, place], -SCORE_LIMIT, SCORE_LIMIT)
                    )

        _in_pieces(work, len(points))
        return values

    def _scores(self, values: Array, places: Indices) -> tuple[Array, Array]:
        """The ends of these inputs' intervals of scores. With no ties, both are one array."""
        lower = np.zeros(values.shape, order="F")
        tied = {}
        for place in places.tolist():
            lower[:, place], ends = scores_of(self.target.marginals[place], values[:, place])
            if ends is not None:
                tied[place] = ends
        upper = lower.copy(order="F") if tied else lower
        for place, ends in tied.items():
            upper[:, place] = ends
        return lower, upper

    def _in_order(self, order: Iterable[object] | None) -> list[LinkedInputs]:
        """The sets with their inputs in this order. Any that it leaves out follow."""
        count = len(self.target.names)
        first: list[int] = []
        for item in [order] if isinstance(order, str) else () if order is None else order:
            is_section = isinstance(item, str) and item in self.target._columns.scope.sections
            found = (
                places_named([str(item)], self.target)
                if is_section
                else positions([item], self.target.names)
            )
            first += found.tolist()
        if len(set(first)) < len(first):
            raise CovaryError("the order names an input twice. Name each once.")
        ranks = np.arange(count) + count
        ranks[first] = np.arange(len(first))
        return [own.in_order(ranks) for own in self.sets]

    def _read(self, table: Any, what: str, *, has_labels: bool) -> Array:
        """An array with a column for each input. The columns of a frame are found by name."""
        names = self.target.names
        if isinstance(table, Sample):
            table = table.values[:, positions(names, table.names)]
        elif frames.is_frame(table):
            table = self._from_frame(table, has_labels=has_labels)
        is_ready = type(table) is np.ndarray and table.dtype == np.float64
        values = np.atleast_2d(table if is_ready else numbers_from(what, table))
        if values.ndim != 2 or values.shape[1] != len(names):
            raise CovaryError(
                f"{what} has the shape {np.shape(table)}, and needs a column for each of the "
                f"{len(names):,} inputs, in the order of target.names. Leave derived columns out."
            )
        if not all_finite(values):
            raise self._fault_in(what, values, ~np.isfinite(values), "Give finite numbers.")
        return values

    def _from_frame(self, table: Any, *, has_labels: bool) -> Array:
        frame = frames.as_frame(table)
        headings = list(frame.columns)
        if headings == list(range(len(headings))):
            return numbers_from("the frame", frame.to_numpy())
        columns = []
        places = positions(self.target.names, [str(heading) for heading in headings])
        for name, law, place in zip(self.target.names, self.target.marginals, places, strict=True):
            cells: Any = frame[headings[place]].to_numpy()
            with about_input(name):
                if law.labels and has_labels:
                    cells = [position_of(law, cell) for cell in frame[headings[place]].to_list()]
                columns.append(numbers_from("its column", cells))
        return floats(columns).T

    def _require_possible(self, values: Array, start: int) -> None:
        for place, law in enumerate(self.target.marginals):
            impossible = law.logpdf(values[:, place]) == -np.inf
            if not impossible.any():
                continue
            # The very end of a range is a value, though it may have no density.
            impossible &= ~np.isin(values[:, place], law.ppf([0.0, 1.0]))
            if impossible.any():
                row = int(impossible.argmax())
                raise CovaryError(
                    f"row {start + row + 1:,} has {self.target.names[place]} = "
                    f"{values[row, place]:.12g}, which {law!r} never takes. Correct it, or "
                    "drop the row."
                )

    def _fault_in(self, what: str, values: Array, faulty: Any, way_out: str) -> CovaryError:
        row, place = np.argwhere(faulty)[0]
        name = self.target.names[place]
        return CovaryError(
            f"{what} has {values[row, place]:g} in row {row + 1:,}, for {name}. {way_out}"
        )


def linked_inputs_of(part: Part) -> list[LinkedInputs]:
    pipeline = part.share.pipeline
    if part.is_conditioned:
        raise CovaryError(
            "after `given` or `where` the law has no formula. Use the source from before that."
        )
    plan = part.drawer.engine.plan
    links: Sequence[tuple[Indices, Link]] | None = None
    if pipeline.sampler.kind == "points":
        links = []
    elif isinstance(plan, CopulaPlan):
        with attribute_errors_to(pipeline.sampler):
            links = plan.dependence.links()
    if links is None or pipeline.transforms:
        raise CovaryError(
            f"the law of '{pipeline}' has no formula here. Use a copula such as 'norta', "
            "'t-copula' or 'gumbel', with no transform after it."
        )
    return [
        LinkedInputs(pipeline.sampler, link, part.share.places[own], own) for own, link in links
    ]


def _log_weight(own: LinkedInputs, lower: Array, upper: Array) -> Array:
    if upper is lower:
        return own.link.log_density(own.inputs, lower[:, own.columns])
    return log_weight(own.link, own.inputs, lower[:, own.columns], upper[:, own.columns])


def _at_ties(
    sets: Sequence[LinkedInputs], lower: Array, upper: Array, rng: "np.random.Generator"
) -> Array:
    """Scores for tied values, drawn from their law given the whole row."""
    noise = rng.standard_normal(lower.shape)
    z = np.where(upper > lower, score_within(lower, upper, noise), lower)
    for own in sets:
        ends = lower[:, own.columns], upper[:, own.columns]
        if (ends[1] > ends[0]).any():
            with attribute_errors_to(own.sampler):
                z[:, own.columns] = draw_within(
                    own.link,
                    own.inputs,
                    ends,
                    noise[:, own.columns],
                    rng,
                    patience=_PATIENCE,
                    must_be_exact=False,
                )
    return z


def _in_pieces(work: Callable[[slice], None], count: int) -> None:
    starts = range(0, count, _ROWS_IN_PIECE)
    with np.errstate(all="ignore"):
        parallel_map(work, [slice(start, start + _ROWS_IN_PIECE) for start in starts])
