"""The `chessboard` sampler: a board for each group of linked inputs, as fine as it needs to be."""

from typing import Literal

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array, Indices
from covary_plugins.chessboard.board import Board
from covary_plugins.chessboard.program import programmed_board
from covary_plugins.chessboard.sparse import MOST_NARROW_INPUTS, sparse_board

# A board within this of the request is exact. It is refined until it is well within.
_TOLERANCE = 1e-5
_CLOSE_ENOUGH = _TOLERANCE / 10
# No search can promise to hold a fixed pair, so it only weighs this much more than any other.
_FIXED_PAIR_WEIGHT = 100
# About this many arrays, each with a value for each slice of each input, are held at once.
_TABLES_IN_MEMORY = 8

# A finer sparse board comes closer and reaches further into the tails, but takes longer to find
# and to draw from. Each refinement multiplies the slices, up to a limit for one input and for all.
_FIRST_RESOLUTION = 2**14
_FIRST_RESOLUTION_IF_WIDE = 2**15
_REFINEMENT = 4
_LAST_RESOLUTION = 2**20
_MOST_SLICES = 2**22
# Refining goes on while each board leaves less than this share of the last one's miss.
_GAINING_SHARE = 0.7
# Finer slices can only mend a miss of up to about this many times the variance within them.
_MISS_PER_VARIANCE_WITHIN = 4

# The linear program has two unknowns for each cell, so these bound its time. The usual count is
# just over 2¹², so that a root of it is not rounded down from a whole number.
_USUAL_PROGRAM_CELLS = 4100
_FINEST_USUAL_PROGRAM = 32
_MOST_PROGRAM_CELLS = 20_000

# A joint event's probability is sound if it spans this many cells.
_FEWEST_CELLS = 100
# If only events likelier than one in this many are sound, the report gives no figure.
_LEAST_USEFUL_RARITY = 10


@attrs.frozen(eq=False)
class Group:
    """Linked inputs, with their board and the name of the stream that chooses its cell."""

    members: Indices
    stream: str
    board: Board


@attrs.frozen(eq=False)
class ChessboardPlan:
    groups: tuple[Group, ...]
    quantiles: kit.Quantiles


@attrs.frozen(eq=False, kw_only=True)
class _Attempt:
    """A board at one resolution, and how near it came."""

    board: Board
    reached: Array
    miss: float
    # The largest share of an input's variance that lies within its slices.
    variance_within: float


@attrs.frozen
class Chessboard(covary.Sampler[covary.Target, ChessboardPlan]):
    """A copula of small cells, which reaches valid matrices that NORTA cannot.

    These are the chessboard copulas of Ghosh and Henderson (2002). Inputs are independent within
    a cell, so there is no tail dependence.

    Parameters
    ----------
    resolution : int, optional
        The number of slices of each input. By default "sparse" starts at 16,384, or twice that
        past 24 linked inputs, and raises it while that helps. "lp" takes what gives about 4,000
        cells.
    method : {"sparse", "lp"}, default "sparse"
        "sparse" has about one cell for each slice, at any dimension. "lp" solves a linear program
        over all cells, of which there may be 20,000.
    """

    resolution: int | None = kit.whole(None, 2)
    method: Literal["sparse", "lp"] = kit.choice("sparse", "lp")

    access = "random"
    promises = frozenset({"iid", "marginals"})
    honours = kit.CONTROLS | {"pearson", "spearman"}

    def streams(self, target: covary.Target) -> tuple[str, ...]:
        cell_streams = [_cell_stream(target, members) for members in target.groups]
        return (*target.names, *cell_streams)

    def prepare(
        self, spec: covary.Target, context: covary.Context
    ) -> covary.Result[ChessboardPlan]:
        quantiles = kit.Quantiles.of(spec)
        matcher = kit.Matcher(spec)
        expected = np.eye(len(spec.names))
        groups = []
        notes: list[str] = []
        for members in spec.groups:
            request = _within_bounds(spec.correlation.select(members), matcher, members)
            repaired = context.repair(request)
            best = self._closest_board(spec, members, repaired.value, request)
            board = best.board.along_main_axis(repaired.value)
            groups.append(Group(members, _cell_stream(spec, members), board))
            expected[np.ix_(members, members)] = best.reached
            notes += repaired.notes

        advice = "This is the closest board found. What is not reached may still be possible."
        notes += [*matcher.notes(), covary.Note(advice, "method")]
        resolutions = [group.board.resolution for group in groups]
        if resolutions:
            notes.append(_tail_note(min(resolutions)))
        details = {"resolution": max(resolutions, default=1)}
        plan = ChessboardPlan(tuple(groups), quantiles)
        return covary.Result(plan, expected, notes, details, tolerance=_TOLERANCE)

    def draw(self, plan: ChessboardPlan, noise: covary.Noise) -> covary.Result[Array]:
        names = plan.quantiles.names
        scores = noise.normal(names, noise.table(len(names)))
        for group in plan.groups:
            choice = noise.uniform([group.stream])[:, 0]
            group.board.move(scores, group.members, choice)
        return covary.Result(plan.quantiles.at(scores))

    def _closest_board(
        self, target: covary.Target, members: Indices, aim: Array, request: covary.Correlation
    ) -> _Attempt:
        """The best of ever finer boards for one group, or of one if its resolution is fixed."""
        marginals = [target.marginals[member] for member in members]
        weights = _pair_weights(request)
        is_free = np.isnan(request.values) & (request.lower == -1) & (request.upper == 1)

        def attempt(resolution: int) -> _Attempt:
            values = _TABLES_IN_MEMORY * resolution * len(members)
            kit.check_memory("the board", values, "Lower its resolution.")
            means = kit.slice_means(marginals, resolution, target.measure)
            if self.method == "lp":
                board = programmed_board(means, aim, weights)
            else:
                board = sparse_board(means, aim, weights, ~is_free)
            reached = board.correlation(means)
            return _Attempt(
                board=board,
                reached=reached,
                miss=np.abs(reached - aim).max(),
                variance_within=1 - np.mean(means**2, axis=1).min(),
            )

        attempts = [attempt(self._first_resolution(len(members)))]
        may_refine = self.resolution is None and self.method == "sparse"
        while may_refine and _is_worth_refining(attempts, len(members)):
            attempts.append(attempt(_REFINEMENT * attempts[-1].board.resolution))
        return min(attempts, key=lambda tried: tried.miss)

    def _first_resolution(self, width: int) -> int:
        if self.method == "lp":
            return _program_resolution(self.resolution, width)
        if self.resolution is not None:
            return self.resolution
        return _FIRST_RESOLUTION if width <= MOST_NARROW_INPUTS else _FIRST_RESOLUTION_IF_WIDE


