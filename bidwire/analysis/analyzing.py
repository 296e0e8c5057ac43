"""Regret, equilibrium and market power, in one round of a stored run."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from actors import kinds
from actors.agent import MarketError
from actors.participants.participant import Participant
from actors.participants.strategies.firm import FirmMenu, Fleet
from actors.participants.strategies.steered import Steered
from bidwire import markets
from bidwire.analysis.owners import Owner
from bidwire.analysis.players import Player, Reply, steering
from bidwire.analysis.power import Sale, by_product, market_power, tidy
from bidwire.analysis.replay import NotCoveredError, Replay, Stored
from bidwire.analysis.rerun import Rerun
from bidwire.analysis.search import MarketOffers
from bidwire.progress import Progress
from bidwire.storage.reader import Reader
from bidwire.window import difference, exploring, learners
from scenarios.places import Fields, InputError
from scenarios.problems import problems

DEVIATIONS = {  # by the menus of the agents that they are tried for
    ("given",): "each action of the menu that was given, and nothing else",
    ("own",): "each action of a learner's own menu",
    ("default",): "each action of a default menu",
    ("own", "default"): (
        "in each period, offers at and just under the rivals' prices and the cap, "
        "and a search between those"
    ),
}
_USERS = "its class is the user's own, and the analysis runs no code from a folder"
_RUN_CODE = "this needs the user's own code to be run. If you trust the folder, add --run-code"
_LINKED = "its periods depend on each other"


def analyze(
    folder: str | PathLike[str],
    *,
    round: int | None = None,
    menu: Mapping[str, Any] | None = None,
    run_code: bool = False,
) -> dict[str, Any]:
    """What `bidwire analyze --json` prints. By default, of the run's last round."""
    reader = Reader(Path(folder).expanduser())
    found = analysis(reader, round, menu or {}, Progress(visible=False), run_code)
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
) -> dict[str, Any]:
    scenario, done = reader.scenario, reader.manifest["rounds_done"]
    round = done - 1 if round is None else round
    if scenario.get("record", "all") != "all":
        raise InputError(f"{reader.folder}: it holds no bids. Run it with `record: all`.")
    if not 0 <= round < done:
        mend = f"Name one from 0 to {done - 1}." if done else "Let the run finish one."
        raise InputError(f"{reader.folder}: it holds no round {max(round, 0)}. {mend}")

    found = _Findings(reader, round, menu, progress)
    again = []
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
            else:
                again.append(name)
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


