"""Regret, equilibrium and market power, in one round of a stored run."""

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from actors import kinds
from actors.settings import suggest
from bidwire import markets
from bidwire.analysis.findings import Findings
from bidwire.analysis.replay import Stored
from bidwire.analysis.search import MarketOffers
from bidwire.progress import Progress
from bidwire.storage.reader import Reader
from bidwire.window import difference, exploring
from scenarios.places import Fields, InputError
from scenarios.problems import problems

DEVIATIONS = {  # by the menus of the agents that they are tried for
    ("given",): "each action of the menu that was given, and nothing else",
    ("own",): "each action of a learner's own menu",
    ("default",): "each action of a default menu",
    ("plan",): "for a store, a plan of what to buy and to sell in each period",
    ("own", "default"): (
        "in each period, offers at and just under the rivals' prices and the cap, "
        "and a search between those"
    ),
}


def analyze(
    folder: str | PathLike[str],
    *,
    round: int | None = None,
    menu: Mapping[str, Any] | None = None,
    run_code: bool = False,
    plan_rounds: int | None = None,
    only: Sequence[str] = (),
) -> dict[str, Any]:
    """Regret and market power in one round of a run, by default the last.

    The result is the dictionary that `bidwire analyze --json` prints.
    """
    reader = Reader(Path(folder).expanduser())
    found = analysis(
        reader,
        round,
        menu or {},
        Progress(visible=False),
        run_code,
        True,
        plan_rounds,
        [only] if isinstance(only, str) else only,
    )
    for text in found["warnings"]:
        warnings.warn(text, stacklevel=2)
    return found


def analysis(
    reader: Reader,
    round: int | None,
    menu: Mapping[str, Any],
    progress: Progress,
    run_code: bool = False,
    plays_again: bool = True,
    plan_rounds: int | None = None,
    only: Sequence[str] = (),
) -> dict[str, Any]:
    scenario, done = reader.scenario, reader.manifest["rounds_done"]
    round = done - 1 if round is None else round
    if scenario.get("record", "all") != "all":
        raise InputError(f"{reader.folder}: it holds no bids. Run it with `record: all`.")
    if not 0 <= round < done:
        mend = f"Name one from 0 to {done - 1}." if done else "Let the run finish one."
        raise InputError(f"{reader.folder}: it holds no round {max(round, 0)}. {mend}")

    if plan_rounds is not None and not (isinstance(plan_rounds, int) and plan_rounds > 0):
        raise InputError(f"plan_rounds must be a whole number of 1 or more. It is '{plan_rounds}'.")

    names = [*(a["id"] for a in scenario["agents"] if "strategy" in a), *reader.owners.values()]
    for name in (name for name in only if name not in names):
        raise InputError(f"only: '{name}' is no participant and no owner. {suggest(name, names)}")

    found = Findings(reader, round, menu, progress, plan_rounds, only)
    again, slow = [], []
    try:
        for name in reader.members:
            if offers := replayable(reader, name):
                found.replay(name, offers)
            elif (
                found.entries[name]["kind"] in kinds.AGENTS
                and not _offers(found.entries[name])
                and not _is_further(reader, name)
            ):
                found.left_out[name] = "the analysis does not cover its kind of market"
                slow.append(name)
            else:
                again.append(name)
        if plays_again:
            found.rerun_trained(slow, run_code)
        if not plays_again:
            found.left_out |= dict.fromkeys(again, "only `bidwire analyze` plays a run again")
        elif again:
            found.rerun(sorted(again, key=lambda name: _is_further(reader, name)), run_code)
    except ValidationError as error:
        raise InputError("\n".join(problems(error, Fields("menu")))) from None
    found.put_firms_in_place()
    agents, left_out, learning, used = found.agents, found.left_out, found.learning, found.used
    if unused := [key for key in menu if key not in used]:
        raise InputError(f"menu: no participant's menu has the setting '{unused[0]}'. Remove it.")

    regret = {name: agent.pop("regret") for name, agent in agents.items()}
    among_learners = [regret.get(name) for name in (*learning, *found.trained)]
    return {
        "round": round,
        "regret": regret,
        "nash": _verdict([*regret.values(), *[None] * (len(left_out) + bool(only))]),
        "nash_among_learners": _verdict(among_learners),
        "deviations": [
            words
            for menu, words in DEVIATIONS.items()
            if any(a["menu"] in menu for a in agents.values())
        ],
        "warnings": _warnings(reader, round),
        **({"only": list(only)} if only else {}),
        "agents": agents,
        "markets": found.markets,
        **({"owners": found.owners} if reader.owners else {}),
        "not_covered": left_out,
    }


def replayable(reader: Reader, market: str) -> MarketOffers | None:
    """What to try in a market, if its bids can be cleared again apart from any other market's."""
    members, entries = set(reader.members[market]), reader.scenario["agents"]
    if any(members.intersection(own) for name, own in reader.members.items() if name != market):
        return None
    return _offers(next(entry for entry in entries if entry["id"] == market))


def _offers(market: dict[str, Any]) -> MarketOffers | None:
    return next((module.Offers() for module in markets.parts("analysis", [market["kind"]])), None)


def _is_further(reader: Reader, market: str) -> bool:
    """Whether its members all have another market as their main one, and one strategy for both."""
    entries = reader.scenario["agents"]
    return all(e.get("market") != market and market not in e.get(kinds.LATER, ()) for e in entries)


def _warnings(reader: Reader, round: int) -> list[str]:
    """Why this round's verdict may not stand for the run."""
    scenario, done = reader.scenario, reader.manifest["rounds_done"]
    found, stored = exploring(scenario, round, "in this round"), Stored(reader)
    varying = (
        stored.settings({key: value for key, value in entry.items() if key != "strategy"})
        for entry in scenario["agents"]
        if entry["kind"] in kinds.AGENTS
        and (entry.get("outages") or entry.get("fuel") or _has_column(entry))
    )
    if how := difference(varying, range(round, round + 1), done, reader.clock.periods):
        found.insert(
            0,
            f"This judges only round {round:,} of {done:,} rounds, and the inputs vary: {how}. "
            "Market power in other rounds may be very different. Judge them with --round.",
        )
    return found


def _has_column(value: object) -> bool:
    if isinstance(value, dict):
        return "column" in value or _has_column(list(value.values()))
    return isinstance(value, list) and any(map(_has_column, value))


def _verdict(regrets: list[float | None]) -> bool | None:
    """One gain refutes an equilibrium, and only the regrets of all prove it."""
    return False if any(regrets) else None if None in regrets or not regrets else True
