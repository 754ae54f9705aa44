"""Shapley effects from runs of the model.

Take the players in some order. A row y is drawn, and then rows y_0, y_1, ..., of which y_k shares
its first k players' values and has the rest drawn afresh, given those. Half the mean of (y - y_k)²
is the variance that is left once those k are known. So its fall at each step is what that step's
player explains, and the falls sum to the whole variance.
"""

import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np
import scipy

from covary.analysis.errors import t_factor
from covary.analysis.estimates import Estimate
from covary.analysis.holding import Hold, Holder, holders_of
from covary.analysis.outputs import Model
from covary.analysis.sureness import HEAVY, is_heavy
from covary.base.arrays import Array, Indices, floats
from covary.base.errors import CovaryError
from covary.base.threads import blas_threads, check_interrupt, parallel_map
from covary.matching.quantiles import Quantiles
from covary.run.source import Source
from covary.steps.noise import Seed
from covary.steps.noise_states import generator_from, hashed_state

# With no budget, it goes on until each interval is this near, or it has done the work of drawing
# so many values of a Gaussian copula.
_PRECISION = 0.004
_MOST_WORK = 2 * 10**8
# Each replication takes a random order through all its rotations and their reverses, so that every
# player has every place twice. There are this many at first, each of about so many values.
_REPLICATIONS = 16
_VALUES_IN_REPLICATION = 2**19
# The least work grows with the square of the players, times the inputs.
_MOST_LEAST_WORK = 3 * 10**6


@attrs.frozen(eq=False)
class Reruns:
    model: Model
    names: list[str]
    holders: Sequence[Holder]
    quantiles: Quantiles
    # Each input's player, and each stream's.
    player_of: Indices
    streams: Mapping[str, int]

    @classmethod
    def of(
        cls, source: Source, model: Model, players: Mapping[str, Sequence[str]]
    ) -> "Reruns | None":
        """None if the source's conditional laws are not known, or would be too much work."""
        target = source.target
        if len(players) ** 2 * len(target.names) > _MOST_LEAST_WORK:
            return None
        holders: list[Holder] = []
        for part in source._parts.members:
            own = holders_of(part)
            if own is None:
                return None
            holders += own
        number = {name: k for k, members in enumerate(players.values()) for name in members}
        return cls(
            model,
            list(players),
            holders,
            Quantiles.of(target),
            np.array([number[name] for name in target.names]),
            {stream: number[name] for name, own in model.drawing.items() for stream in own},
        )

    @property
    def work_in_run(self) -> int:
        return len(self.player_of) + sum(own.cost * len(own.columns) for own in self.holders)

    def results(self, orders: Indices, rows: int, rng: "np.random.Generator") -> Array:
        """For each order, a line for each of y_0, y_1, ..., of which the last is y itself."""
        check_interrupt()
        # These have a line for each input and then each stream, in each order.
        places = np.argsort(orders, axis=1).T[[*self.player_of, *self.streams.values()]]
        is_held = np.arange(orders.shape[1] + 1) > places[:, :, None]
        own, fresh = rng.standard_normal((2, *places.shape, 1, rows))
        scores = np.where(is_held[..., None], own, fresh)
        for holder in self.holders:
            in_order = np.argsort(places[holder.columns], axis=0, kind="stable").T
            lines = [(holder.columns[order], k) for k, order in enumerate(in_order)]
            holds = [
                Hold(order, scores[at], is_held[at])
                for order, at in zip(in_order, lines, strict=True)
            ]
            for at, found in zip(lines, holder.scores(holds, rng), strict=True):
                scores[at] = found

        inputs, streams = np.split(scores.reshape(len(places), -1), [len(self.player_of)])
        of_streams = dict(zip(self.streams, streams, strict=True))
        y = self.model(self.quantiles.at(inputs.T), lambda name, at: of_streams[name][at])
        return y.reshape(len(orders), -1, rows)


def shares_by_reruns(reruns: Reruns, runs: int | None, seed: Seed) -> dict[str, Estimate]:
    players = len(reruns.names)
    turns, rows, most = _plan(players, len(reruns.player_of), reruns.work_in_run, runs)

    def replication(number: int) -> tuple[Array, Array]:
        rng = generator_from(hashed_state(seed, "drivers", number))
        rotations = scipy.linalg.circulant(rng.permutation(players))
        orders = np.vstack([rotations, rotations[:, ::-1]])[:turns]
        y = reruns.results(orders, rows, rng)
        left = np.square(y - y[:, -1:]).mean(axis=2) / 2
        return floats(np.bincount(orders.ravel(), -np.diff(left).ravel())), y[:, -1].ravel()

    done: list[tuple[Array, Array]] = []
    wanted = _REPLICATIONS if runs is None else most
    while len(done) < wanted:
        with blas_threads(1):
            more = range(len(done), wanted)
            done += parallel_map(replication, more, threaded=reruns.model.is_formula)
        shares, reaches = _shares(floats([gains for gains, _ in done]))
        growth = min((reaches.max() / _PRECISION) ** 2, 4)
        wanted = min(math.ceil(len(done) * growth), most)

    remark = HEAVY if is_heavy(np.concatenate([y for _, y in done])) else ""
    return {
        name: Estimate(share, remark=remark) if remark else Estimate(share, share - r, share + r)
        for name, share, r in zip(reruns.names, shares, reaches, strict=True)
    }


def _plan(players: int, width: int, work_in_run: int, runs: int | None) -> tuple[int, int, int]:
    """The orders and the rows in a replication, and the most replications."""
    turns = 2 * players
    each_row = turns * (players + 1)
    allowed = _MOST_WORK // max(work_in_run, 16) if runs is None else runs
    if allowed < _REPLICATIONS * (players + 1) and runs is not None:
        raise CovaryError(
            f"{runs:,} runs are too few for {players:,} shares. Allow "
            f"{_REPLICATIONS * (players + 1):,} or far more; or draw {runs:,} plain rows, and give "
            "those and their results in place of the Source."
        )
    # More replications give a surer interval, so a small budget goes to those first.
    if runs is not None and runs < _REPLICATIONS * each_row:
        return 1, 1, runs // (players + 1)
    rows = _VALUES_IN_REPLICATION // (each_row * max(width, 16))
    rows = max(min(rows, allowed // (2 * _REPLICATIONS * each_row)), 1)
    return turns, rows, max(allowed // (rows * each_row), _REPLICATIONS)


def _shares(gains: Array) -> tuple[Array, Array]:
    """Each player's share of the replications' gains, and half the width of its interval."""
    totals = gains.sum(axis=1)
    if not totals.sum() > 0:
        raise CovaryError("the output did not vary, so there is no variance to share.")
    shares = gains.sum(axis=0) / totals.sum()
    errors = (gains - np.outer(totals, shares)).std(axis=0, ddof=1) / totals.mean()
    return shares, t_factor(len(gains) - 1) * errors / len(gains) ** 0.5
