"""Each agent's best reply, by whichever method suits its market."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from actors import kinds
from actors.agent import MarketError
from actors.participants.participant import Participant
from actors.participants.strategies.firm import FirmMenu, Fleet
from actors.participants.strategies.steered import Steered
from actors.participants.trader import Trader
from actors.participants.traders import Storage
from bidwire.analysis import stores
from bidwire.analysis.owners import Owner
from bidwire.analysis.players import LEAST, Player, Reply, steering
from bidwire.analysis.power import Sale, by_product, market_power, tidy
from bidwire.analysis.replay import NotCoveredError, Replay
from bidwire.analysis.rerun import Rerun
from bidwire.analysis.search import MarketOffers
from bidwire.progress import Progress
from bidwire.storage.reader import Reader
from bidwire.window import in_words, learners, trained
from protocols.message import DAY_HOURS
from scenarios.places import InputError

_USERS = "its class is the user's own, and the analysis runs no code from a folder"
_RUN_CODE = "this needs the user's own code to be run. If you trust the folder, add --run-code"
_LINKED = "its periods depend on each other"
_PLAN_HOURS = 168
_COARSENESS = 0.01  # the share by which a plan on a grid may miss the best


class Findings:
    def __init__(
        self,
        reader: Reader,
        round: int,
        menu: Mapping[str, Any],
        progress: Progress,
        plan_rounds: int | None,
        only: Collection[str] = (),
    ) -> None:
        """With `only`, it judges those agents and owners, and no others."""
        self._reader, self._round, self._menu, self._progress = reader, round, menu, progress
        scenario = reader.scenario
        self.entries = {agent["id"]: agent for agent in scenario["agents"]}
        self.learning, self.used = set(learners(scenario, reader.plugins)), set[str]()
        self.trained = trained(scenario)
        length = plan_rounds or max(1, _PLAN_HOURS // reader.clock.hours)
        self._planned = range(max(0, round + 1 - length), round + 1)
        payoffs = reader.frame("payoffs", self._planned)
        self._payoffs = payoffs.set_index(["agent", "round"])["payoff"].to_dict()
        self.markets: dict[str, Any] = {}
        self.agents: dict[str, Any] = {}
        self.left_out: dict[str, str] = {}
        self.owners: dict[str, Any] = {}
        self._owned = defaultdict[str, list[str]](list)
        for name, owner in reader.owners.items():
            if not only or owner in only:
                self._owned[owner].append(name)
        self._only = set(only)

    def _is_wanted(self, name: str) -> bool:
        return not self._only or name in self._only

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
        if offers.plans_stores(self.entries[name]):
            self._plan_stores(
                name,
                [k for k in unknown if self._is_a_free_store(k) and self._is_wanted(k)],
                offers,
            )
        for player in self._each(
            name, [own for own in players.values() if self._is_wanted(own.name)]
        ):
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
        self.markets[name] = market_power(market, players, not unknown, self._is_wanted)

    def rerun_trained(self, markets: list[str], run_code: bool) -> None:
        """In a market that is otherwise too slow to play again for every participant."""
        entries = [
            own
            for own in map(self.entries.__getitem__, self.trained)
            if own.get("market") in markets
        ]
        try:
            rerun = self._played_again(run_code) if entries else None
        except NotCoveredError as error:
            self.left_out |= {own["id"]: str(error) for own in entries}
            return
        if rerun:
            self._reply_by_rerun(rerun, entries)

    def rerun(self, names: list[str], run_code: bool) -> None:
        reader = self._reader
        try:
            rerun = self._played_again(run_code)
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
        self._reply_by_rerun(rerun, [e for e in entries if e["id"] not in reader.members])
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

    def _played_again(self, run_code: bool) -> Rerun:
        protocol = self._reader.scenario.get("protocol", {}).get("kind", "sealed-bids")
        if not run_code and (self._reader.plugins or protocol not in kinds.PROTOCOLS):
            raise NotCoveredError(_RUN_CODE)
        return Rerun(self._reader, self._round, run_code, self._progress)

    def _reply_by_rerun(self, rerun: Rerun, entries: list[dict[str, Any]]) -> None:
        for entry in self._each(
            "deviations", [own for own in entries if self._is_wanted(own["id"])]
        ):
            agent, name = rerun.agent(entry["id"]), entry["id"]
            if not isinstance(agent, Participant):
                self.left_out[name] = "it has no strategy that could be changed"
            elif entry.get(kinds.LATER) and name in self.trained:
                self.left_out[name] = "the analysis does not cover its later markets"
            elif isinstance(agent, Storage) and self._plans_its_round(agent):
                rounds = range(self._round, self._round + 1)
                self._add_plan(name, agent.asset, rounds, partial(rerun.probe, name))
            elif isinstance(agent, Trader) and agent.settings.links_hours:
                self.left_out[name] = _LINKED
            elif agent.is_out(self._round):
                self.learning.discard(name)
            elif not self._is_steered(name):
                with _blaming_the_menu(name):
                    reply, menu, given = rerun.best_reply(entry, name in self.learning, self._menu)
                self._add(name, reply, menu)
                self.used.update(given)

    def _is_a_free_store(self, name: str) -> bool:
        """One that decides alone, and trades in one market."""
        entry, owner = self.entries[name], self._reader.owners.get(name, "")
        is_alone = sum(name in members for members in self._reader.members.values()) == 1
        return entry["kind"] == "storage" and is_alone and owner not in self.entries

    def _plans_its_round(self, store: Storage) -> bool:
        """A plan for one round says nothing of a store unless that round is a day or more."""
        is_long = self._reader.clock.hours >= DAY_HOURS
        return is_long and store.bidder.plans and self._is_a_free_store(store.settings.id)

    def _plan_stores(self, market: str, names: list[str], offers: MarketOffers) -> None:
        if not names:
            return
        reader, rounds = self._reader, self._planned
        try:
            replay = Replay(reader, self.entries[market], rounds.start, offers, len(rounds))
        except NotCoveredError:
            return
        before = reader.frame("stores", range(max(0, rounds.start - 1), rounds.start))
        levels = dict(zip(before["agent"], before["level"], strict=True))  # the last of each
        for name in names:
            store = replay.build(self.entries[name] | {"strategy": "truthful"})
            store.asset.level = levels.get(name, store.asset.level)
            probe = stores.replayed(replay, name, store.settings.node)
            del self.left_out[name]
            self._add_plan(name, store.asset, rounds, probe)

    def _add_plan(self, name: str, store: Any, rounds: range, probe: stores.Probe) -> None:
        """Like every other regret, a store's is for one round: the mean over its plan."""
        periods = self._reader.clock.span(rounds.start, len(rounds))
        with self._progress.bar(name, stores.PROBES, "orders") as advance:
            best = stores.best_payoff(store, periods, probe, advance)
        got = sum(self._payoffs[name, round] for round in rounds)
        if best < got - _COARSENESS * abs(got) - LEAST:
            self.left_out[name] = (
                "it earned more than any plan that was tried, so its best is unknown"
            )
            return
        regret = (best - got) / len(rounds) if best - got > LEAST * len(periods) else 0.0
        words = f"a plan for {in_words(rounds)}, with hindsight" if regret else None
        self._add(name, Reply(regret, 0.0, None, 0, words), "plan")
        self.agents[name] |= {"payoff": tidy(got / len(rounds)), "plan_rounds": len(rounds)}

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
        payoff = sum(self._payoffs[name, self._round] for name in self._owned[owner])
        self.owners[owner] = found | {"payoff": tidy(payoff)}

    def _each(self, market: str, items: list[Any]) -> Iterator[Any]:
        with self._progress.bar(market, len(items), "participants") as advance:
            for number, item in enumerate(items, start=1):
                yield item
                advance(number)

    def _add(self, name: str, reply: Reply, menu: str) -> None:
        gains = {"regret": tidy(reply.regret), "menu_regret": tidy(reply.menu_regret)}
        gains["payoff"] = tidy(self._payoffs[name, self._round])
        self.agents[name] = (
            {"market": self.entries[name]["market"], "menu": menu} | reply._asdict() | gains
        )


@contextmanager
def _blaming_the_menu(name: str) -> Iterator[None]:
    try:
        yield
    except MarketError as error:
        raise InputError(f"menu: {name}: {error}") from None
