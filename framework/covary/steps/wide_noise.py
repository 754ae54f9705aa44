"""The streams of a wide model, which are too many and too short to hash one by one.

A stream's state is the sum of two hashes: one of its name, and one of the seed and the block.
"""

import hashlib
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from covary.base.arrays import Array
from covary.matrix.names import clean_name
from covary.steps.noise_states import generator_from, state_of_words

Words = NDArray[np.uint64]

# The words of SFC64's state.
_WORDS = 3
_BYTES_PER_WORD = 8
# Ctrl-C is noticed only between calls of the compiled loop, so each takes this many streams.
_STREAMS_AT_A_TIME = 2**15


def words_of(*key: object) -> Words:
    return _as_words(_digest(key)).ravel()


# Each block of a run asks for the same few lists of names.
@lru_cache(maxsize=8)
def words_of_names(
    names: tuple[str, ...], part: str | None = None, inputs: frozenset[str] = frozenset()
) -> Words:
    """A row of words for each name. In a part, any name but its `inputs` is the part's own."""
    cleaned = map(clean_name, names)
    keys = ((name,) if part is None or name in inputs else (name, part) for name in cleaned)
    return _as_words(b"".join(map(_digest, keys)))


def fill_columns(of_names: Words, of_block: Words, out: Array) -> None:
    """Fill each column with the standard normal values of its stream in one block."""
    from covary.steps import noise_loops

    for start in range(0, len(of_names), _STREAMS_AT_A_TIME):
        streams = slice(start, start + _STREAMS_AT_A_TIME)
        states = of_names[streams] + of_block
        if noise_loops.is_faithful():
            noise_loops.fill_normal_lines(states, out.T[streams])
            continue
        for words, line in zip(states, out.T[streams], strict=True):
            generator_from(state_of_words(words)).standard_normal(out=line)


def _digest(key: tuple[object, ...]) -> bytes:
    return hashlib.blake2b(ascii(key).encode(), digest_size=_WORDS * _BYTES_PER_WORD).digest()


def _as_words(digests: bytes) -> Words:
    # A fixed byte order gives the same rows on every machine.
    return np.frombuffer(digests, "<u8").astype(np.uint64).reshape(-1, _WORDS)
