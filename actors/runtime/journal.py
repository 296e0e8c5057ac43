"""The lossless channel for results, which no agent can read."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from actors.runtime.failure import RunError
from protocols.records import Table


@dataclass(slots=True)
class Meter:
    """Sums for one type of message on one link."""

    sent: int = 0
    duplicated: int = 0
    lost: int = 0
    undelivered: int = 0  # still on its way when the run ends
    bytes: int = 0
    delay_ms: int = 0
    busy_ms: int = 0  # from each hour's start to its last arrival or loss

    def add(self, other: "Meter") -> None:
        for name in self.__slots__:
            setattr(self, name, getattr(self, name) + getattr(other, name))


@dataclass
class Journal:
    """What was recorded, logged and sent since the journal was last handed over."""

    tables: dict[str, Table[Any]] = field(default_factory=dict)
    rows: dict[str, list[tuple[Any, ...]]] = field(default_factory=dict)  # round, author, fields
    log: list[dict[str, Any]] = field(default_factory=list)
    traffic: Counter[tuple[str, str, str]] = field(default_factory=Counter)  # from, to and type
    meters: dict[tuple[str, str, str], Meter] = field(default_factory=dict)
    learned: dict[str, str] = field(default_factory=dict)  # JSON, by agent
    sent: int = 0
    delivered: int = 0
    late: int = 0

    def rows_of(self, table: Table[Any]) -> list[tuple[Any, ...]]:
        """The list that a table's rows go into."""
        if table.name not in self.rows:
            self.tables[table.name], self.rows[table.name] = table, []
        elif (known := self.tables[table.name]) is not table and known.columns() != table.columns():
            raise RunError(f"two different tables are called '{table.name}'. Rename yours.")
        return self.rows[table.name]

    def add(self, other: "Journal") -> None:
        """Take over another journal's contents."""
        for name, rows in other.rows.items():
            self.rows_of(other.tables[name]).extend(rows)
        self.log += other.log
        self.learned |= other.learned
        known = {
            link: self.traffic[link] + other.traffic[link]
            for link in self.traffic.keys() & other.traffic.keys()
        }
        dict.update(self.traffic, other.traffic)  # in C, unlike Counter's own
        dict.update(self.traffic, known)
        for link, meter in other.meters.items():
            self.meters.setdefault(link, Meter()).add(meter)
        self.sent += other.sent
        self.delivered += other.delivered
        self.late += other.late

    def keep_before(self, end: int) -> None:
        """Drop the rows of the rounds from `end` on, which were left unfinished."""
        for rows in self.rows.values():
            rows[:] = [row for row in rows if row[0] < end]
