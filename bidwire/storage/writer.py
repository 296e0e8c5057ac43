"""Streams a run's rows to disk, so that memory does not grow with the rounds."""

import json
import shutil
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import astuple
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from actors.runtime.columns import as_table, in_order, merged
from actors.runtime.failure import RunError
from actors.runtime.journal import LEARNED_COLUMNS, LINK_COLUMNS, TRAFFIC_COLUMNS, Journal, Meter
from bidwire.storage.digest import Digest
from bidwire.storage.files import (
    COHORTS_FORMAT,
    FORMAT,
    MANIFEST,
    TRAFFIC,
    input_hashes,
    make_folder,
    part_path,
    whole,
    write_files,
)
from bidwire.storage.reader import Reader, damaged
from protocols.records import STANDARD_TABLES, TRACE, Table
from scenarios import cohorts
from scenarios.inputs import LEARNED

_PART_ROWS = 100_000
_PART_SECONDS = 10.0


class Writer:
    """The manifest is written last and lists the parts, so what it lists is always complete."""

    def __init__(self, folder: Path, manifest: dict[str, Any]) -> None:
        self.folder, self.manifest = folder, manifest
        self.rounds: int = manifest["rounds_done"]  # finished, whether or not they are written yet
        self.stored: Reader | None = None  # an earlier attempt's, until this one has taken over
        self._fixed = {key: json.dumps(manifest[key]) for key in ("placement", "scenario")}
        self._digest, self._written_at = Digest(), time.monotonic()
        self.reset_journal()

    def reset_journal(self) -> None:
        self.journal = Journal()  # the rows that wait, and the counts of the whole run
        for table in STANDARD_TABLES:
            self.journal.rows_of(table)

    @classmethod
    def new(cls, folder: Path, about: dict[str, Any], inputs: dict[str, bytes]) -> "Writer":
        has_cohorts = any(cohorts.KEY in entry for entry in about["scenario"]["agents"])
        start = {
            "format": COHORTS_FORMAT if has_cohorts else FORMAT,
            "status": "running",
            "rounds_done": 0,
            "digest": None,
        }
        writer = cls(folder, start | about | {"tables": {}})
        write_files(folder, inputs)
        writer.update(inputs=input_hashes(folder))
        return writer

    @classmethod
    def reopened(cls, stored: Reader) -> "Writer":
        writer = cls(stored.folder, stored.manifest)
        writer.stored, writer._digest = stored, _digest_of(stored, None)
        if writer.rounds and writer._digest.hex() != stored.manifest["digest"]:
            raise damaged(
                stored.folder,
                "the tables have changed since they were written: they no longer match the "
                "digest in the manifest",
            )
        return writer

    def check(self, rounds: range, journal: Journal) -> None:
        """Take the counts of stored rounds that were played again, if their rows are the same."""
        assert self.stored
        again = Digest()
        for name, rows in journal.rows.items():
            table, packs = journal.tables[name], journal.packed_rows.pop(name, [])
            for piece in _sorted(table, rows, packs) if table.is_result else ():
                again.add(name, piece)
            rows.clear()
        if again.hex() != _digest_of(self.stored, rounds).hex():
            raise RunError(
                f"{self.folder}: rounds {rounds.start:,} to {rounds.stop - 1:,} were played "
                "again, and differ from the stored rounds, which are left as they are. The run's "
                f"inputs, code or versions ({self.manifest['versions']}) have changed, or an "
                "agent of yours fails `bidwire check`. Restore what has changed, or start a new "
                "run."
            )
        journal.log.clear()
        self.journal.add(journal)

    def take_over(self, placement: dict[str, Any], versions: dict[str, str]) -> list[str]:
        """Drop what the earlier attempt left beyond its last round. Return notes for the user."""
        now, then = input_hashes(self.folder), self.manifest.get("inputs", {})
        notes = [
            f"inputs/{name} was changed before the run was resumed in round {self.rounds:,}."
            for name in then
            if now.get(name, then[name]) != then[name]
        ]
        self.manifest |= {"inputs": now, "notes": self.manifest["notes"] + notes}
        tables, self.stored = self.manifest["tables"], None
        for name, table in list(tables.items()):
            table["parts"] = [p for p in table["parts"] if p["first_round"] < self.rounds]
            if not table["parts"]:
                del tables[name]
        self.place(placement)
        self.manifest.pop("error", None)
        resumed = [*self.manifest.get("resumed", ()), {"round": self.rounds, "versions": versions}]
        self.update(status="running", resumed=resumed)
        for path in [*self.folder.glob("*/from-round-*.parquet"), *self.folder.rglob(".*.draft")]:
            if path.suffix == ".draft" or path.name >= part_path(path, "", self.rounds).name:
                path.unlink()
        return notes

    def place(self, placement: dict[str, Any]) -> None:
        self.manifest["placement"], self._fixed["placement"] = placement, json.dumps(placement)

    def add(self, rounds: int, journal: Journal) -> bool:
        """Take the rounds that have finished since the last call. Say if all are now written."""
        self.rounds = rounds
        self.journal.add(journal)
        self.journal.log.clear()
        waiting = sum(map(len, self.journal.rows.values()))
        is_full = waiting >= _PART_ROWS or bool(self.journal.packed_rows)
        if is_due := is_full or time.monotonic() - self._written_at >= _PART_SECONDS:
            self.flush()
        return is_due

    def flush(self) -> None:
        """Write a part for each table that has rows waiting."""
        journal, first, digest = self.journal, self.manifest["rounds_done"], self._digest.copy()
        counts = {}
        for name, table in journal.tables.items():
            rows, packs = journal.rows[name], journal.packed_rows.get(name, [])
            # An empty table gets one part too, so that its columns can be read.
            if rows or packs or name not in self.manifest["tables"]:
                counts[name] = self._write_part(table, _sorted(table, rows, packs), first, digest)
        for name, count in counts.items():  # only now: a full disk must not leave half a round
            self._list_part(journal.tables[name], first, count)
            journal.rows[name].clear()
        self._digest, journal.packed_rows = digest, {}
        total = Meter()
        for meter in journal.meters.values():
            total.add(meter)
        messages = {"sent": journal.sent, "delivered": journal.delivered, "lost": total.lost}
        messages["late"] = journal.late
        if journal.meters:
            messages |= {
                name: getattr(total, name) for name in ("duplicated", "undelivered", "bytes")
            }
        self.update(rounds_done=self.rounds, digest=self._digest.hex(), messages=messages)
        self._written_at = time.monotonic()

    def write_whole(self, table: Table[Any], rows: list[tuple[Any, ...]]) -> None:
        """A table that is no result, with its rows for all the stored rounds."""
        rows = [row for row in rows if row[0] < self.rounds]
        self.manifest["tables"].pop(table.name, None)
        self._list_part(table, 0, self._write_part(table, _sorted(table, rows), 0, Digest()))

    def copy_record(self, original: Reader, names: Iterable[str]) -> None:
        """Take over what a live run measured, for its replay."""
        for name in names:
            shutil.copytree(original.folder / name, self.folder / name)
            self.manifest["tables"][name] = original.manifest["tables"][name]
        shutil.copyfile(original.folder / TRAFFIC, self.folder / TRAFFIC)
        self.manifest |= {key: original.manifest[key] for key in ("messages", "live")}

    def write_traffic(self) -> None:
        """How many messages of each type reached each agent from each other, over the whole run."""
        self.journal.spell_out_bulk()
        traffic, meters, key = self.journal.traffic, self.journal.meters, list(LINK_COLUMNS)
        if meters:
            columns = TRAFFIC_COLUMNS | dict.fromkeys(Meter.__slots__, int)
            rows = [(*link, traffic[link], *astuple(meter)) for link, meter in meters.items()]
        else:
            columns, rows = TRAFFIC_COLUMNS, [(*link, count) for link, count in traffic.items()]
        pieces = merged(as_table(columns, key, rows), packs := self.journal.packed_traffic, key)
        _write(map(_summed, pieces) if packs else pieces, self.folder / TRAFFIC)

    def write_learned(self) -> None:
        learned, packs = list(self.journal.learned.items()), self.journal.packed_learned
        if not (learned or packs):
            return
        pieces = merged(as_table(LEARNED_COLUMNS, ["agent"], learned), packs, ["agent"])
        with whole(self.folder / LEARNED) as draft, draft.open("w") as file:
            before = f'{{"format": {FORMAT}, "agents": {{\n'
            for row in (
                row
                for piece in pieces
                for part in piece.to_batches(1000)
                for row in part.to_pylist()
            ):
                file.write(f"{before}{json.dumps(row['agent'])}: {row['json']}")
                before = ",\n"
            file.write("\n}}\n")

    def _write_part(
        self, table: Table[Any], pieces: Iterable[pa.Table], first: int, digest: Digest
    ) -> int:
        make_folder(self.folder / table.name)
        take = partial(digest.add, table.name) if table.is_result else lambda _: None
        return _write(pieces, part_path(self.folder, table.name, first), take)

    def _list_part(self, table: Table[Any], first: int, rows: int) -> None:
        about = {"key": table.key, "parts": []} | table.declared()
        listed = self.manifest["tables"].setdefault(table.name, about)["parts"]
        listed.append({"first_round": first, "end_round": self.rounds, "rows": rows})

    def update(self, **fields: Any) -> None:
        self.manifest |= fields
        with whole(self.folder / MANIFEST) as draft:
            draft.write_text(self._as_json(), encoding="utf-8")

    def _as_json(self) -> str:
        """Indented, but for the lists of agents: indenting 100,000 of them takes seconds."""
        lines = []
        for key, value in self.manifest.items():
            text = self._fixed.get(key) or json.dumps(value, indent=1).replace("\n", "\n ")
            lines.append(f' "{key}": {text}')
        return "{\n" + ",\n".join(lines) + "\n}\n"