def _program_resolution(resolution: int | None, width: int) -> int:
    """The user's resolution or the usual one, if the linear program can take so many cells."""
    if resolution is None:
        usual = int(_USUAL_PROGRAM_CELLS ** (1 / width))
        resolution = max(min(usual, _FINEST_USUAL_PROGRAM), 2)
    if resolution**width > _MOST_PROGRAM_CELLS:
        raise covary.CovaryError(
            f"{width} linked inputs at resolution {resolution} make more than "
            f"{_MOST_PROGRAM_CELLS:,} cells. Lower the resolution, or use method='sparse'."
        )
    return resolution


def _is_worth_refining(attempts: list[_Attempt], width: int) -> bool:
    """Whether a finer board than the last would fit, and is likely to come closer."""
    last = attempts[-1]
    finer = _REFINEMENT * last.board.resolution
    if finer > _LAST_RESOLUTION or finer * width > _MOST_SLICES:
        return False
    if len(attempts) > 1 and last.miss >= _GAINING_SHARE * attempts[-2].miss:
        return False
    return _CLOSE_ENOUGH < last.miss < _MISS_PER_VARIANCE_WITHIN * last.variance_within


def _within_bounds(
    request: covary.Correlation, matcher: kit.Matcher, members: Indices
) -> covary.Correlation:
    """The request with each pair held to its bounds, which spares the others a chase after it."""
    i, j = np.nonzero(np.triu(~np.isnan(request.values), 1))
    values = request.values.copy()
    _, reachable = matcher.root(members[i], members[j], values[i, j])
    values[i, j] = values[j, i] = reachable
    return request.replace(values=values)


def _pair_weights(request: covary.Correlation) -> Array:
    boost = np.where(request.fixed, _FIXED_PAIR_WEIGHT * request.weights.max(), 1)
    return request.weights * boost


def _cell_stream(target: covary.Target, members: Indices) -> str:
    """The name of the noise that chooses a group's cell."""
    return kit.spare_name(f"(cell of {target.names[members[0]]})", target)


def _tail_note(resolution: int) -> str:
    """How far into the joint tails a board of this resolution can be trusted."""
    rarest = resolution // _FEWEST_CELLS
    if rarest < _LEAST_USEFUL_RARITY:
        unsound = "joint extremes"
    else:
        unsound = f"joint events rarer than about 1 in {rarest:,}"
    return (
        f"Inputs are independent within slices of 1 in {resolution:,}, so there is no tail "
        f"dependence. Do not rely on {unsound}."
    )
