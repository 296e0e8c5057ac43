"""How a run ends: a short table for people, or one object for programs."""

from collections.abc import Iterator
from html import escape
from pathlib import Path
from shlex import quote
from typing import Any

import pandas as pd

from bidwire.families import families, market_metrics
from bidwire.finding import finding, price_unit
from bidwire.metrics import Outcome, outcome
from bidwire.storage.reader import Reader
from bidwire.terminal import (
    console,
    counted,
    duration,
    natural,
    number,
    print_table,
    printable,
    relative,
)
from bidwire.window import learners_and_their_plants
from scenarios.cohorts import count_of

_MOST_ROWS = 10
MOST_MARKETS = 4
_CAUSES = {
    "scenario": "through the scenario's network or timing",
    "thinking": "while the agent was thinking",
    "restart": "while the agent was dead or hung",
    "machine": "because the machine was too slow",
}


def as_object(reader: Reader) -> dict[str, Any]:
    manifest = reader.manifest
    return {
        "digest": manifest["digest"],
        "out": str(reader.folder),
        "rounds": manifest["rounds_done"],
        "agents": sum(map(count_of, manifest["placement"]["hosts"])),
        "ray_actors": manifest["placement"]["ray_actors"],
        "ray_nodes": manifest["placement"].get("ray_nodes"),  # earlier releases lack it
        **{key: manifest[key] for key in ("seed", "messages", "seconds", "warnings", "metrics")},
        "notes": manifest["notes"],
        **({"live": manifest["live"]} if "live" in manifest else {}),
    }


Rows = tuple[list[str], list[list[str]], str]  # headers, rows and a note


def heading(reader: Reader) -> str:
    manifest, clock, run = reader.manifest, reader.clock, as_object(reader)
    since = f" from {clock.date(0)}" if clock.start else ""
    return (
        f"{manifest['name']}: {counted(run['rounds'], 'round')}{since}, "
        f"{counted(run['agents'], 'agent')} {placement(manifest)}, seed {run['seed']}, "
        f"{sum(run['seconds'].values()):.1f} s"
    )


def tables(reader: Reader, figures: Outcome) -> Iterator[Rows]:
    if len(figures.products()) > MOST_MARKETS:
        yield market_rows(figures)
    else:
        for market, product in figures.products():
            headers = [f"{market} node", f"{product} price {price_unit(product)}"]
            yield headers, *_product_rows(figures, market, product)
    for name, family in families(reader).items():
        if rows := family_rows(figures, name, reader):
            yield [family.title, "value"], rows, ""
    if figures.under("generation"):
        yield *technology_rows(figures, reader.a_round), ""
    if figures.under("payoff"):
        yield agent_rows(figures, reader)
    if rows := owner_rows(figures):
        yield ["owner", f"payoff {reader.a_round}"], rows, ""
    if rows := live_rows(reader.manifest):
        yield ["live run", "value"], rows, ""


def print_summary(reader: Reader) -> None:
    figures, out = outcome(reader), console()
    out.print(printable(heading(reader)), style="bold", soft_wrap=True)
    out.print(f"\n{printable(finding(reader, figures))}\n")
    out.print(f"Outcome ({figures.caption()})\n")
    for headers, rows, note in tables(reader, figures):
        print_table(headers, rows)
        out.print(f"{note}\n" if note else "")
    out.print(f"Digest   {reader.manifest['digest']}", soft_wrap=True)
    print_folder(reader.folder)


def as_html(reader: Reader) -> str:
    """The same for a notebook, with the notes and warnings that a terminal would have shown."""
    figures, manifest = outcome(reader), reader.manifest
    parts = [f"<p><b>{escape(heading(reader))}</b><br>{escape(finding(reader, figures))}</p>"]
    parts.append(f"<p>Outcome ({figures.caption()})</p>")
    for headers, rows, note in tables(reader, figures):
        parts += [
            pd.DataFrame(rows, columns=headers).to_html(index=False),
            f"<p>{escape(note)}</p>",
        ]
    lines = [*manifest["notes"], warning(manifest), f"The results are in {reader.folder}."]
    return "".join([*parts, *(f"<p>{escape(line)}</p>" for line in lines if line)])


