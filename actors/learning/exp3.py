"""Exp3, on losses and with a falling rate, so that it needs no horizon."""

import math
from typing import Any

import numpy as np
from pydantic import Field

from actors.learning.learner import Learner
from actors.learning.tables import Scale, draw, load_rows, save_rows
from actors.settings import Settings


class Exp3Settings(Settings):
    rate: float = Field(1.0, gt=0, le=1000)
    """A factor on the usual learning rate, which is √(ln K / K t) for K actions after t rewards."""


class Exp3(Learner):
    """A no-regret learner: an action's probability falls exponentially with its past losses."""

    Settings = Exp3Settings
    settings: Exp3Settings

    def __init__(self, settings: Exp3Settings, actions: int, rng: np.random.Generator) -> None:
        super().__init__(settings, actions, rng)
        self.losses: dict[int, np.ndarray] = {}  # estimated sums, by state
        self.visits: dict[int, int] = {}
        self._scale = Scale()
        self._drawn_from: dict[int, np.ndarray] = {}  # a day's hours are all drawn before any ends

    def chances(self, state: int) -> np.ndarray:
        losses = self.losses.setdefault(state, np.zeros(self.actions))
        usual = math.sqrt(math.log(self.actions) / self.actions / (self.visits.get(state, 0) + 1))
        weights: np.ndarray = np.exp(self.settings.rate * usual * (losses.min() - losses))
        weights /= weights.sum()
        return weights

    def choose(self, state: int) -> int:
        self._drawn_from[state] = self.chances(state)
        return draw(self._drawn_from[state], self.rng.random())

    def learn(self, state: int, action: int, reward: float, next_state: int) -> None:
        if (scaled := self._scale(reward)) is not None:
            self.losses[state][action] += (1 - scaled) / self._drawn_from[state][action]
            self.visits[state] = self.visits.get(state, 0) + 1

    def save(self) -> dict[str, Any]:
        visits = {str(state): count for state, count in self.visits.items()}
        return {"losses": save_rows(self.losses), "visits": visits, "rewards": self._scale.save()}

    def load(self, data: Any) -> None:
        self.losses = load_rows(data["losses"], self.actions)
        self.visits = {int(state): int(count) for state, count in data["visits"].items()}
        self._scale = Scale(*data["rewards"])
