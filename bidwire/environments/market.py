"""The environments themselves: episodes, steps and rewards."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from math import fsum, lcm
from numbers import Integral
from typing import Any, ClassVar

import gymnasium
import numpy as np
from pettingzoo import ParallelEnv

from actors.participants.firm import FirmSettings
from actors.participants.observer import Figures, scaled
from actors.participants.participant import Participant
from actors.participants.strategies.fixed import Truthful
from actors.plugins import Pickled
from actors.runtime.stepper import Stepper
from actors.settings import suggest
from actors.streams import random_stream
from bidwire.environments.steering import Observe, Steering
from protocols.message import DAY_HOURS
from scenarios.network import Network
from scenarios.places import InputError
from scenarios.schema import Scenario

ByAgent = dict[str, Any]
Reward = Callable[[str, float, dict[str, float]], float] | None


class MarketEnv(ParallelEnv):  # type: ignore[misc]
    """An action is the agent's bids for a round, and the reward is its payoff."""

    metadata: ClassVar[dict[str, Any]] = {"name": "bidwire", "render_modes": []}
    render_mode = None

    def __init__(
        self,
        scenario: Scenario,
        agents: list[str],
        actions: str = "menu",
        observation: Observe = None,
        reward: Reward = None,
        episode_rounds: int | None = None,
    ) -> None:
        _check_agents(scenario, agents)
        _check_options(scenario.header.rounds, actions, observation, reward, episode_rounds)
        is_continuous = actions == "continuous"
        if observation is None and (is_continuous or "firm" in map(scenario.kinds.get, agents)):
            observation = "scaled"
        self.possible_agents, self.agents = agents, list[str]()
        self.steerings = {name: Steering(name, is_continuous, observation) for name in agents}
        self._scenario, self._seed = scenario.changed(record="totals"), scenario.header.seed
        self._reward, self._length = reward, episode_rounds or scenario.header.rounds
        self._seeds: np.random.Generator | None = None  # once it has been given one
        self._cycle = lcm(*(own._cycle() for _, own in scenario.cast))
        self._rehearse()
        each = self.steerings.items()
        self.action_spaces = {name: own.action_space for name, own in each}
        self.action_labels = {name: own.action_labels for name, own in each if is_continuous}
        self.observation_spaces = {name: own.observation_space for name, own in each}
        self.observation_labels = {name: own.labels for name, own in each}
        self._rivals_sizes = {label: size for label, (_, size) in self._rivals().items()}
        self.state_space = gymnasium.spaces.Box(-1, 1, self.state().shape, np.float32)

    def __getstate__(self) -> Any:
        """With the user's classes and functions, which the copy's process may not have."""
        return Pickled(vars(self), self._scenario.code)

    def __setstate__(self, state: Pickled[dict[str, Any]]) -> None:
        self.__dict__.update(state.open())

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def state(self) -> np.ndarray:
        """All steered agents' scaled observations, and then the other participants' assets."""
        own = (x for steering in self.steerings.values() for x in steering.scaled())
        return np.array([*own, *scaled(self._rivals(), self._rivals_sizes)], np.float32)

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[ByAgent, ByAgent]:
        """`options` may name the `first_round`. The infos have it, and the episode's seed."""
        if seed is not None:
            self._seed, self._seeds = int(seed), random_stream(int(seed), "\0episodes")
        seed, first = self._seed, self._first_round(options or {})
        self._seed = int(self._seeds.integers(2**62)) if self._seeds else seed + 1
        self._begin(self._scenario.changed(seed=seed), first)
        self.agents = list(self.possible_agents)
        infos = {name: {"seed": seed, "first_round": first} for name in self.agents}
        return self._observations(), infos

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ...]:
        if not self.agents:
            raise InputError("no episode is running: call reset().")
        for name, own in self.steerings.items():
            own.strategy.play(own.checked(actions.get(name)))
        rows = {row[1]: row[2] for row in self._run.next_round().rows["payoffs"]}
        payoffs = {k: fsum(rows[m] for m in own.members) for k, own in self.steerings.items()}
        rewards, names, is_over = payoffs, self.agents, self._run.round == self._end
        if reward := self._reward:
            rewards = {
                k: float(reward(k, x, self.steerings[k].figures())) for k, x in payoffs.items()
            }
        self.agents = [] if is_over else names
        return (
            self._observations(),
            rewards,
            dict.fromkeys(names, False),
            dict.fromkeys(names, is_over),
            {name: {"payoff": payoffs[name]} for name in names},
        )

    def _first_round(self, options: Mapping[str, Any]) -> int:
        header, cycle = self._scenario.header, self._cycle
        for key in options.keys() - {"first_round"}:
            warnings.warn(
                f"reset() ignores the option '{key}'. Its only option is first_round.", stacklevel=3
            )
        if (given := options.get("first_round")) is None:
            step = lcm(max(1, DAY_HOURS // header.hours), cycle)
            starts = (header.rounds - self._length) // step + 1
            return step * int(random_stream(self._seed, "\0first day").integers(starts))
        if not (isinstance(given, Integral) and given in range(0, header.rounds, cycle)):
            which = (
                "a round"
                if cycle == 1
                else f"a multiple of {cycle} (a round in which new awards begin)"
            )
            mend = f"must be {which} from 0 to {header.rounds - 1}"
            raise InputError(f"`first_round` {mend}. It is '{given}'.")
        return int(given)

    def _begin(self, scenario: Scenario, first: int = 0) -> None:
        self._run = Stepper(scenario.plan(1)[0], first)
        self._end = min(first + self._length, scenario.header.rounds)
        for own in self.steerings.values():
            own.take_over(self._run)

    def _rehearse(self) -> None:
        """Menus and messages take their size from the market, so play until each has bid once."""
        self._begin(self._scenario.changed(network=Network()))
        firsts = {name: self._first_bid(own.members) for name, own in self.steerings.items()}
        for name in sorted(firsts, key=firsts.__getitem__):
            while self._run.round <= firsts[name]:
                self._run.next_round()
            self.steerings[name].lay_out()

    def _first_bid(self, members: Sequence[str]) -> int:
        """The first round in which they all take part in all their markets, or else any does."""
        agents: list[Any] = list(map(self._run.host.agent, members))
        rounds = range(self._scenario.header.rounds)
        full = (r for r in rounds[:: self._cycle] if not any(own.is_out(r) for own in agents))
        partly = (r for r in rounds if not all(own.is_out(r) for own in agents))
        return next(chain(full, partly), -1)

    def _observations(self) -> ByAgent:
        return {name: own.observation() for name, own in self.steerings.items()}

    def _rivals(self) -> Figures:
        host, names = self._run.host, (own.id for _, own in self._scenario.cast)
        return {
            f"{name}.{label}": figure
            for name in names
            if name not in self.steerings and isinstance(agent := host.agent(name), Participant)
            for label, figure in agent._figures(host.context(name)).items()
        }


class AgentEnv(gymnasium.Env[np.ndarray, Any]):
    """One agent's view of a `MarketEnv`."""

    def __init__(self, market: MarketEnv) -> None:
        self._market, [self._agent] = market, market.possible_agents
        self.observation_labels = market.observation_labels[self._agent]
        self.action_labels = market.action_labels.get(self._agent)
        self.observation_space = market.observation_space(self._agent)
        self.action_space = market.action_space(self._agent)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        observations, infos = self._market.reset(seed, options)
        return observations[self._agent], infos[self._agent]

    def step(self, action: Any) -> Any:
        return tuple(part[self._agent] for part in self._market.step({self._agent: action}))

    def state(self) -> np.ndarray:
        return self._market.state()


def _check_agents(scenario: Scenario, agents: list[str]) -> None:
    known = scenario.strategists
    for name in agents:
        if name not in known:
            raise InputError(f"agents: '{name}' is not a participant. {suggest(name, known)}")
        for plant in own._plants if isinstance(own := known[name], FirmSettings) else ():
            if plant in agents or known[plant].strategy.cls is not Truthful:
                fault = (
                    f"'{name}' cannot steer '{plant}', because that plant has its own strategy or "
                    "is also listed in `agents`"
                )
                raise InputError(f"agents: {fault}. Let either the firm or the plant decide.")


def _check_options(rounds: int, actions: str, observation: Any, reward: Any, length: Any) -> None:
    if actions not in ("menu", "continuous"):
        raise InputError(f"`actions` must be menu or continuous. It is '{actions}'.")
    if not (callable(observation) or observation in (None, "scaled", "raw")):
        mend = "must be scaled, raw, or a function of the agent's id and its figures"
        raise InputError(f"`observation` {mend}. It is '{observation}'.")
    if not (reward is None or callable(reward)):
        raise InputError(
            "`reward` must be a function of the agent's id, its payoff and its figures."
        )
    if length is not None and not (isinstance(length, Integral) and 1 <= int(length) <= rounds):
        mend = f"must be a whole number from 1 to the scenario's {rounds:,} rounds"
        raise InputError(f"`episode_rounds` {mend}. It is '{length}'.")
