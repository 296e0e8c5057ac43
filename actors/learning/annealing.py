"""SA-Q-learning with states (Lakić, Artač and Gubina, equations 7-9)."""

import math
from bisect import bisect_left, bisect_right, insort
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import Field

from actors.learning.learner import Learner, best_of
from actors.learning.tables import row
from actors.settings import Settings

_REMEMBERED = 1000  # rewards of a state, against which a new one is ranked


class AnnealingSettings(Settings):
    relative_temperature: float = Field(0.5, ge=0)
    """Each state's first temperature, on the scale of the normalised rewards, from 0 to 1."""
    cooling: float = Field(0.98, gt=0, le=1)
    """The factor by which a state's temperature falls with each visit."""
    rate_decay: float = Field(0.9, gt=0, le=1)
    """The factor by which an action's learning rate falls, from 1, with each visit."""


@dataclass
class _State:
    values: np.ndarray
    rates: np.ndarray
    temperature: float
    rewards: list[float] = field(default_factory=list)  # in rising order


class Annealing(Learner):
    """Values each action in each state, and explores a state less as that state cools.

    A reward is normalised to its rank among the state's others, so no price spike outweighs them.
    """

    Settings = AnnealingSettings
    settings: AnnealingSettings

    def __init__(self, settings: AnnealingSettings, actions: int, rng: np.random.Generator) -> None:
        super().__init__(settings, actions, rng)
        self._states: dict[int, _State] = {}

    def choose(self, state: int) -> int:
        known = self._state(state)
        proposal, tie, chance = self.rng.random(3).tolist()
        if not known.rewards:
            return self.first
        greedy, random = best_of(known.values, tie), int(proposal * self.actions)
        loss = known.values[greedy] - known.values[random]
        explore = loss <= -known.temperature * math.log(1 - chance)  # the Metropolis rule
        known.temperature *= self.settings.cooling
        return random if explore else greedy

    def learn(self, state: int, action: int, reward: float, next_state: int) -> None:
        known = self._state(state)
        rewards = known.rewards
        rank = (bisect_left(rewards, reward) + bisect_right(rewards, reward) + 1) / 2
        known.values[action] += known.rates[action] * (
            rank / (len(rewards) + 1) - known.values[action]
        )
        known.rates[action] *= self.settings.rate_decay
        insort(rewards, reward)
        if len(rewards) > _REMEMBERED:
            del rewards[::2]

    def choose_frozen(self, state: int) -> int:
        known = self._state(state)
        if not known.rewards:
            return self.first
        tried = (known.rates < 1) | (known.values < 1)
        return best_of(np.where(tried, known.values, -np.inf), self.rng.random())

    def save(self) -> dict[str, Any]:
        return {
            str(state): vars(known)
            | {"values": known.values.tolist(), "rates": known.rates.tolist()}
            for state, known in self._states.items()
        }

    def load(self, data: Any) -> None:
        for state, known in data.items():
            values, rates = (row(known[key], self.actions) for key in ("values", "rates"))
            rewards = sorted(map(float, known["rewards"]))
            self._states[int(state)] = _State(values, rates, float(known["temperature"]), rewards)

    def _state(self, state: int) -> _State:
        if state not in self._states:
            values, rates = np.ones((2, self.actions))
            self._states[state] = _State(values, rates, self.settings.relative_temperature)
        return self._states[state]
