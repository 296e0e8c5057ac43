"""Roth and Erev's reinforcement learning."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from actors.learning.learner import Learner
from actors.learning.tables import Scale, draw, load_rows, save_rows
from actors.settings import Settings

_LEAST = 1e-100  # of a propensity, so that forgetting never leaves all at zero


class RothErevSettings(Settings):
    propensity: float = Field(5.0, gt=0, le=1e9)
    """The propensity (weight) of each action at the start. Rewards are added on a scale on which
    the best reward so far counts 1 and the worst 0."""
    recency: float = Field(0.02, ge=0, lt=1)
    """The share of every propensity that is forgotten with each reward."""
    experimentation: float = Field(0.01, ge=0, lt=1)
    """The share of a reward that is not added to the propensity of the action that was played."""
    spillover: Literal["propensity", "reward"] = "propensity"
    """What the actions that were not played gain. Each gains `experimentation`, divided by their
    number, times either its own `propensity` or the `reward`."""


class RothErev(Learner):
    """Chooses actions in proportion to their propensities (weights), which grow with rewards."""

    Settings = RothErevSettings
    settings: RothErevSettings

    def __init__(self, settings: RothErevSettings, actions: int, rng: np.random.Generator) -> None:
        super().__init__(settings, actions, rng)
        self.propensities: dict[int, np.ndarray] = {}
        self._scale = Scale()

    def choose(self, state: int) -> int:
        return draw(self._row(state), self.rng.random())

    def learn(self, state: int, action: int, reward: float, next_state: int) -> None:
        if (scaled := self._scale(reward)) is None:
            return
        settings, before = self.settings, self._row(state)
        spilled = before if settings.spillover == "propensity" else np.full(self.actions, scaled)
        gains = spilled * settings.experimentation / max(1, self.actions - 1)
        gains[action] = scaled * (1 - settings.experimentation)
        after = (1 - settings.recency) * before + gains
        self.propensities[state] = after.clip(_LEAST, 1 / _LEAST)

    def save(self) -> dict[str, Any]:
        return {"propensities": save_rows(self.propensities), "rewards": self._scale.save()}

    def load(self, data: Any) -> None:
        self.propensities = load_rows(data["propensities"], self.actions)
        self._scale = Scale(*data["rewards"])

    def _row(self, state: int) -> np.ndarray:
        if state not in self.propensities:
            self.propensities[state] = np.full(self.actions, self.settings.propensity)
        return self.propensities[state]
