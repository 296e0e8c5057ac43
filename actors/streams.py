"""Each agent's own random stream, which no other agent and no placement can disturb."""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.random import PCG64, Generator, SeedSequence, default_rng
from numpy.random.bit_generator import ISpawnableSeedSequence
from numpy.typing import NDArray

Words = NDArray[np.uint32]


def random_stream(seed: int, agent: str) -> Generator:
    return default_rng(int.from_bytes(_entropy(seed, agent)))


def random_streams(seed: int, agents: Sequence[str]) -> list[Generator]:
    """The same for many agents, which are seeded together: that is most of a stream's cost."""
    entropies = [_entropy(seed, agent) for agent in agents]
    words = np.frombuffer(b"".join(entropies), ">u4").reshape(-1, 8)[:, ::-1].astype(np.uint32)
    seeds: list[Any] = list(map(_Seed, entropies, _states(words)))
    for place in np.flatnonzero(words[:, -1] == 0):  # NumPy drops a leading word of zero
        seeds[place] = int.from_bytes(entropies[place])
    return [Generator(PCG64(own)) for own in seeds]


def _entropy(seed: int, agent: str) -> bytes:
    return hashlib.sha256(f"{seed}/{agent}".encode()).digest()


class _Seed(ISpawnableSeedSequence):
    """A `SeedSequence` whose first answer has been worked out."""

    def __init__(self, entropy: bytes, state: NDArray[np.uint64]) -> None:
        self._entropy, self._spawned = entropy, 0
        self._state: NDArray[np.uint64] | None = state

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        state, self._state = self._state, None
        return self._sequence().generate_state(n_words, dtype) if state is None else state

    def spawn(self, n_children: int) -> Any:
        children = self._sequence().spawn(n_children)
        self._spawned += n_children
        return children

    def _sequence(self) -> SeedSequence:
        return SeedSequence(int.from_bytes(self._entropy), n_children_spawned=self._spawned)


def _states(words: Words) -> NDArray[np.uint64]:
    """What `SeedSequence` gives PCG64, for each row of entropy: Melissa O'Neill's seed_seq_fe.

    NumPy promises not to change it, and a test holds this to NumPy's own.
    """
    scramble = _scrambler(0x43B0D7E5, 0x931E8875)
    pool = [scramble(words[:, place]) for place in range(4)]
    for source in range(words.shape[1]):
        for target in (place for place in range(4) if place != source):
            more = scramble(pool[source] if source < 4 else words[:, source])
            pool[target] = _folded(pool[target] * 0xCA01F9DD - more * 0x4973F715)
    scramble = _scrambler(0x8B51F9DD, 0x58F38DED)
    halves = np.stack([scramble(pool[place % 4]) for place in range(8)], axis=1)
    return halves.astype("<u4").view("<u8").astype(np.uint64)


def _scrambler(key: int, factor: int) -> Callable[[Words], Words]:
    """A hash whose key moves on with each use."""

    def scramble(values: Words) -> Words:
        nonlocal key
        before, key = key, key * factor % 2**32
        return _folded((values ^ before) * key)

    return scramble


def _folded(values: Any) -> Words:
    folded: Words = values ^ (values >> 16)
    return folded
