"""Q-learning with simulated annealing (Tellidou and Bakirtzis, equations 14-17)."""

import math
from typing import Any

import numpy as np
from pydantic import Field

from actors.learning.learner import Learner, best_of
from actors.learning.tables import row
from actors.settings import Settings


class SaQSettings(Settings):
    temperature: float = Field(100_000.0, ge=0)
    """The temperature in the first round, in money. An action whose value is this much below the
    best is tried 37% as often as an action that is as good as the best."""
    cooling: float = Field(0.99, gt=0, le=1)
    """The factor by which the temperature is multiplied each round."""


class SaQ(Learner):
    """Learns each action's mean reward, ignoring states, and explores less in each round."""

    Settings = SaQSettings

    def __init__(self, settings: SaQSettings, actions: int, rng: np.random.Generator) -> None:
        super().__init__(settings, actions, rng)
        self.values = np.zeros(actions)
        self.visits = [0] * actions
        self.temperature, self.cooling = settings.temperature, settings.cooling
        self._choices = 0

    def choose(self, state: int) -> int:
        proposal, tie, chance = self.rng.random(3).tolist()
        greedy, random = best_of(self.values, tie), int(proposal * self.actions)
        loss = self.values[greedy] - self.values[random]
        # Take `random` with probability exp(-loss / T): equation 15, whose sign is misprinted.
        # This form has no division, because T underflows to 0 in a long run.
        explore = loss <= -self.temperature * math.log(1 - chance)
        self._choices += 1
        if self._choices % self.choices_a_round == 0:
            self.temperature *= self.cooling
        return random if explore else greedy

    def learn(self, state: int, action: int, reward: float, next_state: int) -> None:
        self.visits[action] += 1
        self.values[action] += (reward - self.values[action]) / self.visits[action]

    def choose_frozen(self, state: int) -> int:
        return best_of(np.where(self.visits, self.values, -np.inf), self.rng.random())

    def save(self) -> dict[str, Any]:
        values = self.values.tolist()
        return {"values": values, "visits": self.visits, "temperature": self.temperature}

    def load(self, data: Any) -> None:
        self.values, self.temperature = (
            row(data["values"], self.actions),
            float(data["temperature"]),
        )
        self.visits = row(data["visits"], self.actions).astype(int).tolist()