def _digest_of(stored: Reader, rounds: range | None) -> Digest:
    digest = Digest()
    for name in stored.names:
        for part in stored.parts(name, rounds) if name != TRACE.name else ():
            digest.add(name, part)
    return digest


def _sorted(
    table: Table[Any], rows: list[tuple[Any, ...]], packs: Sequence[bytes] = ()
) -> Iterator[pa.Table]:
    """The rows in order of key, with the key's columns first. Equal keys fall into one piece."""
    for part in merged(as_table(table.columns(), table.key, rows), packs, table.key):
        if part.num_rows > 1:
            differs = pa.repeat(False, part.num_rows - 1)
            for name in table.key:
                differs = pc.or_(differs, pc.not_equal(part[name][1:], part[name][:-1]))
            if (twin := pc.index(differs, False).as_py()) >= 0:
                key = part.select(table.key).slice(twin, 1).to_pylist()[0]
                raise RunError(f"two rows of '{table.name}' were recorded with the key {key}.")
        yield part.select(list(dict.fromkeys([*table.key, *part.column_names])))


def _summed(traffic: pa.Table) -> pa.Table:
    """With one row for each link."""
    sums = traffic.group_by([*LINK_COLUMNS], use_threads=False).aggregate([("delivered", "sum")])
    named = sums.select([*LINK_COLUMNS, "delivered_sum"]).rename_columns([*TRAFFIC_COLUMNS])
    return in_order(named, [*LINK_COLUMNS])


def _write(
    pieces: Iterable[pa.Table], path: Path, take: Callable[[pa.Table], None] = lambda _: None
) -> int:
    """Hand each piece to `take` too, and return the number of rows."""
    rows, first = 0, next(pieces := iter(pieces))
    with (
        whole(path) as draft,
        pq.ParquetWriter(draft, first.schema, compression="zstd", write_page_checksum=True) as file,
    ):
        for piece in chain([first], pieces):
            file.write_table(piece)
            take(piece)
            rows += piece.num_rows
    return rows
