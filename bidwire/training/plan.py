"""What is to be trained, and how. Checking that needs no PyTorch."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from importlib.util import find_spec
from typing import Any, Literal

from pydantic import Field, ValidationError

from actors.participants.firm import FirmSettings
from actors.participants.participant import StrategistSettings
from actors.participants.trader import TraderSettings
from actors.settings import Settings, suggest
from bidwire.terminal import natural
from scenarios.places import Fields, InputError
from scenarios.problems import problems
from scenarios.schema import Scenario

NEEDS_EXTRA = "training needs extra packages: pip install '.[train]'"
_WEEK_HOURS, _LEAST_EPISODE = 168, 30
_DISCOUNTS = {1: 0.97, 24: 0.8, 168: 0.8}  # by the hours of a round


class Plan(Settings):
    """The options of `bidwire train`, with their defaults filled in."""

    agents: tuple[str, ...] = Field(min_length=1)
    algorithm: Literal["ppo", "sac"]
    shared: bool
    steps: int = Field(ge=0, le=10**10)
    discount: float = Field(ge=0, lt=1)
    episode_rounds: int = Field(ge=1)

    @property
    def groups(self) -> list[tuple[str, ...]]:
        """The agents of each policy."""
        return [self.agents] if self.shared else [(name,) for name in self.agents]


def has_extra() -> bool:
    return all(map(find_spec, ("stable_baselines3", "tensorboard", "greenlet", "pettingzoo")))


def plan_for(scenario: Scenario, patterns: str | Sequence[str], **given: Any) -> Plan:
    """`given` are the other options, with `None` for a default."""
    known, header = scenario.strategists, scenario.header
    agents = _matching([patterns] if isinstance(patterns, str) else patterns, known)
    owned = (
        k for own in map(known.get, agents) if isinstance(own, FirmSettings) for k in own._members
    )
    assets = (known[name] for name in (*agents, *owned))
    looks_ahead = any(isinstance(own, TraderSettings) and own.links_hours for own in assets)
    given = {name: value for name, value in given.items() if value is not None}
    defaults = {
        "agents": agents,
        "algorithm": "ppo",
        "shared": False,
        "steps": 50_000,
        "discount": _DISCOUNTS[header.hours] if looks_ahead else 0.0,
        "episode_rounds": min(header.rounds, max(_WEEK_HOURS // header.hours, _LEAST_EPISODE)),
    }
    try:
        return Plan.model_validate(defaults | given)
    except ValidationError as error:
        raise InputError("\n".join(problems(error, Fields("train")))) from None


def _matching(patterns: Sequence[str], known: dict[str, StrategistSettings]) -> list[str]:
    found = set[str]()
    for pattern in patterns:
        for part in [pattern] if pattern in known else map(str.strip, pattern.split(",")):
            names = [part] if part in known else [k for k in known if fnmatchcase(k, part)]
            if not names:
                raise InputError(f"agents: no participant matches '{part}'. {suggest(part, known)}")
            found.update(names)
    return sorted(found, key=natural)
