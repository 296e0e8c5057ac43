"""Reads a run's trace: as a table, as a sequence diagram, or as an audit of who learned what."""

import json
import re
from collections.abc import Hashable, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd

from actors.settings import suggest
from bidwire import traffic
from bidwire.storage.reader import Reader
from bidwire.terminal import console, natural, print_table, printable
from scenarios.places import InputError

_MOST_ROWS = 200


def show(
    reader: Reader, agents: Sequence[str], round: int | None, view: str, as_json: bool
) -> None:
    """`view` is `table`, `diagram` or `audit`."""
    chosen = _chosen(reader, agents)
    if view == "audit":
        _show_audit(reader, chosen, as_json)
        return
    rows = _envelopes(reader, chosen, round or 0)
    if as_json:
        print(json.dumps({"envelopes": json.loads(rows.to_json(orient="records"))}))
        return
    if view == "diagram":
        print(diagram(rows.head(_MOST_ROWS)))
    else:
        cells = [
            [
                r["sender"],
                r["recipient"],
                _label(r),
                r["fate"],
                f"{r['sent_ms']:,}",
                _arrival(r),
                f"{r['bytes']:,}",
            ]
            for r in rows.head(_MOST_ROWS).to_dict("records")
        ]
        print_table(["from", "to", "message", "fate", "sent, ms", "arrived, ms", "bytes"], cells, 4)
    shown = f"The first {_MOST_ROWS} of " if len(rows) > _MOST_ROWS else ""
    hint = " Choose fewer with --agent, or get all of them with --json." if shown else ""
    console(stderr=True).print(f"{shown}{len(rows):,} envelopes of round {round or 0}.{hint}")


def diagram(rows: pd.DataFrame) -> str:
    """Mermaid's text. A cross marks a message that did not arrive."""
    names = dict.fromkeys(rows[["sender", "recipient"]].to_numpy().ravel())
    alias = {name: f"a{number}" for number, name in enumerate(names)}
    lines = [f"participant {alias[name]} as {_plain(name)}" for name in names]
    for row in rows.to_dict("records"):
        arrived = row["fate"] == "delivered"
        arrow = ("--" if row["part"] == "ack" else "-") + (">>" if arrived else "x")
        times = f"{row['sent_ms']:,} to {_arrival(row)} ms" if arrived else row["fate"]
        lines.append(
            f"{alias[row['sender']]}{arrow}{alias[row['recipient']]}: {_label(row)}, {times}"
        )
    return "\n    ".join(["sequenceDiagram", *lines])


def _chosen(reader: Reader, patterns: Sequence[str]) -> list[str] | None:
    names, chosen = [name for host in reader.hosts for name in host], []
    for pattern in patterns:
        found = [pattern] if pattern in names else [n for n in names if fnmatchcase(n, pattern)]
        if not found:
            mend = suggest(pattern, sorted(names, key=natural))
            raise InputError(f"--agent {pattern}: the run has no such agent. {mend}")
        chosen += found
    return chosen or None


def _envelopes(reader: Reader, agents: list[str] | None, round: int) -> pd.DataFrame:
    if "trace" not in reader.names:
        raise InputError(
            f"{reader.folder}: the run has no trace. Run again with --trace, or use --audit."
        )
    if not 0 <= round < (done := reader.manifest["rounds_done"]):
        raise InputError(f"--round {round}: the run has the rounds 0 to {done - 1}.")
    rows = reader.frame("trace", range(round, round + 1)).astype({"arrival_ms": "Int64"})
    return rows[rows[["sender", "recipient"]].isin(agents).any(axis=1)] if agents else rows


def _show_audit(reader: Reader, agents: list[str] | None, as_json: bool) -> None:
    if "message_types" not in reader.manifest:
        raise InputError(
            f"{reader.folder}: an earlier version of bidwire wrote this run. Run the scenario "
            "again to audit it."
        )
    found = traffic.audit(reader)
    found = found[found["recipient"].isin(agents)] if agents else found
    if as_json:
        print(json.dumps({"audit": found.to_dict("records")}))
        return
    print_table(["agent", "learned", "of", "from"], traffic.audit_rows(reader, found), names=4)
    console().print("\nThis table is based on what each type of message declares that it reveals.")


def _label(row: Mapping[Hashable, Any]) -> str:
    notes = [f"retry {row['attempt']}"] * (row["attempt"] > 0) + ["duplicate"] * (
        row["part"] == "duplicate"
    )
    return f"{row['message']} ({', '.join(notes)})" if notes else str(row["message"])


def _arrival(row: Mapping[Hashable, Any]) -> str:
    return "" if pd.isna(row["arrival_ms"]) else f"{row['arrival_ms']:,}"


def _plain(name: str) -> str:
    """A user's name, with all that Mermaid could read as syntax written as a character code."""
    return re.sub(r"[^\w .-]", lambda found: f"#{ord(found[0])};", printable(name))
