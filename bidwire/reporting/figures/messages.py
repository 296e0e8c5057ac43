"""Who talked to whom."""

from collections import Counter

from bidwire.reporting.parts import Chart, Listing, Section, heat_map
from bidwire.reporting.run_view import RunView
from bidwire.storage.files import TRAFFIC
from bidwire.terminal import counted, natural

PLACE = 70
_MOST_AGENTS = 12


def section(run: RunView) -> Section:
    if not (run.reader.folder / TRAFFIC).exists() or (traffic := run.reader.traffic()).empty:
        return Section("", [])
    sizes = Counter(agent["kind"] for agent in run.agents.values())
    group = {
        name: name if sizes[agent["kind"]] == 1 else counted(sizes[agent["kind"]], agent["kind"])
        for name, agent in run.agents.items()
    }
    grouped = traffic.assign(**{end: traffic[end].map(group) for end in ("sender", "recipient")})
    shown = traffic if len(run.agents) <= _MOST_AGENTS else grouped
    names = sorted({*shown["sender"], *shown["recipient"]}, key=natural)
    counts = shown.groupby(["sender", "recipient"])["delivered"].sum().unstack()
    chart = heat_map("recipient", "sender", counts.reindex(index=names, columns=names), "messages")

    by_type = grouped.groupby(["sender", "recipient", "message"], as_index=False)["delivered"].sum()
    rows = [[*row[:3], f"{row[3]:,}"] for row in by_type.itertuples(index=False)]
    listing = Listing("By type", ["from", "to", "message", "delivered"], rows, names=3)
    return Section("Who talked to whom", [Chart("Messages delivered", chart), listing])
