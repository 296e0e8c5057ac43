"""Result rows as sorted columns. A crowd's rows travel so, and are merged a few at a time."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

ROWS = 50_000  # that are in memory at once
_TYPES = {int: pa.int64(), float: pa.float64(), str: pa.string(), bool: pa.bool_()}


def as_table(columns: Mapping[str, Any], key: Sequence[str], rows: Sequence[Any]) -> pa.Table:
    """The rows in order of key."""
    fields = [(name, _TYPES[kind]) for name, kind in columns.items()]
    table = pa.Table.from_struct_array(pa.array(rows, pa.struct(fields), from_pandas=False))
    return in_order(table, key)


def packed(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, row_group_size=ROWS // 5, compression="zstd")
    return bytes(sink.getvalue())


def unpacked(content: bytes) -> list[tuple[Any, ...]]:
    table = pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
    return list(zip(*(column.to_pylist() for column in table.columns), strict=True))


def pieces(file: pq.ParquetFile) -> Iterator[pa.Table]:
    return (file.read_row_group(k, use_threads=False) for k in range(file.num_row_groups))


def merged(loose: pa.Table, packs: Sequence[bytes], key: Sequence[str]) -> Iterator[pa.Table]:
    """All their rows in order of key, in at least one piece."""
    if not packs:
        yield loose
        return
    sources = [[loose], *(pieces(pq.ParquetFile(pa.BufferReader(pack))) for pack in packs)]
    for tables in in_step(sources, key, max(1000, ROWS // len(packs))):
        yield in_order(pa.concat_tables(tables), key)


def in_step(
    sources: Sequence[Iterable[pa.Table]], key: Sequence[str], rows: int = ROWS
) -> Iterator[list[pa.Table]]:
    """Cut several sorted tables at the same keys, into pieces of about so many rows.

    Each source is one table in one or more pieces. Where those end does not change the cuts,
    and rows with equal keys stay together.
    """
    rests = list(map(iter, sources))
    heads = [next(rest) for rest in rests]
    while True:
        for place, rest in enumerate(rests):
            while _is_short(heads[place], key, rows) and (more := next(rest, None)) is not None:
                heads[place] = pa.concat_tables([heads[place], more])
        ends = [_key_at(head, key, rows - 1) for head in heads if head.num_rows > rows]
        if not ends:
            yield heads
            return
        cuts = [
            bisect_right(range(head.num_rows), min(ends), key=partial(_key_at, head, key))
            for head in heads
        ]
        yield [head.slice(0, cut) for head, cut in zip(heads, cuts, strict=True)]
        heads = [head.slice(cut) for head, cut in zip(heads, cuts, strict=True)]


def _is_short(head: pa.Table, key: Sequence[str], rows: int) -> bool:
    """Whether the next piece may hold rows from before a cut, or more with the key at the cut."""
    return bool(head.num_rows <= rows or _key_at(head, key, rows - 1) == _key_at(head, key, -1))


def _key_at(table: pa.Table, key: Sequence[str], row: int) -> list[tuple[bool, Any]]:
    """An empty value sorts last."""
    return [(value is None, value) for value in (table[name][row].as_py() for name in key)]


def in_order(table: pa.Table, key: Sequence[str]) -> pa.Table:
    return table.sort_by([(name, "ascending") for name in key])
