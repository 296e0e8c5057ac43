"""The digest of a run's tables. It depends on their contents, not on how they were split."""

import hashlib
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

_NULL = np.uint64(2**63)  # the bits of -0.0, which no value has once it is read as 0


class Digest:
    """Takes each table's rows in order of key, a part at a time."""

    def __init__(self) -> None:
        self._tables: dict[str, hashlib._Hash] = {}

    def add(self, name: str, part: pa.Table) -> None:
        if part.num_rows:
            running = self._tables.setdefault(name, hashlib.sha256())
            running.update(np.hstack([_words(c) for c in part.columns], dtype="<u8").data)

    def copy(self) -> "Digest":
        other = Digest()
        other._tables = {name: running.copy() for name, running in self._tables.items()}
        return other

    def hex(self) -> str:
        lines = (f"{name} {self._tables[name].hexdigest()}\n" for name in sorted(self._tables))
        return hashlib.sha256("".join(lines).encode()).hexdigest()


def _words(chunks: pa.ChunkedArray) -> NDArray[np.uint64]:
    """A row of 64-bit words for each value: a number's own bits, or the start of a text's hash."""
    column = chunks.combine_chunks()
    if pa.types.is_boolean(column.type):
        column = column.cast(pa.int64())
    if pa.types.is_string(column.type):
        coded = column.dictionary_encode(null_encoding="encode")
        hashes = (
            bytes(16) if text is None else hashlib.sha256(text.encode()).digest()[:16]
            for text in coded.dictionary.to_pylist()
        )
        words: NDArray[np.uint64] = np.frombuffer(b"".join(hashes), "<u8").reshape(-1, 2)
        return words.take(np.asarray(coded.indices, int), axis=0)
    values: NDArray[Any] = np.asarray(column.fill_null(0))
    if pa.types.is_floating(column.type):
        values = np.where(np.isnan(values), np.nan, values + 0.0)  # one NaN, and one zero
    words = np.where(column.is_null(), _NULL, values.view(np.uint64))
    return words[:, None]
