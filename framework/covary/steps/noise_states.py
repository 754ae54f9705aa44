"""The starting state of each stream of noise: a hash of the seed and of what the stream is for."""

import hashlib
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


def hashed_state(*key: object) -> "np.random.SeedSequence":
    """What a NumPy generator takes in place of a seed sequence. Equal keys give equal streams."""
    state: np.random.SeedSequence = _digest_type()(*key)
    return state


def state_of_words(words: NDArray[np.uint64]) -> "np.random.SeedSequence":
    """The state that gives a generator these very words."""
    state: np.random.SeedSequence = _digest_type()()
    vars(state)["digest"] = words.astype("<u8").tobytes()
    return state


def generator_from(state: "np.random.SeedSequence") -> "np.random.Generator":
    return np.random.Generator(np.random.SFC64(state))


@cache
def _digest_type() -> Any:
    """The class is made on first use, since its base class would import `numpy.random`."""

    class Digest(np.random.bit_generator.ISpawnableSeedSequence):
        """A hash as a generator's state. It is a third of the cost of a SeedSequence."""

        def __init__(self, *key: object) -> None:
            self.digest = hashlib.blake2b(ascii(key).encode()).digest()

        def generate_state(self, n_words: int, dtype: DTypeLike = np.uint32) -> NDArray[Any]:
            # A fixed byte order gives the same rows on every machine.
            little_endian = np.dtype(dtype).newbyteorder("<")
            return np.frombuffer(self.digest, little_endian, n_words).astype(dtype)

        @cached_property
        def _parent(self) -> np.random.SeedSequence:
            return np.random.SeedSequence(int.from_bytes(self.digest))

        def spawn(self, n_children: int) -> list[Any]:
            """SciPy's quasi-random engines, among others, spawn from the generator given."""
            return self._parent.spawn(n_children)

        def __reduce__(self) -> tuple[Any, ...]:
            return _empty_digest, (), vars(self)

    return Digest


def _empty_digest() -> Any:
    """Pickle cannot name a class that is made on first use."""
    return _digest_type()()
