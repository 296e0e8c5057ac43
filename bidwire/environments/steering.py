"""One agent of an environment: how it is steered, and what it observes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal

import numpy as np
from gymnasium import spaces

from actors.participants.firm import Firm, figures_in
from actors.participants.observer import Figures, Observer, public_figures, scaled
from actors.participants.strategies.continuous import Continuous
from actors.participants.strategies.steered import Steered
from actors.runtime.stepper import Stepper
from protocols.auction import Award, Dated, Rejection
from protocols.energy import Prices
from scenarios.places import InputError

Observe = Literal["scaled", "raw"] | Callable[[str, dict[str, float]], Any] | None


class Steering:
    """It takes an agent over in each episode. `lay_out` then finds its spaces, once."""

    labels: list[str]
    sizes: dict[str, float]  # that scale the figures, by label
    action_labels: list[str]
    first_action: list[float]
    action_space: Any
    observation_space: Any

    def __init__(self, name: str, is_continuous: bool, observe: Observe) -> None:
        self.name, self._is_continuous, self._observe = name, is_continuous, observe

    def take_over(self, run: Stepper) -> None:
        agent: Any = run.host.agent(self.name)
        choice, self._periods = agent.settings.strategies()[0], agent.settings.run_clock.periods
        self._run, self._agent, self._observer = run, agent, Observer(agent)
        self.members = agent.settings._members if isinstance(agent, Firm) else (self.name,)
        self.strategy: Any = (
            Continuous(choice.bidder.menu, self._periods)
            if self._is_continuous
            else Steered(choice.bidder.menu, choice.menu_settings)
        )
        agent.replace_strategy(self.strategy)
        agent._observer = None if isinstance(agent, Firm) else self._observer

    def lay_out(self) -> None:
        """After a round in which it has bid."""
        if (menu := self.strategy.menu) is None:
            raise InputError(
                f"agents: '{self.name}' never chooses a bid from a menu of actions, so it cannot "
                "be controlled. Choose another agent."
            )
        if self._is_continuous:
            self.action_labels, self.first_action = self.strategy.labels, self.strategy.first_action
            self.action_space = spaces.Box(-1, 1, (len(self.action_labels),), np.float32)
        elif menu.is_hourly:
            self.action_space = spaces.MultiDiscrete([len(menu)] * self._periods)
        else:
            self.action_space = spaces.Discrete(len(menu))
        self.sizes = {label: size for label, (_, size) in self._figures().items()}
        self.labels = list(self.sizes)
        if self._observe == "scaled":
            self.observation_space = spaces.Box(-1, 1, (len(self.labels),), np.float32)
            return
        if self._observe is None:
            self.labels = list(dict(_as_heard(self.strategy.heard)))
        first = self.observation()
        self.labels = [] if callable(self._observe) else self.labels
        self.observation_space = spaces.Box(-np.inf, np.inf, first.shape, first.dtype)

    def checked(self, given: Any) -> list[Any]:
        """A continuous action is cut off at its bounds, since many policies draw beyond them."""
        action, space = np.asarray(None), self.action_space
        with suppress(ValueError):  # its rows differ in length
            action = np.asarray(given)
        if self._is_continuous and action.dtype.kind in "fiu" and action.shape == space.shape:
            if not np.isnan(action).any():
                return [min(max(x, -1.0), 1.0) for x in action.tolist()]
        elif action.dtype.kind in "iu" and space.contains(action.astype(np.int64)):
            return list(action.ravel().tolist())
        raise InputError(f"{self.name}: {given!r} is not an action in {space}.")

    def observation(self) -> np.ndarray:
        if self._observe == "scaled":
            return np.array(self.scaled(), np.float32)
        if callable(self._observe):
            given = self._observe(self.name, self.figures())
            try:
                return np.array(given, np.float32, ndmin=1)
            except (TypeError, ValueError):
                fault = f"your function returned a {type(given).__name__}"
                raise InputError(f"observation: {fault}. Return a list of numbers.") from None
        if self._observe == "raw":
            return np.array(list(self.figures().values()), np.float64)
        dated = (message for message in self.strategy.heard if isinstance(message, Dated))
        heard = dict(_as_heard([own for own in dated if own.round == self._run.round - 1]))
        return np.array([heard.get(label, 0.0) for label in self.labels], np.float64)

    def scaled(self) -> list[float]:
        return scaled(self._figures(), self.sizes)

    def figures(self) -> dict[str, float]:
        """In their own units. One that did not reach the agent is 0."""
        found = self._figures()
        return {label: found[label][0] if label in found else 0.0 for label in self.sizes}

    def _figures(self) -> Figures:
        host = self._run.host
        found = self._observer.look(host.context(self.name))
        if not isinstance(self._agent, Firm):
            return found
        plants: Mapping[str, Any] = {name: host.agent(name) for name in self.members}
        due = {name: own._ownership.report(host.context(name)) for name, own in plants.items()}
        own = {label: figure for label, figure in found.items() if label.startswith("time.")}
        return own | figures_in({name: report for name, report in due.items() if report})


def _as_heard(messages: Sequence[Any]) -> Iterator[tuple[str, float]]:
    """Each number in the public prices and the awards, and a 1 for each of them that came."""
    for message in messages:
        if isinstance(message, Award):
            yield f"award.{message.period}.heard", 1.0
            for product, quantity, price, _ in message.trades:
                yield f"award.{message.period}.{product}.quantity", quantity
                yield f"award.{message.period}.{product}.price", price
        elif isinstance(message, Dated) and not isinstance(message, Rejection):
            yield f"prices.{message.period}.heard", 1.0
            if isinstance(message, Prices):
                labels = (f"prices.{message.period}.{node}" for node in message.nodes)
                yield from zip(labels, message.prices, strict=True)
            else:
                yield from public_figures(message)
