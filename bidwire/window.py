"""The rounds that a run's figures cover, and when those would mislead."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from actors.agent import AgentSettings
from actors.kinds import LATER, LEARNERS, TRAINED
from actors.participants.participant import ParticipantSettings
from actors.settings import Profile, Settings
from bidwire.storage.reader import Reader
from bidwire.terminal import number
from scenarios.schema import Scenario

_ALIKE = 0.02  # the share by which the inputs of some rounds may differ, and stand for all
_COOL = 0.01  # of its first temperature, below which a learner has mostly stopped exploring
_FEWEST = 30  # rounds in which a learner can try a small menu


def learners(scenario: dict[str, Any], plugins: dict[str, str | None]) -> list[str]:
    """The agents of a resolved scenario that choose from a menu."""
    kinds = {*LEARNERS, *(kind for kind, like in plugins.items() if like == "learner")}
    agents = scenario["agents"]
    return [a["id"] for a in agents if any(own.get("kind") in kinds for own in _strategies(a))]


def learners_and_their_plants(reader: Reader) -> set[str]:
    names = set(learners(reader.scenario, reader.plugins))
    return names | {name for name, owner in reader.owners.items() if owner in names}


def trained(scenario: dict[str, Any]) -> list[str]:
    """Those that bid by a trained policy."""
    agents = scenario["agents"]
    return [a["id"] for a in agents if any(own.get("kind") in TRAINED for own in _strategies(a))]


def _strategies(agent: dict[str, Any]) -> list[dict[str, Any]]:
    return [agent.get("strategy", {}), *agent.get(LATER, {}).values()]


def measured_rounds(scenario: dict[str, Any], done: int, learning: bool) -> range:
    last = scenario["measure"]["last_rounds"] or (-(-done // 10) if learning else done)
    return range(max(0, done - last), done)


def in_words(rounds: range) -> str:
    return f"round {rounds[0]:,}" if len(rounds) == 1 else f"rounds {rounds[0]:,} to {rounds[-1]:,}"


def stage_notes(scenario: dict[str, Any]) -> list[str]:
    """A note if some learner is still exploring when the measured rounds begin."""
    first = measured_rounds(scenario, scenario["rounds"], learning=True).start
    return exploring(scenario, first, "in the measured rounds")


def exploring(scenario: dict[str, Any], round: int, when: str) -> list[str]:
    for agent in scenario["agents"]:
        spans = [o for o in agent.get("outages", ()) if not o.get("plant")]
        if any(o["start"] <= round and o["end"] is None for o in spans):
            continue  # it never bids again
        out = sum(len(range(o["start"], min(round, o["end"] or round))) for o in spans)
        strategy = max(_strategies(agent), key=lambda own: own.get("kind") in LEARNERS)
        played = max(0, round - out)
        cooling = strategy["cooling"] if strategy.get("kind") == "sa-q" else 1
        is_hot = cooling < 1 and strategy["temperature"] > 0 and cooling**played > _COOL
        if (is_hot or strategy.get("learning_rounds", 0) > played) and "learned" not in strategy:
            return [
                f"'{agent['id']}' is still in its learning stage {when}, so many of its bids are "
                f"random. Run more rounds, or lower {'cooling' if is_hot else 'learning_rounds'}."
            ]
        if strategy.get("fading") and played < _FEWEST and "learned" not in strategy:
            return [
                f"'{agent['id']}' has too few rounds to try its bids, so it may not have found a "
                f"good one {when}. Run more rounds."
            ]
    return []


def caution(scenario: Scenario) -> str | None:
    """A warning if the measured rounds do not stand for the run."""
    header, resolved = scenario.header, scenario.resolved
    rounds = measured_rounds(resolved, header.rounds, bool(learners(resolved, scenario.plugins)))
    agents = (recipe.settings for recipe in scenario.recipes)
    if not (how := difference(agents, rounds, header.rounds, header.clock.periods)):
        return None
    return (
        f"the figures cover only {in_words(rounds)}, and the inputs vary from round to round: "
        f"{how}. To cover the whole run, set measure.last_rounds to {header.rounds}. "
        "To make every round the same, set `repeat: day` or `repeat: week` in place of round_length"
    )


def difference(
    agents: Iterable[AgentSettings], some: range, rounds: int, periods: int
) -> str | None:
    """How the inputs of `some` rounds differ from those of all, if they do."""
    found = (how for agent in agents for how in _differences(agent, some, rounds, periods))
    return next(found, None) if len(some) < rounds else None


def _differences(agent: AgentSettings, some: range, rounds: int, periods: int) -> Iterator[str]:
    for name, series in _profiles(agent):
        if series.follows_run:
            values = np.array(series.values)
            part, whole = (_shares(len(values), r, periods) for r in (some, range(rounds)))
            order = values.argsort()
            # The area between the two distributions, so that equal means do not hide a difference.
            apart = (np.abs((part - whole)[order].cumsum()[:-1]) * np.diff(values[order])).sum()
            if apart > _ALIKE * (whole * np.abs(values)).sum():
                there, usual = (_spread(values, shares) for shares in (part, whole))
                yield f"the {name} of '{agent.id}' is {there} there, and {usual} over the whole run"
    for outage in agent.outages if isinstance(agent, ParticipantSettings) else ():
        there_out, usually_out = (
            len(range(max(r.start, outage.start), min(r.stop, outage.end or r.stop))) / len(r)
            for r in (some, range(rounds))
        )
        if abs(there_out - usually_out) > _ALIKE:
            yield (
                f"'{agent.id}' has an outage in {there_out:.0%} of the time there, "
                f"and in {usually_out:.0%} over the whole run"
            )


def _profiles(settings: Settings) -> Iterator[tuple[str, Profile]]:
    for name, value in settings:
        for item in value if isinstance(value, tuple) else [value]:
            if isinstance(item, Profile):
                yield name, item
            elif isinstance(item, Settings):
                yield from _profiles(item)


def _shares(length: int, rounds: range, periods: int) -> np.ndarray:
    """The share of those rounds' periods that each value of a repeating series has."""
    places = np.arange(length)
    first, end = ((edge * periods - places - 1) // length for edge in (rounds.start, rounds.stop))
    shares: np.ndarray = (end - first) / (len(rounds) * periods)
    return shares


def _spread(values: np.ndarray, shares: np.ndarray) -> str:
    low, high = values[shares > 0].min(), values[shares > 0].max()
    mean = number((values * shares).sum())
    return mean if low == high else f"{mean} on average ({number(low)} to {number(high)})"
