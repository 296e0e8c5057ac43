"""A program's dicts, arrays and pandas objects, as a scenario's plain data and files."""

import io
import json
from collections.abc import Callable, Mapping, Sequence
from os import PathLike, fspath
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from scenarios.places import Fields, InputError
from scenarios.tables.cells import cell_text

VALUE = "value"  # the header of a series that came without one
Keep = Callable[[str, bytes], str]  # takes a file's name and content, and gives its reference
_LONG = 50  # items, beyond which a list is taken to be a series


class Numbers(list[Any]):
    """A long list, which is quick to tell from others and short in a message."""

    def __repr__(self) -> str:
        return f"<{len(self):,} numbers at {id(self):x}>"


def plain(value: Any, path: Sequence[str], place: str, keep: Keep) -> Any:
    """A copy in which each table, and each series with times, is a reference to a file."""
    name, key = ".".join(path), path[-1] if path else ""
    if isinstance(value, pd.Series | pd.DataFrame):
        is_timed = isinstance(value.index, pd.DatetimeIndex | pd.PeriodIndex)
        if (
            isinstance(value, pd.Series)
            and not is_timed
            and key != "file"
            and pd.api.types.is_numeric_dtype(value.index)
        ):
            return Numbers(value.astype(object).where(value.notna(), np.nan).tolist())
        frame = value.to_frame(VALUE) if isinstance(value, pd.Series) else value
        file = keep(f"{name.removesuffix('.file')}.parquet", as_parquet(frame, f"{place}: {name}"))
        if key in ("file", "table"):
            return file
        return [{"table": file}] if key == "agents" else {"file": file} | _column_of(value)
    if isinstance(value, Mapping):
        own = [str(value["id"])] if isinstance(value.get("id"), str | int) else path
        found = Fields(getattr(value, "place", place), value if isinstance(value, Fields) else ())
        if isinstance(value.get("file"), list | tuple | np.ndarray):
            value = {**value, "file": pd.Series(value["file"])}
        found.update({str(k): plain(v, [*own, str(k)], place, keep) for k, v in value.items()})
        found.update({k: v for k, v in _column_of(value.get("file")).items() if k not in found})
        return found
    if isinstance(value, np.ndarray | pd.Index | range) or (
        isinstance(value, list | tuple) and len(value) > _LONG and np.isscalar(value[0])
    ):
        return (
            Numbers(value)
            if isinstance(value, list | tuple | range)
            else Numbers(value.tolist())
            if value.ndim
            else value.item()
        )
    if isinstance(value, list | tuple):
        return [plain(item, [*path, str(k)], place, keep) for k, item in enumerate(value)]
    if isinstance(value, np.datetime64):
        return pd.Timestamp(value)
    return (
        value.item()
        if isinstance(value, np.generic)
        else fspath(value)
        if isinstance(value, PathLike)
        else value
    )


def _column_of(value: Any) -> dict[str, str]:
    return {"column": VALUE} if isinstance(value, pd.Series) else {}


def as_parquet(frame: pd.DataFrame, place: str) -> bytes:
    """With its index as its first columns, unless that only counts the rows."""
    if isinstance(frame.columns, pd.MultiIndex):
        raise InputError(
            f"{place}: the DataFrame's columns have several levels. Give each column one name."
        )
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    index, columns = frame.index, [(str(name), frame.iloc[:, k]) for k, name in enumerate(frame)]
    if any(index.names) or not pd.api.types.is_integer_dtype(index):
        has_id = {"id", "name"} & {name.lower() for name, _ in columns}
        usual = "time" if isinstance(index, pd.DatetimeIndex) else "" if has_id else "id"
        names = (str(name or usual) for name in index.names)
        levels = [(name, index.get_level_values(k)) for k, name in enumerate(names)]
        columns[:0] = [level for level in levels if level[0] not in dict(columns)]  # type: ignore[misc]
    table = pa.table([_arrow(cells) for _, cells in columns], names=[name for name, _ in columns])
    pq.write_table(table, file := io.BytesIO(), compression="zstd")
    return file.getvalue()


def _arrow(cells: Any) -> Any:
    if cells.dtype != object:
        return pa.array(cells, from_pandas=True)
    return pa.array(list(map(_text, cells)), pa.string())  # a column may mix kinds of value


def _text(cell: Any) -> str | None:
    if isinstance(cell, pd.Series | np.ndarray):
        cell = cell.tolist()
    if isinstance(cell, list | tuple | dict):
        return json.dumps(cell, default=str)
    return (
        None if pd.isna(cell) else cell_text(cell.item() if isinstance(cell, np.generic) else cell)
    )
