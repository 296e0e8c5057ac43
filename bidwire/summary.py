"""How a run ends: a short table for people, or one object for programs."""

from pathlib import Path
from typing import Any

from rich.table import Table

from bidwire.metrics import Outcome, outcome
from bidwire.storage.reader import Reader
from bidwire.terminal import console, natural, number, printable, table

_MOST_ROWS = 10


def as_object(reader: Reader) -> dict[str, Any]:
    manifest = reader.manifest
    return {
        "digest": manifest["digest"],
        "out": str(reader.folder),
        "rounds": manifest["rounds_done"],
        "agents": len(manifest["scenario"]["agents"]),
        "ray_actors": manifest["placement"]["ray_actors"],
        **{key: manifest[key] for key in ("seed", "messages", "seconds", "warnings", "metrics")},
    }


def print_summary(reader: Reader) -> None:
    run, figures, out = as_object(reader), outcome(reader), console()
    where = f"on {counted(run['ray_actors'], 'Ray actor')}" if run["ray_actors"] else "inline"
    heading = (
        f"{reader.manifest['name']}: {counted(run['rounds'], 'round')}, "
        f"{counted(run['agents'], 'agent')} {where}, seed {run['seed']}, "
        f"{sum(run['seconds'].values()):.1f} s"
    )
    out.print(printable(heading), style="bold", soft_wrap=True)
    out.print(f"Outcome ({figures.caption()})\n")

    for market, product in figures.products():
        prices = figures.under("price", market, product)
        names = _extremes(prices)
        header = [f"{market} node", f"{product} price"]
        out.print(table(header, ([name, number(prices[name])] for name in names)))
        out.print(_left_out(prices, "nodes", "lowest and highest prices"))
    if payoffs := figures.under("payoff"):
        out.print(_agents(figures, payoffs))
        out.print(_left_out(payoffs, "agents", "lowest and highest payoffs"))
    out.print(f"Digest   {run['digest']}", soft_wrap=True)
    out.print(f"Results  {printable(relative(reader.folder))}", soft_wrap=True)


def warning(reader: Reader) -> str | None:
    """A line on what agents warned of, such as rejected bids, which change the result."""
    count, first = (reader.manifest["warnings"][key] for key in ("count", "first"))
    if not count:
        return None
    details = ", ".join(f"{k}: {v}" for k, v in first.items() if k not in ("event", "round"))
    return (
        f"{counted(count, 'warning')} in the log. "
        f"The first, in round {first['round']}: {first['event']} ({details})."
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def relative(path: Path) -> Path:
    """The path from the working folder, if it lies under it."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _agents(figures: Outcome, payoffs: dict[str, float]) -> Table:
    products = figures.products()
    quantities = [figures.under("quantity", *product) for product in products]
    several = len({market for market, _ in products}) > 1
    headers = [
        f"{market} {product} MW" if several else f"{product} MW" for market, product in products
    ]
    rows = (
        [name, *(number(q[name]) if name in q else "" for q in quantities), number(payoffs[name])]
        for name in _extremes(payoffs)
    )
    return table(["agent", *headers, "payoff"], rows)


def _extremes(figures: dict[str, float]) -> list[str]:
    """All names if they are few, or else those of the lowest and the highest figures."""
    names = sorted(figures, key=natural)
    if len(names) <= _MOST_ROWS:
        return names
    names.sort(key=lambda name: figures[name])
    return names[: _MOST_ROWS // 2] + names[-_MOST_ROWS // 2 :]


def _left_out(figures: dict[str, float], noun: str, shown: str) -> str:
    return f"(the {shown} of {len(figures):,} {noun})\n" if len(figures) > _MOST_ROWS else ""
