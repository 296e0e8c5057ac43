"""The cells of a Parquet file."""

from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from scenarios import limits
from scenarios.places import InputError
from scenarios.tables.cells import Cells, Grid, cell_text


def parquet_grid(data: bytes, name: str) -> Grid:
    """The columns' names as row 0, and the rows from 1."""
    try:
        table = _table(pa.BufferReader(data), name)
        columns = [Cells(column.combine_chunks()) for column in table.unify_dictionaries().columns]
        titles = ["" if t.startswith("__index_level_") else t for t in table.column_names]
        for cells in (cells for cells in columns if cells.floats(True) is None):
            if cells.stamps() is None:
                list(cells)  # so that a value that Python cannot hold is found here
        top = [[cells[row] for cells in columns] for row in range(min(2, table.num_rows))]
    except (pa.ArrowException, OSError, ValueError, OverflowError, LookupError) as error:
        raise InputError(
            f"{name}: this Parquet file is damaged ({type(error).__name__}). Write it again."
        ) from None
    return Grid(name, list(enumerate([list(map(cell_text, titles)), *top])), columns=columns)


def _table(source: Any, name: str) -> Any:

    file = pq.ParquetFile(source)
    groups = [file.metadata.row_group(k) for k in range(file.metadata.num_row_groups)]
    unpacked = sum(group.total_byte_size for group in groups)
    limits.check_size(name, unpacked, limits.UNPACKED_BYTES, "unpacks to")
    limits.check_cells(name, sum(group.num_rows * group.num_columns for group in groups))
    if b"period[" in (file.schema_arrow.metadata or {}).get(b"pandas", b""):
        mend = "Convert them to times with `to_timestamp()`, and write the file again."
        raise InputError(
            f"{name}: this file has pandas periods, which are stored as plain numbers. {mend}"
        )
    # As dictionaries, a long text that many rows repeat is held once.
    paths = [file.schema.column(k).path for k in range(len(file.schema))]
    table = pq.ParquetFile(source, read_dictionary=paths).read(use_threads=False)
    table.validate(full=True)
    return table
