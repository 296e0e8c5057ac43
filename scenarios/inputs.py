"""The files that one scenario reads. Their bytes are kept, for the result folder."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import FiniteFloat, TypeAdapter, ValidationError

from actors.kinds import installed
from actors.settings import Check, Column, Columns, Profile, SettingError, TableFile
from scenarios.places import Fields, InputError
from scenarios.plugins import Plugins
from scenarios.problems import sentence
from scenarios.tables import Sheet, header_key, read_sheet
from scenarios.text import decode, read_bytes

LEARNED = "learned.json"
_FINITE = TypeAdapter(FiniteFloat).validate_python


class Inputs:
    """Implements `Files`. Each file is read once, so its copy is what the run used."""

    def __init__(self, folder: Path, runs_code: bool = True) -> None:
        self.folder = folder
        self.hours = 0  # of the whole run
        self.notes: list[str] = []
        self.copies: dict[str, bytes] = {}  # by their path in the result folder
        self.references: dict[str, str] = {}  # those paths, by the path that the scenario gave
        self.plugins = Plugins(self._code) if runs_code else None
        self.classes: dict[str, type] = {}  # users' own, by their kind
        self._kept: dict[Path, str] = {}
        self._texts: dict[Path, str] = {}
        self._sheets: dict[tuple[str, str], Sheet] = {}
        self._lessons: dict[str, tuple[dict[str, Any], str]] = {}

    def keep(self, name: str, data: bytes) -> str:
        """Add a file to the result folder's inputs, and return its path there."""
        copy, number = f"inputs/{name}", 1
        while copy.lower() in map(str.lower, self.copies):  # some disks ignore letter case
            number += 1
            copy = f"inputs/{Path(name).stem}-{number}{Path(name).suffix}"
        self.copies[copy] = data
        return copy

    def data(self, path: Path) -> tuple[bytes, str]:
        """A file's bytes, and where its copy goes."""
        if path not in self._kept:
            self._kept[path] = self.keep(path.name, read_bytes(path))
        return self.copies[self._kept[path]], self._kept[path]

    def text(self, path: Path) -> tuple[str, str]:
        """A file's text, and where its copy goes."""
        data, copy = self.data(path)
        if path not in self._texts:
            self._texts[path] = decode(data, str(path), self.notes)
        return self._texts[path], copy

    def path(self, file: str, key: str) -> Path:
        """The file that the setting `key` names."""
        path = self.folder / file.replace("\\", "/")
        if not path.is_file():
            raise SettingError(
                f"there is no file {path}. Give its path from the scenario file's folder", key
            )
        self.references[file] = self.data(path)[1]
        return path

    def plugin(self, kind: str) -> tuple[type, str] | None:
        """A user's class from a file or an installed package, and its kind in the results."""
        found = self.plugins and self.plugins.find(kind)
        if self.plugins and not found and kind in installed():
            try:
                found = installed()[kind].load(), kind
            except Exception as error:
                fault = f"the installed kind '{kind}' cannot be loaded: {error!r}"
                raise SettingError(f"{fault}. Mend its package", "kind") from None
        if found:
            self.classes[found[1]] = found[0]
        return found or None

    def handed(self, cls: type) -> str:
        """The kind of a class that a program gave in place of a name."""
        assert self.plugins
        kind = self.plugins.hand(cls, self.keep)
        self.references[kind] = kind.rpartition(":")[0]
        return kind

    def learned(self, file: str) -> tuple[dict[str, Any], str]:
        """What each agent of an earlier run learned, and where the copy goes."""
        if file not in self._lessons:
            is_folder = (self.folder / file).is_dir()
            path = self.path(f"{file}/{LEARNED}" if is_folder else file, "learned")
            text, copy = self.text(path)
            try:
                self._lessons[file] = dict(json.loads(text)["agents"]), copy
            except (ValueError, KeyError, TypeError, RecursionError):
                fault = f"{path} is not a run's {LEARNED}. Name the folder of a run with learners"
                raise SettingError(fault, "learned") from None
        return self._lessons[file]

    def _code(self, file: str) -> tuple[Path, bytes, str, str]:
        data, copy = self.data(path := self.path(file, "kind"))
        return path, data, "" if path.suffix == ".pickle" else self.text(path)[0], copy

    def sheet(self, file: str, wanted: str, key: str = "file") -> Sheet:
        """The table that the setting `key` names, which must have the column `wanted`."""
        if (file, wanted) not in self._sheets:  # a wide table is read once, not once a column
            path = self.path(file, key)
            sheet = read_sheet(self.text(path)[0], str(path), wanted)
            for title in (wanted, *sheet.titles):
                self._sheets.setdefault((file, title), sheet)
        return self._sheets[file, wanted]

    def profile(self, column: Column, check: Check, hours: int | None, whole: bool) -> Profile:
        sheet, needed = self.sheet(column.file, column.column), hours or self.hours
        if len(sheet.rows) < (1 if column.repeat else needed):
            need, fewer = ("it needs", "") if hours else ("the run has", ", run fewer rounds")
            raise SettingError(
                f"{sheet.name} has {len(sheet.rows)} rows, but {need} {needed} hours. "
                f"Add rows{fewer}, or add `repeat: true`"
            )
        if hours and len(sheet.rows) > hours + 48:  # a leap year has two days beyond 52 weeks
            raise SettingError(
                f"{sheet.name} has {len(sheet.rows)} rows for {hours} hours. "
                "Give it one row an hour"
            )
        used = sheet if whole else Sheet(sheet.name, sheet.rows[:needed])
        values = _numbers(used, column.column, lambda cell: check(_FINITE(cell) * column.factor))
        return Profile(
            file=self.references[column.file],
            column=column.column,
            repeat=column.repeat,
            unit=column.unit,
            scale=column.scale,
            values=values,
        )

    def columns(self, table: TableFile, headers: Sequence[str], check: Check) -> Columns:
        values = {name: _numbers(self.sheet(table.file, name), name, check) for name in headers}
        return Columns(file=self.references.get(table.file, table.file), values=values)

    def rows(self, reference: Any, wanted: str) -> list[Fields]:
        rows = self.sheet(TableFile.model_validate(reference).file, wanted).records()
        if isinstance(reference, Fields):
            reference.rows = rows
        return rows


def _numbers(sheet: Sheet, header: str, check: Check) -> tuple[float, ...]:
    values, key = [], header_key(header)
    for line, cells in sheet.rows:
        try:
            values.append(check(cells[key]))
        except ValidationError as error:
            fault = sentence(error.errors()[0])
            raise InputError(f"{sheet.name}, line {line}: {header}: {fault}") from None
    return tuple(values)
