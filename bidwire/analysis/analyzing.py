"""Regret, equilibrium and market power, from a run's recorded bids."""

import warnings
from collections import defaultdict
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from actors import kinds
from actors.agent import MarketError
from bidwire.analysis.players import KINDS, Player
from bidwire.analysis.power import market_power, tidy
from bidwire.analysis.replay import NotCoveredError, Replay, Stored
from bidwire.progress import Progress
from bidwire.storage.reader import Reader
from bidwire.window import difference, exploring, learners
from scenarios.places import Fields, InputError
from scenarios.problems import problems

COVERED = ("nodal-iso", "wholesale", "joint-iso", "tso")
DEVIATIONS = {  # by the menus of the agents that they are tried for
    ("given",): "each action of the menu that was given, and nothing else",
    ("own",): "each action of a learner's own menu",
    ("default",): "each action of a default menu",
    ("own", "default"): (
        "in each period, offers at and just under the rivals' prices and the cap, "
        "and a search between those"
    ),
}
_FURTHER = ("reserve_market", "redispatch_market")
_USERS = "its class is the user's own, and the analysis runs no code from a folder"


def analyze(
    folder: str | PathLike[str], *, round: int | None = None, menu: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """What `bidwire analyze --json` prints. By default, of the run's last round."""
    reader = Reader(Path(folder).expanduser())
    found = analysis(reader, round, menu or {}, Progress(visible=False))
    for text in found["warnings"]:
        warnings.warn(text, stacklevel=2)
    return found


def members(reader: Reader) -> dict[str, list[dict[str, Any]]]:
    """Each market's entries."""
    found = defaultdict(list)
    for agent in reader.manifest["scenario"]["agents"]:
        for field in agent.keys() & {"market", *_FURTHER}:
            found[agent[field]].append(agent)
    return found


def analysis(
    reader: Reader, round: int | None, menu: Mapping[str, Any], progress: Progress
) -> dict[str, Any]:
    scenario, done = reader.manifest["scenario"], reader.manifest["rounds_done"]
    round = done - 1 if round is None else round
    if scenario.get("record", "all") != "all":
        raise InputError(f"{reader.folder}: it holds no bids. Run it with `record: all`.")
    if not 0 <= round < done:
        mend = f"Name one from 0 to {done - 1}." if done else "Let the run finish one."
        raise InputError(f"{reader.folder}: it holds no round {max(round, 0)}. {mend}")

    entries = {agent["id"]: agent for agent in scenario["agents"]}
    learning = set(learners(scenario, reader.plugins))
    markets, agents, left_out, used = {}, dict[str, Any](), {}, set[str]()
    for name, bidders in members(reader).items():
        try:
            if reason := obstacle(entries[name], bidders):
                raise NotCoveredError(reason)
            market = Replay(reader, entries[name], round)
        except NotCoveredError as error:
            left_out[name] = str(error)
            continue
        everyone = _players(market, bidders, learning, menu)
        players = {name: player for name, player in everyone.items() if not player.is_out}
        learning -= everyone.keys() - players.keys()  # they have no move
        used.update(key for player in players.values() for key in player.given)
        unknown = {b["id"]: _USERS for b in bidders if b["kind"] not in kinds.AGENTS}
        unknown |= {
            b["id"]: "a store's hours depend on each other"
            for b in bidders
            if b["kind"] == "storage"
        }
        left_out |= unknown
        with progress.bar(name, len(players), "participants") as advance:
            for number, player in enumerate(players.values(), start=1):
                if player.periods:
                    agents[player.name] = _judged(player, name)
                else:
                    left_out[player.name] = "no bid of its own reached the market in time"
                advance(number)
        markets[name] = market_power(market, players, is_known=not unknown)
    if unused := [key for key in menu if key not in used]:
        raise InputError(f"menu: no participant's menu has the setting '{unused[0]}'. Remove it.")

    regret = {name: agent.pop("regret") for name, agent in agents.items()}
    among_learners = [regret.get(name) for name in learning]
    return {
        "round": round,
        "regret": regret,
        "nash": _verdict([*regret.values(), *[None] * len(left_out)]),
        "nash_among_learners": _verdict(among_learners),
        "deviations": [
            words
            for menu, words in DEVIATIONS.items()
            if any(a["menu"] in menu for a in agents.values())
        ],
        "warnings": _warnings(reader, round),
        "agents": agents,
        "markets": markets,
        "not_covered": left_out,
    }


def obstacle(market: dict[str, Any], bidders: list[dict[str, Any]]) -> str | None:
    """Why a market is not covered, if it is not."""
    if market["kind"] not in kinds.AGENTS:
        return _USERS
    if market["kind"] not in COVERED:
        return f"the kinds that are covered are {', '.join(COVERED)}"
    if any(field in bidder for bidder in bidders for field in _FURTHER):
        return "participants trade the same MW in other markets"
    return None


def _players(
    market: Replay, bidders: list[dict[str, Any]], learning: set[str], menu: Mapping[str, Any]
) -> dict[str, Player]:
    known = (entry for entry in bidders if entry["kind"] in KINDS)
    try:
        return {e["id"]: Player(market, e, e["id"] in learning, menu) for e in known}
    except ValidationError as error:
        raise InputError("\n".join(problems(error, Fields("menu")))) from None


def _judged(player: Player, market: str) -> dict[str, Any]:
    try:
        reply = player.best_reply()
    except MarketError as error:
        raise InputError(f"menu: {player.name}: {error}") from None
    gains = {"regret": tidy(reply.regret), "menu_regret": tidy(reply.menu_regret)}
    return {"market": market, "menu": player.menu} | reply._asdict() | gains


def _warnings(reader: Reader, round: int) -> list[str]:
    """Why this round's verdict may not stand for the run."""
    scenario, done = reader.manifest["scenario"], reader.manifest["rounds_done"]
    found, stored = exploring(scenario, round, "in this round"), Stored(reader)
    varying = (
        stored.settings({key: value for key, value in entry.items() if key != "strategy"})
        for entry in scenario["agents"]
        if entry["kind"] in kinds.AGENTS
        and (entry.get("outages") or any(map(_is_column, entry.values())))
    )
    if how := difference(varying, range(round, round + 1), done, stored.hours):
        found.insert(
            0,
            f"This judges only round {round:,} of {done:,} rounds, and the inputs vary: {how}. "
            "Market power in other rounds may be very different. Judge them with --round.",
        )
    return found


def _is_column(value: object) -> bool:
    return isinstance(value, dict) and "column" in value


def _verdict(regrets: list[float | None]) -> bool | None:
    """One gain refutes an equilibrium, and only the regrets of all prove it."""
    return False if any(regrets) else None if None in regrets or not regrets else True
