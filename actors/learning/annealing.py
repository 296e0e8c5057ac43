"""SA-Q-learning with states (Lakić, Artač and Gubina, equations 7-9)."""

import math
from bisect import bisect_left, bisect_right, insort
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import Field

from actors.learning.learner import Learner, best_of
from actors.learning.tables import row
from actors.settings import SettingError, Settings, is_unset

_REMEMBERED = 1000  # rewards of a state, against which a new one is ranked


class AnnealingSettings(Settings):
    relative_temperature: float = Field(0.5, ge=0)
    """The starting temperature of each state, as a share of the mean absolute reward. A higher
    temperature makes the learner explore more."""
    cooling: float = Field(0.98, gt=0, le=1)
    """The factor by which a state's temperature is multiplied at each visit to that state."""
    rate_decay: float = Field(0.9, gt=0, le=1)
    """The factor by which an action's learning rate is multiplied each time that the action is
    played. The rate starts at 1. Unless `ranked` is true, it never falls below 1/visits."""
    ranked: bool | None = Field(None, exclude_if=is_unset)
    """Learn from the ranks of the rewards instead of their amounts, which hides rare large losses.
    By default false, but a learner that loads saved learning keeps the choice that was saved."""


@dataclass
class _State:
    values: np.ndarray
    rates: np.ndarray
    visits: np.ndarray
    temperature: float
    rewards: list[float] = field(default_factory=list)  # in rising order, if they are ranked


class Annealing(Learner):
    """Learns each action's mean reward in each state, and explores less in well-known states.

    The paper brings rewards to the size of the values. Here the values stay in money, and that one
    factor scales the temperature instead.
    """

    Settings = AnnealingSettings
    settings: AnnealingSettings

    def __init__(self, settings: AnnealingSettings, actions: int, rng: np.random.Generator) -> None:
        super().__init__(settings, actions, rng)
        self.ranked = bool(settings.ranked)
        self._states: dict[int, _State] = {}
        self._size, self._rewards = 0.0, 0  # their mean size, and their number

    def choose(self, state: int) -> int:
        known = self._state(state)
        proposal, tie, chance = self.rng.random(3).tolist()
        if not known.visits.any():
            return self.first
        values, scale = known.values, 1.0
        if not self.ranked:  # an action is the best until it has been tried
            values, scale = np.where(known.visits, values, np.finfo(float).max), self._size
        greedy, random = best_of(values, tie), int(proposal * self.actions)
        loss = float(values[greedy]) - float(values[random])
        explore = loss <= -scale * known.temperature * math.log(1 - chance)  # the Metropolis rule
        known.temperature *= self.settings.cooling
        return random if explore else greedy

    def learn(self, state: int, action: int, reward: float, next_state: int) -> None:
        known = self._state(state)
        known.visits[action] += 1
        rate = known.rates[action]
        if self.ranked:
            reward = _rank(reward, known.rewards)
        else:
            self._rewards += 1
            self._size += (abs(reward) - self._size) / self._rewards
            # Equation 7's rate alone would die out, and a loss that came late would never count.
            rate = max(rate, 1 / known.visits[action])
        known.values[action] += rate * (reward - known.values[action])
        known.rates[action] *= self.settings.rate_decay

    def choose_frozen(self, state: int) -> int:
        known = self._state(state)
        if not known.visits.any():
            return self.first
        return best_of(np.where(known.visits, known.values, -np.inf), self.rng.random())

    def save(self) -> dict[str, Any]:
        states = {
            str(state): {key: np.asarray(value).tolist() for key, value in vars(known).items()}
            for state, known in self._states.items()
        }
        sizes = {"size": self._size, "rewards": self._rewards}
        return {"ranked": self.ranked, "states": states} | sizes

    def load(self, data: Any) -> None:
        if "states" not in data:
            data = _upgraded(data)
        if self.settings.ranked not in (None, data["ranked"]):
            was = str(data["ranked"]).lower()
            raise SettingError(
                f"the saved learning used `ranked: {was}`. Set the same value, or leave `ranked` "
                "out"
            )
        self.ranked = bool(data["ranked"])
        self._size, self._rewards = float(data["size"]), int(data["rewards"])
        for state, known in data["states"].items():
            values, rates, visits = (
                row(known[key], self.actions) for key in ("values", "rates", "visits")
            )
            temperature, rewards = float(known["temperature"]), sorted(map(float, known["rewards"]))
            self._states[int(state)] = _State(values, rates, visits, temperature, rewards)

    def _state(self, state: int) -> _State:
        if state not in self._states:
            values, rates = np.ones((2, self.actions))
            temperature = self.settings.relative_temperature
            self._states[state] = _State(values, rates, np.zeros(self.actions), temperature)
        return self._states[state]


def _rank(reward: float, rewards: list[float]) -> float:
    """Its place among the rewards so far, from 0 to 1. It joins them."""
    rank = (bisect_left(rewards, reward) + bisect_right(rewards, reward) + 1) / 2
    share = rank / (len(rewards) + 1)
    insort(rewards, reward)
    if len(rewards) > _REMEMBERED:
        del rewards[::2]
    return share


def _upgraded(states: Any) -> dict[str, Any]:
    """What 0.3.0 saved. It always ranked, and counted no visits: only whether there was one."""
    tried = {
        state: known | {"visits": np.minimum(known["rates"], known["values"]) < 1}
        for state, known in states.items()
    }
    return {"ranked": True, "states": tried, "size": 0, "rewards": 0}
