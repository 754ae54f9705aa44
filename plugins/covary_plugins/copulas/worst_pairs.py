"""What fitted loadings deliver, and the pairs at which that is furthest from the request."""

import math

import attrs
import numpy as np

from covary import kit
from covary.kit import Array, Indices
from covary_plugins.copulas.group import Group

# Every pair of classes is tried if they are no more than this, which takes some seconds. A t
# copula's pairs cost about so many times more.
_MOST_PAIRS = 40_000_000
_COST_OF_T_COPULA = 10
# Otherwise the search starts from this many classes. From each it goes to the worst partner, and
# to that one's worst partner, until no new class turns up.
_STARTS = 24
_PAIRS_AT_A_TIME = 2**20
# This many of the worst pairs stand for the rest.
_TELLING_PAIRS = 32


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Delivered(kit.Entries):
    """The correlation that the copula gives a group, worked out for any pair that is asked for."""

    group: Group
    copula: kit.Loadings
    worst: tuple[Indices, Indices]
    error: float
    # Whether every pair was tried.
    is_complete: bool

    def __len__(self) -> int:
        return len(self.copula)

    def at(self, i: Indices, j: Indices) -> Array:
        rows, columns = (side.ravel() for side in np.broadcast_arrays(i, j))
        members = self.group.members
        r = self.group.matcher.value(members[rows], members[columns], self.copula.at(rows, columns))
        return np.where(rows == columns, 1.0, r).reshape(np.broadcast_shapes(i.shape, j.shape))

    def telling_pairs(self) -> tuple[Indices, Indices]:
        return self.worst


def can_try_every_pair(group: Group, classes: int) -> bool:
    cost = 1 if group.matcher.df == math.inf else _COST_OF_T_COPULA
    return cost * classes * classes / 2 <= _MOST_PAIRS


def find_worst(
    group: Group, copula: kit.Loadings, class_of: Indices, *, is_complete: bool
) -> Delivered:
    """Try every pair of classes, or else search. A class's first input meets another's last."""
    _, firsts = np.unique(class_of, return_index=True)
    lasts = len(class_of) - 1 - np.unique(class_of[::-1], return_index=True)[1]
    count = len(firsts)
    errors = np.full(count, -1.0)
    partners = np.zeros(count, dtype=np.intp)

    def scan(classes: Indices, others: Indices) -> None:
        gaps = _gaps(group, copula, firsts[classes], lasts[others])
        errors[classes] = gaps.max(axis=1)
        partners[classes] = others[gaps.argmax(axis=1)]

    every = np.arange(count)
    step = max(_PAIRS_AT_A_TIME // count, 1)
    waiting = every if is_complete else _starts(copula.values[firsts])
    while len(waiting):
        for start in range(0, len(waiting), step):
            classes = waiting[start : start + step]
            scan(classes, every[classes[0] :] if is_complete else every)
        waiting = np.unique(partners[waiting])
        waiting = waiting[errors[waiting] < 0]

    worst = np.argsort(-errors, kind="stable")[:_TELLING_PAIRS]
    worst = worst[errors[worst] >= 0]
    ends = firsts[worst], lasts[partners[worst]]
    pairs = np.minimum(*ends), np.maximum(*ends)
    error = float(errors.max())
    return Delivered(group=group, copula=copula, worst=pairs, error=error, is_complete=is_complete)


def _gaps(group: Group, copula: kit.Loadings, rows: Indices, columns: Indices) -> Array:
    """How far each of these inputs' correlation with each of those lies from the request."""
    rho = copula.values[rows] @ copula.values[columns].T
    i, j = np.repeat(rows, len(columns)), np.tile(columns, len(rows))
    r = group.matcher.value(group.members[i], group.members[j], rho.ravel()).reshape(rho.shape)
    gaps = np.abs(r - group.request.entries.at(rows[:, None], columns))
    return np.where(rows[:, None] == columns, 0, np.nan_to_num(gaps))


def _starts(loadings: Array) -> Indices:
    """The classes at the two ends of each factor, where a fit is worst, and some others."""
    spread = np.linspace(0, len(loadings) - 1, _STARTS).astype(np.intp)
    ends = np.append(loadings.argmin(axis=0), loadings.argmax(axis=0))
    longest = np.argsort(-np.linalg.norm(loadings, axis=1))[:_STARTS]
    return np.unique(np.concatenate([spread, ends, longest]))