def technology_rows(figures: Outcome, each: str = "a round") -> tuple[list[str], list[list[str]]]:
    made, emitted = figures.under("generation"), figures.under("emissions")
    rows = [
        [name, number(made[name]), number(emitted[name])]
        for name in sorted(made, key=lambda name: -made[name])
    ]
    rows.append(["all", *(number(figures.figures[name,]) for name in ("generation", "emissions"))])
    width = 3 if figures.figures["emissions",] else 2  # without fuels, a 0 would not mean none
    return ["technology", f"MWh {each}", f"t CO2 {each}"][:width], [row[:width] for row in rows]


def owner_rows(figures: Outcome) -> list[list[str]]:
    """Those with the highest payoffs, and the sum of the others."""
    payoffs = sorted(figures.under("owner_payoff").items(), key=lambda item: -item[1])
    if len(others := payoffs[_MOST_ROWS:]) > 1:
        payoffs[_MOST_ROWS:] = [(f"{len(others)} others", sum(payoff for _, payoff in others))]
    return [[name, number(payoff)] for name, payoff in payoffs]


def placement(manifest: dict[str, Any]) -> str:
    placed = manifest["placement"]
    if not (actors := placed["ray_actors"]):
        return "replayed inline" if "replays" in manifest else "inline"
    nodes = f" and {placed['ray_nodes']} nodes" if placed.get("ray_nodes", 1) > 1 else ""
    return f"{'live ' * (placed['runtime'] == 'live')}on {counted(actors, 'Ray actor')}{nodes}"


def live_rows(manifest: dict[str, Any]) -> list[list[str]]:
    if not (live := manifest.get("live")):
        return []
    delays = {"median": "median", "p99": "99th percentile", "max": "longest"}
    return [
        ["speed (simulated s in a real s)", f"{live['speed']:,g}"],
        *([f"real delay, {delays[k]} (ms)", f"{ms:,g}"] for k, ms in live["delay_ms"].items()),
        ["markets behind the clock, at most (real s)", f"{live['behind_seconds']:,g}"],
        ["restarts", f"{live['restarts']:,}"],
        ["missed gates", f"{live['missed_gates']:,}"],
        *([f"· {_CAUSES[cause]}", f"{n:,}"] for cause, n in live["missed_by_cause"].items()),
    ]


def _live_warnings(live: dict[str, Any]) -> Iterator[str]:
    if not live["kept_up"]:
        lost = live["missed_by_cause"].get("machine", 0)
        yield (
            f"Warning: this machine could not keep up with --speed {live['speed']:g}. That cost "
            f"{counted(lost, 'gate')}, and a market fell {duration(live['behind_seconds'])} behind "
            "the clock. Lower the speed, or give slow agents an actor of their own."
        )
    if agents := list(live["missed_by_agent"].items()):
        some = ", ".join(f"'{name}' {count:,}" for name, count in agents[:3])
        yield f"Missed gates: {some}{', and more' * (len(agents) > 3)}. See the table missed_gates."


def print_folder(folder: Path) -> None:
    shown = printable(relative(folder))
    console().print(f"Results  {shown}\nReport   bidwire report {quote(shown)}", soft_wrap=True)


def warning(manifest: dict[str, Any]) -> str | None:
    """A line on the measured rounds, and one on what agents warned of, such as rejected bids."""
    warnings = manifest["warnings"]
    lines = [f"Warning: {warnings['measure']}."] if "measure" in warnings else []
    if (count := warnings["count"] - len(lines)) > 0:
        first = warnings["first"]
        details = ", ".join(f"{k}: {v}" for k, v in first.items() if k not in ("event", "round"))
        lines.append(
            f"{counted(count, 'warning')} in the log. "
            f"The first, in round {first['round']}: {first['event']} ({details})."
        )
    if "live" in manifest:
        lines[:0] = _live_warnings(manifest["live"])
    return "\n".join(lines) or None


