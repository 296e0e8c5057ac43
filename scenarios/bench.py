"""A small market in which to try a class. In `benches/`, each agent's id is its kind."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from actors import kinds
from actors.agent import Agent
from actors.coordination.protocol import Protocol
from actors.learning.learner import Learner
from actors.participants.participant import ParticipantSettings
from actors.participants.strategies.strategy import Strategy
from actors.settings import SettingError, keys_of, suggest
from scenarios.inputs import Inputs
from scenarios.loader import check_scenario, load_scenario
from scenarios.overrides import Override
from scenarios.places import InputError
from scenarios.schema import Scenario
from scenarios.sources import Source, read_document

_BENCHES = Path(__file__).parent / "benches"
_BY_ROLE = {"trader": "generator", "operator": "nodal-iso"}
_MOST_HOURS = 200  # of a user's own scenario, though at least three rounds


class Bench(NamedTuple):
    cls: type
    scenario: Scenario
    agents: list[str]  # that are of the class, or bid with it


def bench(
    kind: str | type, like: str | None, settings: Mapping[str, Any], source: Source | None
) -> Bench:
    cls = kind if isinstance(kind, type) else _named(kind, like)
    if source is None:
        scenario = _small(kind, cls, like, settings)
    elif like is not None:
        raise InputError(
            "give either --source (a scenario that uses the class) or --like (a built-in agent "
            "that the class resembles), not both."
        )
    else:
        whole = load_scenario(source, Override.each(settings))
        rounds = min(whole.header.rounds, max(3, _MOST_HOURS // whole.header.clock.periods))
        scenario = whole.changed(rounds=rounds)
    agents = [
        settings.id
        for own, settings in scenario.blueprints
        for used in (
            own,
            *(
                c.cls
                for c in (
                    settings.strategies() if isinstance(settings, ParticipantSettings) else ()
                )
            ),
        )
        if used.__name__ == cls.__name__
    ]
    if not agents and scenario.header.protocol.cls.__name__ != cls.__name__:
        raise InputError(f"{source}: no agent uses {cls.__name__}. Name a scenario that does.")
    return Bench(cls, scenario, agents)


def _named(kind: str, like: str | None) -> Any:
    tables = [*kinds.STRATEGIES.values(), kinds.STRATEGIES.get(like or "generator", {})]
    known = {
        k: v for t in (*tables, kinds.AGENTS, kinds.LEARNERS, kinds.PROTOCOLS) for k, v in t.items()
    }
    try:
        return kinds.choose(kind, known, (Strategy, Learner, Agent, Protocol), Inputs(Path()))[0]
    except SettingError as error:
        raise InputError(f"{kind}: {str(error).rstrip('.')}.") from None


def _small(kind: str | type, cls: Any, like: str | None, settings: Mapping[str, Any]) -> Scenario:
    if is_agent := issubclass(cls, Agent):
        like = like or kinds.like(cls) or _BY_ROLE.get(getattr(cls, "role", ""))
        if not like:
            raise InputError(
                f"{cls.__name__} does not derive from a built-in agent. Name a scenario that uses "
                "it, with --source."
            )
        values = {f"{like}.kind": kind} | {f"{like}.{key}": v for key, v in settings.items()}
    elif issubclass(cls, Protocol):
        like, values = "customer", {"protocol": {"kind": kind, **settings}}
    else:
        like = like or next((k for k, t in kinds.STRATEGIES.items() if kind in t), "generator")
        values = {f"{like}.strategy": {"kind": kind, **settings}}
    if like not in (choices := kinds.AGENTS if is_agent else kinds.STRATEGIES):
        raise InputError(
            f"`like` must name a built-in kind of agent. It is '{like}'. {suggest(like, choices)}"
        )

    inputs = Inputs(_BENCHES)
    documents = (read_document(path, inputs) for path in sorted(_BENCHES.glob("*.yaml")))
    document, entry = next((d, a) for d in documents for a in d["agents"] if a["id"] == like)
    for key in list(entry) if is_agent else ():  # one written from scratch has its own settings
        if key not in keys_of(cls.Settings):
            del entry[key]
    entry.place = cls.__name__
    overrides = [Override(key, value, cls.__name__) for key, value in values.items()]
    try:
        return check_scenario(cls.__name__, document, inputs, overrides)
    except InputError as error:
        raise InputError(f"{error}\n`--set NAME=VALUE` gives the class a setting.") from None
