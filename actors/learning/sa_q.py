"""Q-learning with simulated annealing (Tellidou and Bakirtzis, equations 14-17)."""

import math

import numpy as np
from pydantic import Field

from actors.learning.learner import Learner
from actors.settings import Settings


class SaQSettings(Settings):
    temperature: float = Field(100_000.0, ge=0)
    """The first round's temperature, in money. An action this much worse is tried 37% as often."""
    cooling: float = Field(0.99, gt=0, le=1)
    """The factor by which the temperature falls each round."""


class SaQ(Learner):
    """Values each action at its mean reward, and explores less as its temperature falls."""

    Settings = SaQSettings

    def __init__(self, settings: SaQSettings, actions: int, rng: np.random.Generator) -> None:
        super().__init__(settings, actions, rng)
        self.values = [0.0] * actions  # lists beat arrays at the size of a menu
        self.visits = [0] * actions
        self.temperature, self.cooling = settings.temperature, settings.cooling

    def choose(self) -> int:
        proposal, tie, chance = self.rng.random(3).tolist()
        values, random = self.values, int(proposal * self.actions)
        best = max(values)
        greedy = values.index(best)
        for _ in range(int(tie * values.count(best))):  # equal values favour no action
            greedy = values.index(best, greedy + 1)
        loss = best - values[random]
        # Take `random` with probability exp(-loss / T): equation 15, whose sign is misprinted.
        # This form has no division, because T underflows to 0 in a long run.
        explore = loss <= -self.temperature * math.log(1 - chance)
        self.temperature *= self.cooling
        return random if explore else greedy

    def learn(self, action: int, reward: float) -> None:
        self.visits[action] += 1
        self.values[action] += (reward - self.values[action]) / self.visits[action]
