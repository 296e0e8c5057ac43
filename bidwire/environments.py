"""A scenario as a PettingZoo or a Gymnasium environment. A step is a round."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from actors.participants.participant import Participant, ParticipantSettings
from actors.participants.strategies.steered import Steered
from actors.runtime.stepper import Stepper
from actors.settings import suggest
from protocols.auction import Award, Dated, Rejection
from protocols.energy import Prices
from scenarios.loader import load_scenario
from scenarios.network import Network
from scenarios.overrides import Override
from scenarios.places import InputError
from scenarios.schema import Scenario
from scenarios.sources import Source

try:
    import gymnasium
    from pettingzoo import ParallelEnv
except ImportError as error:
    raise ImportError("bidwire's environments need an extra: pip install '.[rl]'") from error

Observation = np.ndarray
ByAgent = dict[str, Any]


def parallel_env(
    source: Source,
    agents: Sequence[str],
    *,
    rounds: int | None = None,
    set: Mapping[str, Any] | None = None,
) -> "MarketEnv":
    """A PettingZoo environment, in which these participants are steered and the rest carry on."""
    if isinstance(agents, str) or not agents:
        raise InputError("agents: give a list of ids, as in ['gen-1'].")
    scenario = load_scenario(source, Override.each(set or {}, rounds=rounds))
    return MarketEnv(scenario, list(dict.fromkeys(agents)))


def gym_env(
    source: Source,
    agent: str,
    *,
    rounds: int | None = None,
    set: Mapping[str, Any] | None = None,
) -> "AgentEnv":
    """A Gymnasium environment, in which one participant is steered."""
    return AgentEnv(parallel_env(source, [agent], rounds=rounds, set=set))


class MarketEnv(ParallelEnv):  # type: ignore[misc]
    """An action is a place on the agent's menu, and the reward is its payoff."""

    metadata: ClassVar[dict[str, Any]] = {"name": "bidwire", "render_modes": []}
    render_mode = None

    def __init__(self, scenario: Scenario, agents: list[str]) -> None:
        known = {s.id: s for _, s in scenario.cast if isinstance(s, ParticipantSettings)}
        for name in agents:
            if name not in known:
                raise InputError(f"agents: '{name}' is not a participant. {suggest(name, known)}")
        self.possible_agents, self.agents = agents, list[str]()
        self.observation_labels: dict[str, list[str]] = {}
        self.action_spaces: ByAgent = {}
        self._scenario, self._seed = scenario.changed(record="totals"), scenario.header.seed
        self._rehearse()
        self.observation_spaces = {
            name: gymnasium.spaces.Box(-np.inf, np.inf, (len(labels),), np.float64)
            for name, labels in self.observation_labels.items()
        }

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[ByAgent, ByAgent]:
        """Start at round 0. The seed is by default the scenario's, and later the next."""
        seed = self._seed if seed is None else int(seed)
        self._begin(self._scenario.changed(seed=seed))
        self._seed, self.agents = seed + 1, list(self.possible_agents)
        return self._observations(), {name: {} for name in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ...]:
        if not self.agents:
            raise InputError("no episode is running: call reset().")
        for name, steered in self._steered.items():
            action, space = np.asarray(actions.get(name)), self.action_spaces[name]
            if action.dtype.kind not in "iu" or not space.contains(action.astype(np.int64)):
                raise InputError(f"{name}: {actions.get(name)!r} is not an action in {space}.")
            steered.play(action.ravel().tolist())
        payoffs = {row[1]: row[2] for row in self._run.next_round().rows["payoffs"]}
        names, is_over = self.agents, self._run.round == self._scenario.header.rounds
        self.agents = [] if is_over else names
        return (
            self._observations(),
            {name: float(payoffs[name]) for name in names},
            dict.fromkeys(names, False),
            dict.fromkeys(names, is_over),
            {name: {} for name in names},
        )

    def _begin(self, scenario: Scenario) -> None:
        self._run, self._steered = Stepper(scenario.plan(1)[0]), dict[str, Steered]()
        for name in self.possible_agents:
            agent = self._run.host.agent(name)
            assert isinstance(agent, Participant)
            choice = agent.settings.strategies()[0]
            self._steered[name] = Steered(choice.bidder.menu, choice.menu_settings)
            agent.replace_strategy(self._steered[name])

    def _rehearse(self) -> None:
        """Menus and messages take their size from the market, so play until each has bid once."""
        header = self._scenario.header
        self._begin(self._scenario.changed(network=Network()))
        for name, steered in self._steered.items():
            agent: Any = self._run.host.agent(name)
            first = next((r for r in range(header.rounds) if not agent.is_out(r)), -1)
            while self._run.round <= first:
                self._run.next_round()
            if steered.menu is None:
                raise InputError(f"agents: '{name}' never bids from a menu. Steer another.")
            size = len(steered.menu)
            self.action_spaces[name] = (
                gymnasium.spaces.MultiDiscrete([size] * header.clock.periods)
                if steered.menu.is_hourly
                else gymnasium.spaces.Discrete(size)
            )
            self.observation_labels[name] = list(dict(_figures(steered.heard)))

    def _observations(self) -> dict[str, Observation]:
        found = {}
        for name, steered in self._steered.items():
            dated = (message for message in steered.heard if isinstance(message, Dated))
            last = (message for message in dated if message.round == self._run.round - 1)
            figures = dict(_figures(list(last)))
            labels = self.observation_labels[name]
            found[name] = np.array([figures.get(label, 0.0) for label in labels], np.float64)
        return found


class AgentEnv(gymnasium.Env[Observation, Any]):
    """One agent's view of a `MarketEnv`."""

    def __init__(self, market: MarketEnv) -> None:
        self._market, [self._agent] = market, market.possible_agents
        self.observation_labels = market.observation_labels[self._agent]
        self.observation_space = market.observation_space(self._agent)
        self.action_space = market.action_space(self._agent)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        observations, infos = self._market.reset(seed)
        return observations[self._agent], infos[self._agent]

    def step(self, action: Any) -> Any:
        return tuple(part[self._agent] for part in self._market.step({self._agent: action}))


def _figures(messages: Sequence[Any]) -> Iterator[tuple[str, float]]:
    """Each number in the public prices and the awards, and a 1 for each of them that came."""
    for message in messages:
        if isinstance(message, Award):
            yield f"award.{message.period}.heard", 1.0
            for product, quantity, price, _ in message.trades:
                yield f"award.{message.period}.{product}.quantity", quantity
                yield f"award.{message.period}.{product}.price", price
        elif isinstance(message, Dated) and not isinstance(message, Rejection):
            head, fields = f"prices.{message.period}", dict(message)
            yield f"{head}.heard", 1.0
            if isinstance(message, Prices):
                fields = dict(zip(message.nodes, message.prices, strict=True))
            for name, value in fields.items():
                if isinstance(value, float):
                    yield f"{head}.{name}", value
                elif isinstance(value, tuple):
                    yield from _listed(name, value)


def _listed(name: str, values: tuple[Any, ...]) -> Iterator[tuple[str, float]]:
    for place, value in enumerate(values):
        if isinstance(value, tuple):
            yield from _listed(f"{name}.{place}", value)
        elif not isinstance(value, str):
            yield f"prices.{place}.{name}", value