class _Findings:
    def __init__(
        self, reader: Reader, round: int, menu: Mapping[str, Any], progress: Progress
    ) -> None:
        self._reader, self._round, self._menu, self._progress = reader, round, menu, progress
        scenario = reader.scenario
        self.entries = {agent["id"]: agent for agent in scenario["agents"]}
        self.learning, self.used = set(learners(scenario, reader.plugins)), set[str]()
        self.markets: dict[str, Any] = {}
        self.agents: dict[str, Any] = {}
        self.left_out: dict[str, str] = {}
        self.owners: dict[str, Any] = {}
        self._owned = defaultdict[str, list[str]](list)
        for name, owner in reader.owners.items():
            self._owned[owner].append(name)

    def replay(self, name: str, offers: MarketOffers) -> None:
        try:
            market = Replay(self._reader, self.entries[name], self._round, offers)
        except NotCoveredError as error:
            self.left_out[name] = str(error)
            return
        players, unknown = {}, {}
        for entry in map(self.entries.__getitem__, self._reader.members[name]):
            if entry["kind"] not in kinds.AGENTS:
                unknown[entry["id"]] = _USERS
            elif "strategy" in entry:
                player = Player(market, entry, entry["id"] in self.learning, self._menu)
                if player.links_hours:
                    unknown[player.name] = _LINKED
                elif player.is_out:
                    self.learning.discard(player.name)  # it has no move
                else:
                    players[player.name] = player
                    self.used.update(player.given)
        self.left_out |= unknown
        for player in self._each(name, list(players.values())):
            if self._is_steered(player.name):
                continue
            if player.periods:
                with _blaming_the_menu(player.name):
                    self._add(player.name, player.best_reply(), player.menu)
            else:
                self.left_out[player.name] = "no bid of its own reached the market in time"
        for owner, names in self._owned.items():
            if own := [players[member] for member in names if member in players]:
                with _blaming_the_menu(owner):
                    given, whose, menu, fleet = self._steering(owner)
                    reply = Owner(market, own, fleet).best_reply(menu, searches=not given)
                self._add_owner(owner, name, reply, whose)
        self.markets[name] = market_power(market, players, is_known=not unknown)

    def rerun(self, names: list[str], run_code: bool) -> None:
        reader, protocol = self._reader, self._reader.scenario.get("protocol", {})
        try:
            if not run_code and (
                reader.plugins or protocol.get("kind", "sealed-bids") not in kinds.PROTOCOLS
            ):
                raise NotCoveredError(_RUN_CODE)
            rerun = Rerun(reader, self._round, run_code, self._progress)
        except NotCoveredError as error:
            self.left_out |= dict.fromkeys(names, str(error))
            awards = reader.frame("awards", range(self._round, self._round + 1))
            for name in names:
                sold = awards[(awards["market"] == name) & (awards["side"] == "sell")]
                sales = [
                    Sale(*row) for row in sold[["product", "agent", "quantity", "price"]].to_numpy()
                ]
                self.markets[name] = {
                    "products": by_product(sales, [], reader.owners),
                    "lost_welfare": None,
                    "pivotal": None,
                }
            return
        entries = [e for e in self.entries.values() if e.get("market") in names]
        for entry in self._each(names[0], [e for e in entries if e["id"] not in reader.members]):
            agent, name = rerun.agent(entry["id"]), entry["id"]
            if not isinstance(agent, Participant):
                self.left_out[name] = "it has no strategy that could be changed"
            elif agent.settings.links_hours:
                self.left_out[name] = _LINKED
            elif agent.is_out(self._round):
                self.learning.discard(name)
            elif not self._is_steered(name):
                with _blaming_the_menu(name):
                    reply, menu, given = rerun.best_reply(entry, name in self.learning, self._menu)
                self._add(name, reply, menu)
                self.used.update(given)
        for owner, members in self._owned.items():
            own = [name for name in members if self.entries[name]["market"] in names]
            if own and not self.left_out.keys() & set(own):
                with _blaming_the_menu(owner):
                    _, whose, steered, fleet = self._steering(owner)
                    fleet = fleet._replace(plants=tuple(k for k in fleet.plants if k in own))
                    reply = rerun.owners_reply(own, fleet, steered)
                self._add_owner(owner, self.entries[own[0]]["market"], reply, whose)
        self.markets |= rerun.market_power(names)

    def put_firms_in_place(self) -> None:
        """A firm decides for its plants, so its regret counts in the place of theirs."""
        for owner, members in self._owned.items():
            why = next((self.left_out[name] for name in members if name in self.left_out), None)
            markets = (self.entries[name]["market"] for name in members)
            why = why or next((self.left_out[k] for k in markets if k in self.left_out), None)
            if why or owner not in self.owners:
                self.owners[owner] = {
                    "regret": None,
                    "not_covered": why or "none of its agents bid",
                }
            self.owners[owner]["members"] = members
            if self._reader.kinds.get(owner) != "firm":
                continue
            if why:
                self.left_out[owner] = f"not all that it owns is covered ({why})"
            elif self.owners[owner]["regret"] is not None:
                self.agents[owner] = {k: v for k, v in self.owners[owner].items() if k != "members"}

    def _is_steered(self, name: str) -> bool:
        entry, owner = self.entries[name], self._reader.owners.get(name, "")
        is_passive = "capacity" in entry and entry["strategy"]["kind"] == "truthful"
        return is_passive and self._reader.kinds.get(owner) == "firm"

    def _steering(self, owner: str) -> tuple[dict[str, Any], str, Steered, Fleet]:
        is_firm = self._reader.kinds.get(owner) == "firm"
        entry = self.entries[owner] if is_firm else {"strategy": {}}
        given, whose, menu = steering(
            FirmMenu, entry, is_firm and owner in self.learning, self._menu
        )
        self.used.update(given)
        plants = (name for name in self._owned[owner] if "capacity" in self.entries[name])
        return given, whose, menu, Fleet(self._round, tuple(plants))

    def _add_owner(self, owner: str, market: str, reply: Reply, menu: str) -> None:
        """Markets that share no bidder are apart, so the gains in them add up."""
        before = self.owners.get(owner, {})
        found = {"market": market, "menu": menu} | reply._asdict()
        for key in "regret", "menu_regret":
            found[key] = tidy(found[key] + before.get(key, 0.0))
        self.owners[owner] = found

    def _each(self, market: str, items: list[Any]) -> Iterator[Any]:
        with self._progress.bar(market, len(items), "participants") as advance:
            for number, item in enumerate(items, start=1):
                yield item
                advance(number)

    def _add(self, name: str, reply: Reply, menu: str) -> None:
        gains = {"regret": tidy(reply.regret), "menu_regret": tidy(reply.menu_regret)}
        self.agents[name] = (
            {"market": self.entries[name]["market"], "menu": menu} | reply._asdict() | gains
        )


@contextmanager
def _blaming_the_menu(name: str) -> Iterator[None]:
    try:
        yield
    except MarketError as error:
        raise InputError(f"menu: {name}: {error}") from None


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
