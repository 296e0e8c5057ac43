"""Tables as CSV, for spreadsheets."""

import json
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from bidwire.storage.files import whole
from bidwire.storage.reader import Reader

_FORMULA = r"^(\s*[=+\-@])"


def export_run(reader: Reader) -> list[Path]:
    """Write each table to the folder's csv/, and return the files."""
    folder = reader.folder / "csv"
    folder.mkdir(exist_ok=True)
    is_ascii = json.dumps(reader.manifest["scenario"]["agents"], ensure_ascii=False).isascii()
    for name in reader.names:
        frames = (part.to_pandas(integer_object_nulls=True) for part in reader.parts(name))
        write_csv(map(reader.dated, frames), folder / f"{name}.csv", is_ascii)
    return [folder / f"{name}.csv" for name in reader.names]


def write_csv(frames: Iterable[pd.DataFrame], path: Path, is_ascii: bool) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    encoding = "utf-8" if is_ascii else "utf-8-sig"  # Excel needs the mark to read UTF-8
    with whole(path) as draft, draft.open("w", encoding=encoding, newline="") as file:
        for number, frame in enumerate(frames):
            safe = frame.replace(_FORMULA, r"'\1", regex=True)
            safe.columns = safe.columns.str.replace(_FORMULA, r"'\1", regex=True)
            safe.to_csv(file, header=number == 0, index=False)
