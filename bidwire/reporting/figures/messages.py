"""Who talked to whom."""

from collections import Counter

from bidwire.reporting.parts import Chart, Listing, Section, figure, text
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
    counts = shown.groupby(["sender", "recipient"])["delivered"].sum().to_dict()
    cells = [[counts.get((sender, recipient)) for recipient in names] for sender in names]

    chart = figure("recipient", "sender", height=150 + 40 * len(names))
    chart.add_heatmap(
        x=list(map(text, names)),
        y=list(map(text, names)),
        z=cells,
        zmin=0,
        text=[["" if count is None else f"{count:,}" for count in row] for row in cells],
        texttemplate="%{text}",
        hoverinfo="skip",
        colorscale=[[0, "#eef5fa"], [1, "#56B4E9"]],
        textfont={"color": "black"},
        colorbar={"title": {"text": "messages", "side": "right"}},
        xgap=2,
        ygap=2,
    )
    chart.update_xaxes(type="category", showgrid=False)
    chart.update_yaxes(type="category", showgrid=False, autorange="reversed")

    by_type = grouped.groupby(["sender", "recipient", "message"], as_index=False)["delivered"].sum()
    rows = [[*row[:3], f"{row[3]:,}"] for row in by_type.itertuples(index=False)]
    listing = Listing("By type", ["from", "to", "message", "delivered"], rows, names=3)
    return Section("Who talked to whom", [Chart("Messages delivered", chart), listing])
