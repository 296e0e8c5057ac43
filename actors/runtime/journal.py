"""The lossless channel for results, which no agent can read."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice, repeat
from typing import Any
from zlib import crc32

from actors.runtime.failure import RunError
from protocols.records import PAYOFFS, PRICES, Table

Names = tuple[str, ...]
LINK_COLUMNS = {"sender": str, "recipient": str, "message": str}
TRAFFIC_COLUMNS = LINK_COLUMNS | {"delivered": int}
LEARNED_COLUMNS = {"agent": str, "json": str}
_LEAST_PACKED, _MOST_PACKED = 2000, 500_000  # rows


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
    # More traffic, as it went in bulk: the senders, the recipients, and each sender's type.
    bulk: Counter[tuple[Names, Names, Names]] = field(default_factory=Counter)
    meters: dict[tuple[str, str, str], Meter] = field(default_factory=dict)
    learned: dict[str, str] = field(default_factory=dict)  # JSON, by agent
    sent: int = 0
    delivered: int = 0
    late: int = 0
    fingerprint: int = 0  # of the prices and payoffs, however they fell into journals
    # More of the rows, the traffic and the learning, as sorted columns. See `pack`.
    packed_rows: dict[str, list[bytes]] = field(default_factory=dict)
    packed_traffic: list[bytes] = field(default_factory=list)
    packed_learned: list[bytes] = field(default_factory=list)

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
        self.bulk.update(other.bulk)
        for link, meter in other.meters.items():
            self.meters.setdefault(link, Meter()).add(meter)
        self.sent += other.sent
        self.delivered += other.delivered
        self.late += other.late
        self.fingerprint += other.fingerprint
        for name, packs in other.packed_rows.items():
            self.packed_rows.setdefault(name, []).extend(packs)
        self.packed_traffic += other.packed_traffic
        self.packed_learned += other.packed_learned

    def bulk_rows(self) -> Iterator[tuple[str, str, str, int]]:
        """Several may be of the same link."""
        for (senders, recipients, kinds), count in self.bulk.items():
            for sender, kind in zip(senders, kinds, strict=True):
                yield from zip(repeat(sender), recipients, repeat(kind), repeat(count))

    def spell_out_bulk(self) -> None:
        for sender, recipient, kind, count in self.bulk_rows():
            self.traffic[sender, recipient, kind] += count
        self.bulk.clear()

    def take_fingerprint(self) -> None:
        """Texts count by their checksums, since their hashes differ between processes.

        Without the squares, two rows could swap their numbers and keep their sum.
        """
        for round, agent, payoff in self.rows.get(PAYOFFS.name, ()):
            self.fingerprint += hash((round, crc32(agent.encode()), payoff)) ** 2
        for row in self.rows.get(PRICES.name, ()):
            self.fingerprint += hash((crc32(repr(row[:-2]).encode()), *row[-2:])) ** 2

    def pack(self, is_metered: bool) -> None:
        """Turn whatever is long into compressed columns, which the driver need not take apart."""
        from actors.runtime.columns import as_table, packed  # only a crowd's hosts load PyArrow

        for name, rows in self.rows.items():
            if len(rows) >= _LEAST_PACKED:
                table = self.tables[name]
                self.packed_rows[name] = [packed(as_table(table.columns(), table.key, rows))]
                rows.clear()
        if not is_metered:  # or the meters must be matched with the traffic, link by link
            counts = chain(((*link, n) for link, n in self.traffic.items()), self.bulk_rows())
            while some := list(islice(counts, _MOST_PACKED)):
                self.packed_traffic.append(packed(as_table(TRAFFIC_COLUMNS, [*LINK_COLUMNS], some)))
            self.traffic.clear()
            self.bulk.clear()
        if self.learned:
            learned = as_table(LEARNED_COLUMNS, ["agent"], list(self.learned.items()))
            self.packed_learned, self.learned = [packed(learned)], {}

    def unpack_rows(self) -> None:
        """For the rare work that needs every row."""
        from actors.runtime.columns import unpacked

        while self.packed_rows:
            name, packs = self.packed_rows.popitem()
            self.rows[name] += (row for pack in packs for row in unpacked(pack))

    def keep_before(self, end: int) -> None:
        """Drop the rows of the rounds from `end` on, which were left unfinished."""
        self.unpack_rows()
        for rows in self.rows.values():
            rows[:] = [row for row in rows if row[0] < end]
