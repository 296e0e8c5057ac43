"""Streams a run's rows to disk, so that memory does not grow with the rounds."""

import json
import time
from dataclasses import astuple
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from actors.runtime.failure import RunError
from actors.runtime.journal import Journal, Meter
from bidwire.storage.digest import Digest
from bidwire.storage.files import (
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
from scenarios.inputs import LEARNED

_PART_ROWS = 100_000
_PART_SECONDS = 10.0
_TYPES = {int: pa.int64(), float: pa.float64(), str: pa.string(), bool: pa.bool_()}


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
        start = {"format": FORMAT, "status": "running", "rounds_done": 0, "digest": None}
        writer = cls(folder, start | about | {"tables": {}})
        write_files(folder, inputs)
        writer.update(inputs=input_hashes(folder))
        return writer

    @classmethod
    def reopened(cls, stored: Reader) -> "Writer":
        writer = cls(stored.folder, stored.manifest)
        writer.stored, writer._digest = stored, _digest_of(stored, None)
        if writer.rounds and writer._digest.hex() != stored.manifest["digest"]:
            raise damaged(stored.folder, "its tables no longer have the manifest's digest")
        return writer

    def check(self, rounds: range, journal: Journal) -> None:
        """Take the counts of stored rounds that were played again, if their rows are the same."""
        assert self.stored
        again = Digest()
        for name, rows in journal.rows.items():
            if journal.tables[name].is_result:
                again.add(name, _sorted(journal.tables[name], rows))
            rows.clear()
        if again.hex() != _digest_of(self.stored, rounds).hex():
            raise RunError(
                f"{self.folder}: played again, rounds {rounds.start:,} to {rounds.stop - 1:,} "
                "differ from the stored ones, which are left as they are. Its inputs, its code or "
                f"its versions ({self.manifest['versions']}) have changed, or an agent of yours "
                "fails `bidwire check`. Restore those, or run it anew."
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
        self._fixed["placement"] = json.dumps(placement)
        self.manifest.pop("error", None)
        resumed = [*self.manifest.get("resumed", ()), {"round": self.rounds, "versions": versions}]
        self.update(status="running", placement=placement, resumed=resumed)
        for path in [*self.folder.glob("*/from-round-*.parquet"), *self.folder.rglob(".*.draft")]:
            if path.suffix == ".draft" or path.name >= part_path(path, "", self.rounds).name:
                path.unlink()
        return notes

    def add(self, rounds: int, journal: Journal) -> bool:
        """Take the rounds that have finished since the last call. Say if all are now written."""
        self.rounds = rounds
        self.journal.add(journal)
        self.journal.log.clear()
        waiting = sum(map(len, self.journal.rows.values()))
        if is_due := waiting >= _PART_ROWS or time.monotonic() - self._written_at >= _PART_SECONDS:
            self.flush()
        return is_due

    def flush(self) -> None:
        """Write a part for each table that has rows waiting."""
        journal, first = self.journal, self.manifest["rounds_done"]
        parts = {name: _sorted(journal.tables[name], rows) for name, rows in journal.rows.items()}
        # An empty table gets one part too, so that its columns can be read.
        parts = {n: p for n, p in parts.items() if p.num_rows or n not in self.manifest["tables"]}
        for name, part in parts.items():
            make_folder(self.folder / name)
            _write(part, part_path(self.folder, name, first))
        for name, part in parts.items():  # only now: a full disk must not leave half a round
            if journal.tables[name].is_result:
                self._digest.add(name, part)
            about = {"key": journal.tables[name].key, "parts": []} | journal.tables[name].declared()
            listed = self.manifest["tables"].setdefault(name, about)["parts"]
            listed.append({"first_round": first, "end_round": self.rounds, "rows": part.num_rows})
            journal.rows[name].clear()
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

    def write_traffic(self) -> None:
        """How many messages of each type reached each agent from each other, over the whole run."""
        traffic, meters = self.journal.traffic, self.journal.meters
        columns = {"sender": str, "recipient": str, "message": str, "delivered": int}
        rows: list[tuple[Any, ...]] = [(*link, count) for link, count in sorted(traffic.items())]
        if meters:
            columns |= dict.fromkeys(Meter.__slots__, int)
            rows = [(*link, traffic[link], *astuple(meters[link])) for link in sorted(meters)]
        _write(_arrow(columns, rows), self.folder / TRAFFIC)

    def write_learned(self) -> None:
        if learned := sorted(self.journal.learned.items()):
            lines = ",\n".join(f"{json.dumps(agent)}: {data}" for agent, data in learned)
            with whole(self.folder / LEARNED) as draft:
                draft.write_text(f'{{"format": {FORMAT}, "agents": {{\n{lines}\n}}}}\n')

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


def _sorted(table: Table[Any], rows: list[tuple[Any, ...]]) -> pa.Table:
    """The rows in order of key, with the key's columns first."""
    part = _arrow(table.columns(), rows).sort_by([(name, "ascending") for name in table.key])
    if len(rows) > 1:
        differs = pa.repeat(False, len(rows) - 1)
        for name in table.key:
            differs = pc.or_(differs, pc.not_equal(part[name][1:], part[name][:-1]))
        if (twin := pc.index(differs, False).as_py()) >= 0:
            key = part.select(table.key).slice(twin, 1).to_pylist()[0]
            raise RunError(f"two rows of '{table.name}' were recorded with the key {key}.")
    return part.select(list(dict.fromkeys([*table.key, *part.column_names])))


def _arrow(columns: dict[str, Any], rows: list[tuple[Any, ...]]) -> pa.Table:
    fields = [(name, _TYPES[kind]) for name, kind in columns.items()]
    return pa.Table.from_struct_array(pa.array(rows, pa.struct(fields), from_pandas=False))


def _write(part: pa.Table, path: Path) -> None:
    with whole(path) as draft:
        pq.write_table(part, draft, compression="zstd", write_page_checksum=True)