def agent_rows(figures: Outcome, reader: Reader) -> tuple[list[str], list[list[str]], str]:
    """Headers, rows of quantities and payoff, and a note. Many agents are summed by kind."""
    products, payoffs = figures.products(), figures.under("payoff")
    quantities: dict[str, dict[str, float]] = {}  # an agent has one market for a product
    for market, product in products:
        if own := figures.under("quantity", market, product):
            quantities.setdefault(f"{product} MW", {}).update(own)
    for metrics in market_metrics(reader):
        quantities |= metrics.columns(figures.figures)
    headers, columns = list(quantities), [*quantities.values(), payoffs]

    def row(title: str, names: list[str]) -> list[str]:
        values = ([column[name] for name in names if name in column] for column in columns)
        return [title, *(number(round(sum(some), 7)) if some else "" for some in values)]

    if len(payoffs) <= _MOST_ROWS:
        rows, note = [row(name, [name]) for name in sorted(payoffs, key=natural)], ""
    else:
        scenario = reader.scenario
        learning, rows = learners_and_their_plants(reader), []
        note = (
            "The sum for each kind, and its highest payoffs"
            + ", learners first" * bool(learning)
            + "."
        )
        kind_of = {agent["id"]: agent["kind"] for agent in scenario["agents"]}
        for kind in sorted({kind_of[name] for name in payoffs}):
            names = [name for name in payoffs if kind_of[name] == kind]
            names.sort(key=lambda name: (name not in learning, -payoffs[name]))
            rows += [
                row(counted(len(names), kind), names),
                *(row(f"· {n}", [n]) for n in names[:4]),
            ]
    return ["agent", *headers, f"payoff {reader.a_round}"], rows, note


def price_rows(prices: dict[str, float]) -> tuple[list[list[str]], str]:
    """A row for each node, or for the cheapest and the dearest of many; and a note."""
    nodes, note = sorted(prices, key=natural), ""
    if len(nodes) > _MOST_ROWS:
        nodes.sort(key=lambda node: prices[node])
        nodes = nodes[: _MOST_ROWS // 2] + nodes[-_MOST_ROWS // 2 :]
        note = f"The lowest and the highest prices of {len(prices):,} nodes."
    return [[node, number(prices[node])] for node in nodes], note


def market_rows(figures: Outcome) -> tuple[list[str], list[list[str]], str]:
    """Headers, a row for each market or for the cheapest and the dearest of many, and a note."""
    prices = {f"{m}: {p}": figures.figures["price", m, p] for m, p in figures.products()}
    rows, note = price_rows(prices)
    return ["market", "price per MWh"], rows, note.replace("nodes", "markets")


def family_rows(figures: Outcome, family: str, reader: Reader) -> list[list[str]]:
    own = families(reader).get(family)
    values = figures.under(family).items()
    return [[own.label(name), number(value)] for name, value in values if own and name in own.units]


def _product_rows(figures: Outcome, market: str, product: str) -> tuple[list[list[str]], str]:
    rows, note = price_rows(figures.under("price", market, product))
    rows = rows or [["all, by volume", number(figures.figures["price", market, product])]]
    if (rent := figures.figures.get(("congestion_rent", market))) is not None:
        note = f"{note} The congestion rent is {number(rent)} a round.".strip()
    short, paid = (figures.figures.get((k, market, product)) for k in ("shortfall", "payment"))
    if short is not None:
        facts = [] if paid is None else [f"pays {number(paid)} an hour"]
        facts += [f"is {number(short)} MW short"] if short else []
        note = f"It {', and '.join(facts)}." if facts else ""
    return rows, note
