"""From independent normal streams to correlated normal scores."""

from collections.abc import Sequence

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array, Indices


@attrs.frozen(eq=False)
class Mixer:
    """Works on one linked group at a time, with its inputs in name order."""

    # Every input's stream. A group's streams are in name order, in the group's own columns.
    streams: tuple[str, ...]
    parts: tuple[tuple[Indices | slice, Array], ...]

    @classmethod
    def of(cls, target: covary.Target, groups: Sequence[Indices], matrix: Array) -> "Mixer":
        streams, parts = np.array(target.names, dtype=object), list[tuple[Indices | slice, Array]]()
        for members in groups:
            root = kit.matrix_root(matrix[np.ix_(members, members)])
            root /= np.linalg.norm(root, axis=1, keepdims=True)
            columns = np.sort(members)
            streams[columns] = streams[members]
            adjacent = columns[-1] - columns[0] == len(columns) - 1
            parts.append(
                (
                    slice(columns[0], columns[-1] + 1) if adjacent else columns,
                    root[np.argsort(members)],
                )
            )
        return cls(tuple(streams), tuple(parts))

    def scores(self, noise: covary.Noise) -> Array:
        scores = noise.normal(self.streams, noise.table(len(self.streams)))
        for columns, root in self.parts:
            # Small tiles stay in the cache, and need no fresh pages of memory.
            size = 256 * max(48 // len(root), 1 + 3 * (len(root) > 200))
            for start in range(0, noise.n, size):
                tile = scores.T[:, start : start + size]
                tile[columns] = root @ tile[columns]
        return scores
