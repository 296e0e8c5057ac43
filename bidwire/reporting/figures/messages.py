"""Who talked to whom."""

import math
from collections import Counter

from bidwire.families import families
from bidwire.reporting.parts import Chart, Listing, Section, heat_map
from bidwire.reporting.run_view import RunView
from bidwire.storage.files import TRAFFIC
from bidwire.summary import family_rows, live_rows
from bidwire.terminal import counted, natural
from bidwire.traffic import audit, audit_rows

_MOST_AGENTS = 12


def section(run: RunView) -> Section:
    if not (run.reader.folder / TRAFFIC).exists() or (traffic := run.reader.traffic()).empty:
        return Section("", [])
    sizes = Counter(agent["kind"] for agent in run.agents.values())
    group = {
        name: name if sizes[agent["kind"]] == 1 else counted(sizes[agent["kind"]], agent["kind"])
        for name, agent in run.agents.items()
    }
    grouped = traffic.assign(
        **{
            end: traffic[end].map(lambda name: group.get(name, name))
            for end in ("sender", "recipient")
        }
    )
    shown = traffic if len(run.agents) <= _MOST_AGENTS else grouped
    names = sorted({*shown["sender"], *shown["recipient"]}, key=natural)
    counts = shown.groupby(["sender", "recipient"])["delivered"].sum().unstack()
    chart = heat_map("recipient", "sender", counts.reindex(index=names, columns=names), "messages")

    by_type = grouped.groupby(["sender", "recipient", "message"], as_index=False).sum()
    headers = ["delivered"]
    if "bytes" in by_type:
        by_type["mean delay, simulated ms"] = by_type["delay_ms"] / by_type["delivered"]
        headers = ["sent", "duplicated", "delivered", "lost", "bytes", "mean delay, simulated ms"]
    rows = [
        [row["sender"], row["recipient"], row["message"], *(_count(row[name]) for name in headers)]
        for row in by_type.to_dict("records")
    ]
    parts: list[Chart | Listing] = [Chart("Messages delivered", chart)]
    if live := live_rows(run.reader.manifest):
        parts.append(Listing("Against the wall clock", ["figure", "value"], live))
    for name, (title, _, figures, _) in families(run.reader).items():
        if not figures and (totals := family_rows(run.outcome, name, run.reader)):
            note = "Binding messages, such as statements, are left out of these."
            parts.append(Listing(title.capitalize(), ["figure", "value"], totals, note=note))
    parts.append(Listing("By type", ["from", "to", "message", *headers], rows, names=3))
    if revealed := audit_rows(run.reader, audit(run.reader)):
        parts.append(
            Listing("Private data received", ["agent", "received", "of", "in"], revealed, 4)
        )
    return Section("Who talked to whom", parts)


def _count(value: float) -> str:
    return "" if math.isnan(value) else f"{value:,.0f}"
