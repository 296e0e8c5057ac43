"""The cells of a Parquet file."""

from typing import Any

from scenarios import limits
from scenarios.places import InputError
from scenarios.tables.cells import Grid, cell_text


def parquet_grid(data: bytes, name: str) -> Grid:
    """The columns' names as row 0, and the rows from 1."""
    import pyarrow as pa

    try:
        table = _table(pa.BufferReader(data), name)
        columns = [
            [text for part in column.chunks for text in _texts(part)] for column in table.columns
        ]
        titles = ["" if t.startswith("__index_level_") else t for t in table.column_names]
    except (pa.ArrowException, OSError, ValueError, OverflowError, LookupError) as error:
        raise InputError(
            f"{name}: this Parquet file is damaged ({type(error).__name__}). Write it again."
        ) from None
    rows = [map(cell_text, titles), *zip(*columns, strict=True)]
    return Grid(name, list(enumerate(map(list, rows))))


def _table(source: Any, name: str) -> Any:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(source)
    groups = [file.metadata.row_group(k) for k in range(file.metadata.num_row_groups)]
    unpacked = sum(group.total_byte_size for group in groups)
    limits.check_size(name, unpacked, limits.UNPACKED_BYTES, "unpacks to")
    limits.check_cells(name, sum(group.num_rows * group.num_columns for group in groups))
    if b"period[" in (file.schema_arrow.metadata or {}).get(b"pandas", b""):
        mend = "Write them as times, with `to_timestamp()`."
        raise InputError(f"{name}: pandas' periods are stored as plain numbers. {mend}")
    # As dictionaries, a long text that many rows repeat is held once.
    paths = [file.schema.column(k).path for k in range(len(file.schema))]
    table = pq.ParquetFile(source, read_dictionary=paths).read(use_threads=False)
    table.validate(full=True)
    return table


def _texts(array: Any) -> list[str]:
    import pyarrow as pa

    if pa.types.is_dictionary(array.type):
        words = _texts(array.dictionary)
        return ["" if k is None else words[k] for k in array.indices.to_pylist()]
    if pa.types.is_float32(array.type):  # by its shortest spelling, so that 0.1 stays 0.1
        array = array.cast(pa.string()).cast(pa.float64())
    return [cell_text(value) for value in array.to_pylist()]
