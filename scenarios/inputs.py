"""The files that one scenario reads. Their bytes are kept, for the result folder."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from actors.kinds import installed
from actors.settings import Check, Column, Columns, Profile, SettingError, TableFile, TimedFile
from scenarios.places import Fields, InputError
from scenarios.plugins import Plugins
from scenarios.tables.hourly import Hours, by_position, find_hours
from scenarios.tables.reader import Table
from scenarios.tables.series import hourly_values, notes_on, numbers
from scenarios.tables.sheets import Sheet, header_key
from scenarios.text import decode, read_bytes

LEARNED = "learned.json"


class Inputs:
    """Implements `Files`. Each file is read once, so its copy is what the run used."""

    def __init__(self, folder: Path, runs_code: bool = True) -> None:
        self.folder = folder
        self.hours = 0  # of the whole run
        self.agents = 0  # that the entries so far stand for
        self.notes: list[str] = []
        self.copies: dict[str, bytes] = {}  # by their path in the result folder
        self.references: dict[str, str] = {}  # those paths, by the path that the scenario gave
        self.plugins = Plugins(self._code) if runs_code else None
        self.classes: dict[str, type] = {}  # users' own, by their kind
        self.agent_classes: dict[str, Any] = {}  # of all, by their id
        self._kept: dict[Path, str] = {}
        self._texts: dict[str, str] = {}
        self._tables: dict[tuple[str | None, ...], Table] = {}
        self._hours: dict[tuple[object, ...], Hours] = {}
        self._policies: dict[str, tuple[dict[str, Any], str]] = {}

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
        if (file := path.resolve()) not in self._kept:  # however its path was written
            self._kept[file] = self.keep(path.name, read_bytes(path))
        return self.copies[self._kept[file]], self._kept[file]

    def text(self, path: Path) -> tuple[str, str]:
        """A file's text, and where its copy goes."""
        data, copy = self.data(path)
        if copy not in self._texts:
            self._texts[copy] = decode(data, str(path), self.notes)
        return self._texts[copy], copy

    def path(self, file: str, key: str) -> Path:
        """The file that the setting `key` names."""
        path = self.folder / file.replace("\\", "/")
        if not os.path.isfile(path):  # noqa: PTH113  # which takes even a name that is too long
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
        if file not in self._policies:
            is_folder = (self.folder / file).is_dir()
            path = self.path(f"{file}/{LEARNED}" if is_folder else file, "learned")
            text, copy = self.text(path)
            try:
                self._policies[file] = dict(json.loads(text)["agents"]), copy
            except (ValueError, KeyError, TypeError, RecursionError):
                fault = f"{path} is not a run's {LEARNED}. Name the folder of a run with learners"
                raise SettingError(fault, "learned") from None
        return self._policies[file]

    def _code(self, file: str) -> tuple[Path, bytes, str, str]:
        data, copy = self.data(path := self.path(file, "kind"))
        return path, data, "" if path.suffix == ".pickle" else self.text(path)[0], copy

    def note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def table(self, options: TableFile, key: str = "file") -> Table:
        """The table that the setting `key` names. A wide one is read once, not once a column."""
        known = options.file, options.sheet, options.decimal, options.encoding
        if known not in self._tables:
            path = self.path(options.file, key)
            self._tables[known] = Table(self.data(path)[0], str(path), options, self.notes)
        return self._tables[known]

    def sheet(self, file: str, wanted: str, key: str = "file") -> Sheet:
        """The table that the setting `key` names, which must have the column `wanted`."""
        return self.table(TableFile(file=file), key).sheet(wanted)

    def hours_of(self, sheet: Sheet, options: TimedFile) -> Hours:
        known = sheet, options.time_column, options.date_order, options.time_zone
        if known not in self._hours:
            self._hours[known] = find_hours(sheet, options)
        return self._hours[known]

    def profile(self, column: Column, check: Check, hours: int | None, whole: bool) -> Profile:
        sheet, needed = self.table(column).sheet(column.column), hours or self.hours
        found = self.hours_of(sheet, column)
        if header_key(column.column) in found.keys:  # it holds values, whatever it is called
            found = by_position(sheet)
        if found.fault and (whole or len(found.rows) < needed):
            raise InputError(found.fault)
        _check_length(sheet, found, needed, column.repeat, is_fixed=bool(hours))
        count = len(found.rows) if whole else needed
        values = hourly_values(sheet, found, count, column, check)
        for note in notes_on(sheet, found, count, column):
            self.note(note)
        fields = dict(column) | {"file": self.references[column.file]}
        return Profile(**fields, values=values, follows_run=hours is None)

    def columns(self, table: TableFile, headers: Sequence[str], check: Check) -> Columns:
        values = {}
        for name in headers:
            sheet = self.table(table).sheet(name)
            values[name] = numbers(sheet, name, range(len(sheet.lines)), check)
        file = self.references.get(table.file, table.file)
        return Columns(**dict(table) | {"file": file}, values=values)

    def rows(self, reference: Any, wanted: str) -> list[Fields]:
        rows = self.table(TableFile.model_validate(reference)).sheet(wanted).records()
        if isinstance(reference, Fields):
            reference.rows = rows
        return rows


def _check_length(sheet: Sheet, found: Hours, needed: int, repeats: bool, is_fixed: bool) -> None:
    has = f"{sheet.name} has {len(sheet.lines)} rows"
    if len(found.rows) != len(sheet.lines) and not found.fault:
        has += f", which make {len(found.rows)} hours"
    if len(found.rows) < (1 if repeats else needed):
        need, fewer = ("it needs", "") if is_fixed else ("the run has", ", run fewer rounds")
        raise SettingError(
            f"{has}, but {need} {needed} hours. Add rows{fewer}, or add `repeat: true`"
        )
    # A leap year has two days beyond 52 weeks.
    if is_fixed and len(sheet.filled) > (needed + 48) * found.per_hour:
        raise SettingError(f"{has} for {needed} hours. Give it one row an hour")
