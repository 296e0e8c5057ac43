"""The files that one scenario reads. Their bytes are kept, for the result folder."""

import hashlib
import json
import os
import re
from array import array
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import pandas as pd

from actors.clock import Clock
from actors.kinds import installed
from actors.participants.assets.fuel import Fuel
from actors.settings import (
    Check,
    Column,
    Columns,
    OrderRows,
    OrderTable,
    Profile,
    RowsFile,
    Series,
    SettingError,
    Settings,
    TableFile,
    TimedFile,
    Wanted,
    keys_of,
)
from scenarios.frames import VALUE, as_parquet
from scenarios.places import Fields
from scenarios.plugins import Plugins
from scenarios.tables.drift import zones_to_follow
from scenarios.tables.orders import OrderList
from scenarios.tables.reader import NoHeaderError, Table
from scenarios.tables.records import records
from scenarios.tables.series import Reading, gaps_in, numbers
from scenarios.tables.sheets import Sheet, header_key
from scenarios.tables.stamps import HOUR
from scenarios.tables.timelines import Timeline
from scenarios.tables.timing import by_position, find_timeline
from scenarios.tables.units import without_unit
from scenarios.text import decode, read_bytes

LEARNED = "learned.json"


class Inputs:
    """Implements `Files`. Each file is read once, so its copy is what the run used."""

    def __init__(self, folder: Path, runs_code: bool = True, is_stored: bool = False) -> None:
        self.folder, self.is_stored = folder, is_stored
        self.clock, self.periods = Clock(), 0  # the periods of the whole run
        self.cycle = 0  # the periods after which every series repeats, if the scenario says so
        self.fuels: Mapping[str, Fuel] = {}
        self.has_technologies = False
        self.asks_for_id = False  # whether a setting has depended on its agent's id
        self.zones: dict[str, str] = {}  # for the files that must follow another's clock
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
        self._timelines: dict[tuple[object, ...], Timeline] = {}
        self._in_use: dict[str, tuple[Sheet, Timeline]] = {}  # by file
        self._given: dict[bytes, str] = {}  # the references to a program's data, by its hash
        self._made: set[str] = set()  # the tables of a converted source, which lie in no folder
        self._orders: dict[tuple[str, bool], OrderList] = {}
        self._defaults = Counter[tuple[str, float]]()
        self._policies: dict[str, tuple[dict[str, Any], str]] = {}

    @property
    def needed(self) -> int:
        """The periods that a table must cover."""
        return self.cycle or self.periods

    def keep(self, name: str, data: bytes) -> str:
        """Add a file to the result folder's inputs, and return its path there."""
        copy, number = f"inputs/{name}", 1
        while copy.lower() in map(str.lower, self.copies):  # some disks ignore letter case
            number += 1
            copy = f"inputs/{Path(name).stem}-{number}{Path(name).suffix}"
        self.copies[copy] = data
        return copy

    def given(self, name: str, data: bytes) -> str:
        """Keep a table that a program gave, and return a reference that stands for it."""
        if (key := hashlib.sha256(data).digest()) not in self._given:
            copy = self._given[key] = self.keep(re.sub(r"[^\w.-]", "_", name)[-100:], data)
            self.references[copy] = copy
        return self._given[key]

    def made(self, name: str, data: bytes) -> None:
        """Keep a table that a conversion has made, which its scenario calls by that name."""
        self.references[name] = self.keep(name, data)
        self._made.add(name)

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
                f"there is no file {path}. Give the path relative to the scenario file's folder",
                key,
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
                raise SettingError(
                    f"{fault}. Repair or reinstall the package that provides it", "kind"
                ) from None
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
                fault = (
                    f"{path} is not a {LEARNED} that bidwire wrote. Name the result folder of a "
                    "run with learners"
                )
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
            if options.file in self._given.values():
                data, name = self.copies[options.file], Path(options.file).stem
            elif options.file in self._made:
                data, name = self.copies[self.references[options.file]], options.file
            else:
                data, name = self.data(path := self.path(options.file, key))[0], str(path)
            self._tables[known] = Table(data, name, options, self.notes)
        return self._tables[known]

    def timeline(
        self,
        sheet: Sheet,
        options: TimedFile,
        clock: Clock | None = None,
        blank: tuple[int, ...] = (),
    ) -> Timeline:
        clock, own = (
            clock or self.clock,
            TimedFile.model_fields.keys() - TableFile.model_fields.keys(),
        )
        known = sheet, clock, blank, *(getattr(options, name) for name in sorted(own))
        if known not in self._timelines:
            self._timelines[known] = find_timeline(sheet, options, clock, blank)
        return self._timelines[known]

    def series(self, given: Any, wanted: Wanted, owner: str | None, name: str) -> Series:
        """From a list of numbers or a reference to a column, in the setting `name` of an agent."""
        if not isinstance(given, dict):
            data = as_parquet(
                pd.DataFrame({VALUE: pd.Series(given, dtype=None if given else float)}), name
            )
            given = {
                "file": self.given(f"{owner or 'scenario'}.{name}.parquet", data),
                "column": VALUE,
            }
        if owner and "column" not in given:
            given, self.asks_for_id = given | {"column": owner}, True
        return self.column(Column.model_validate(given), wanted)

    def column(self, column: Column, wanted: Wanted) -> Series:
        if column.file in self.zones and not column.time_zone:
            column = column.model_copy(update={"time_zone": self.zones[column.file]})
        try:
            sheet = self.table(column).sheet(column.column, column)
        except NoHeaderError as fault:
            if column.default is None or fault.is_strange:
                raise
            self._defaults[column.file, column.default] += 1
            return wanted.check(column.default)
        values = self._values(sheet, column, wanted)
        fields: dict[str, Any] = dict(column) | {"file": self.references[column.file]}
        follows_run = wanted.hours is None
        if is_cycle := follows_run and bool(self.cycle):
            values = array("d", islice(cycle(values), self.cycle))
        Profile.model_rebuild()  # pydantic 2.12 cannot dump a class that was never built
        return Profile.model_construct(
            **fields, values=values, follows_run=follows_run, is_cycle=is_cycle
        )

    def _values(self, sheet: Sheet, column: Column, wanted: Wanted) -> Sequence[float]:
        clock, key = Clock() if wanted.hours else self.clock, header_key(column.column)
        gaps = gaps_in(sheet, key, given := sheet.floats(key))
        timeline = self.timeline(sheet, column, clock)
        if key in timeline.keys:  # it holds values, whatever it is called
            timeline = by_position(sheet, column, clock)
        elif skipped := tuple(row for row in gaps if row in timeline.doubtful):
            timeline = self.timeline(sheet, column, clock, skipped)
        reading = Reading(sheet, timeline, column, wanted, clock)
        values = reading.values(given, gaps, wanted.hours or self.needed)
        # A leap year has two days beyond 52 weeks.
        if wanted.hours and len(sheet.filled) * timeline.lengths[0] > (wanted.hours + 48) * HOUR:
            fault = f"{sheet.name} has {len(sheet.lines)} rows for {wanted.hours} hours"
            raise SettingError(f"{fault}. Give the table one row for each hour")
        if timeline.is_dated and not (wanted.hours or timeline.is_matched):
            self._in_use[column.file] = sheet, timeline
        return values

    def must_be_read_again(self) -> bool:
        """Whether some tables must follow another's clock changes, to stay in step with it."""
        zones = zones_to_follow(self._in_use, self.needed * self.clock.minutes)
        if is_new := bool(zones.keys() - self.zones.keys()):
            self.zones, self.agents = zones | self.zones, 0
            self._defaults.clear()
            outdated = {note for file in zones for _, note in self._in_use[file][1].notes}
            self.notes[:] = [note for note in self.notes if note not in outdated]
        return is_new

    def note_defaults(self) -> None:
        for (file, value), count in self._defaults.items():
            lacks = f"{count:,} of the columns that were asked for"
            self.note(f"{file} lacks {lacks}. The default value, {value:g}, was used for them.")

    def columns(self, table: TableFile, headers: Sequence[str], check: Check) -> Columns:
        values = {}
        for name in headers:
            sheet = self.table(table).sheet(name, table)
            values[name] = numbers(sheet, name, range(len(sheet.lines)), check)
        file = self.references.get(table.file, table.file)
        return Columns(**dict(table) | {"file": file}, values=values)

    def order_list(self, table: OrderTable, has_blocks: bool) -> OrderList:
        if (known := (repr(table), has_blocks)) not in self._orders:
            self._orders[known] = OrderList(
                self.table(table), table, self.clock, self.needed, has_blocks
            )
        return self._orders[known]

    def orders(self, table: OrderTable, node: str, has_blocks: bool) -> OrderRows:
        listed = self.order_list(table, has_blocks)
        if self.cycle % listed.span:
            fault = "the scenario's `repeat` is no multiple of this table's length"
            raise SettingError(f"{fault}. Remove the table's own `repeat`")
        fields = dict(table) | {"file": self.references[table.file]}
        return OrderRows(**fields, values=listed.at(node), span=listed.span)

    def _timed_links(self, table: Table, options: RowsFile) -> list[Fields]:
        """If the table has times, each pair of ends is a link whose limits are series."""
        sheet = table.sheet("from", options)
        if "time" not in sheet.columns:
            return []
        names = [key for key in ("id", "from", "to") if key in sheet.columns]
        limits = {key: header_key(without_unit(sheet.title(key))) for key in sheet.columns}
        found = []
        for ends in dict.fromkeys(
            zip(*(sheet.columns[key].take(sheet.filled) for key in names), strict=True)
        ):
            link = Fields(sheet.name, zip(names, ends, strict=True))
            source = options.model_dump(exclude={"columns"}) | {
                "where": (options.where or {}) | link
            }
            link |= {
                name: source | {"column": key}
                for key, name in limits.items()
                if name in ("limit", "reverse_limit")
            }
            found.append(link)
        return found

    def rows(self, reference: Any, wanted: str, model: type[Settings] | None) -> list[Fields]:
        """A table of `model`s. Without one, every column is taken to be a setting."""
        options = RowsFile.model_validate(reference)
        table = self.table(options)
        settings = keys_of(model) if model else table.sheet(wanted).columns
        if model and "reverse_limit" in settings and (timed := self._timed_links(table, options)):
            return timed
        rows = records(table, options, wanted, [key for key in settings if key[0] != "#"])
        if isinstance(reference, Fields):
            reference.rows = rows
        return rows
