"""What was simulated."""

from collections import defaultdict
from typing import Any

from actors import kinds
from actors.settings import Settings
from bidwire.reporting.parts import Listing, Section
from bidwire.reporting.run_view import RunView
from bidwire.summary import placement
from bidwire.terminal import counted, natural

_MOST_ROWS = 12
_IDENTITY = ("id", "kind", "strategy")


def section(run: RunView) -> Section:
    manifest, clock = run.reader.manifest, run.reader.clock
    name = run.scenario["round_length"]
    length = f"one {name}" if isinstance(name, str) else f"{name} hours"
    minutes = clock.minutes * (run.reader.cycle if run.repeats else run.rounds * clock.periods)
    again = ", repeated" * run.repeats
    facts = [
        ["Rounds", f"{run.rounds:,}, of {length} each"],
        *([["Periods", f"{clock.minutes} minutes each"]] if clock.minutes != 60 else []),
        *([["Time", f"{clock.date(0)} to {clock.date(minutes)}{again}"]] if clock.start else []),
        ["Agents", f"{len(run.agents):,}, {placement(manifest)}"],
        ["Seed", str(manifest["seed"])],
        ["Digest", str(manifest["digest"])],
        ["Versions", ", ".join(f"{name} {v}" for name, v in manifest["versions"].items())],
    ]
    return Section("What was simulated", [_agents(run), Listing("The run", [], facts, names=2)])


def _agents(run: RunView) -> Listing:
    agents = [_as_it_bid(run, run.agents[name]) for name in sorted(run.agents, key=natural)]
    note = "manifest.json holds all settings of every agent, with the defaults."
    if len(agents) <= _MOST_ROWS:
        rows = [[a["id"], a["kind"], _strategy(a), _settings(a, _IDENTITY)] for a in agents]
        return Listing(
            "The agents", ["agent", "kind", "strategy", "settings"], rows, names=4, note=note
        )
    groups = defaultdict(list)
    for agent in agents:
        later = agent.get(kinds.LATER, {}).items()
        names = [agent.get("strategy", {}).get("kind", "")]
        names += [f"{own['kind']} in {market}" for market, own in later if len(own) > 1]
        groups[agent["kind"], ", ".join(names)].append(agent["id"])
    rows = [
        [", ".join(ids[:3]) + ", …" * (len(ids) > 3), *group, f"{len(ids):,}"]
        for group, ids in groups.items()
    ]
    return Listing("The agents", ["agents", "kind", "strategy", "count"], rows, 3, note)


def _as_it_bid(run: RunView, agent: dict[str, Any]) -> dict[str, Any]:
    """A firm's strategy takes the place of its plants' own."""
    firm = run.agents.get(agent.get("owner", ""), {})
    is_steered = firm.get("kind") == "firm" and firm["strategy"]["kind"] != "truthful"
    steered = {"strategy": {"kind": f"steered by {firm.get('id')}"}}
    return agent | steered if is_steered and "capacity" in agent else agent


def _strategy(agent: dict[str, Any]) -> str:
    strategy = agent.get("strategy", {})
    settings = _settings(strategy, ("kind",))
    return f"{strategy.get('kind', '')}{f' ({settings})' if settings else ''}"


def _settings(fields: dict[str, Any], but: tuple[str, ...]) -> str:
    usual = _defaults(fields["kind"]) if but == _IDENTITY else {}
    return ", ".join(
        f"{key} {_value(value)}"
        for key, value in fields.items()
        if key not in but and value not in (None, []) and value != usual.get(key)
    )


def _defaults(kind: str) -> dict[str, Any]:
    """A built-in participant has many settings, and those that it leaves alone say little."""
    model = kinds.find(kind, kinds.AGENTS).Settings if kind in kinds.STRATEGIES else Settings
    defaults = {name: field.default for name, field in model.model_fields.items()}
    return {name: list(x) if isinstance(x, tuple) else x for name, x in defaults.items()}


def _value(value: Any) -> str:
    if isinstance(value, list):
        short = len(value) <= 8 and not isinstance(value[0], dict)
        return f"[{', '.join(map(_value, value))}]" if short else f"({counted(len(value), 'item')})"
    if isinstance(value, dict):
        return f"({_settings(value, ())})"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
