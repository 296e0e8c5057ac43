"""Q-learning with states (Khorasani and Rajabi Mashhadi, equations 4 and 5)."""

from typing import Any, Literal

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from actors.learning.learner import Learner, best_of
from actors.learning.tables import load_rows, save_rows
from actors.settings import Settings, files_of

_STAGE = 0.8  # the share of a run in which the default learner explores


class QLearningSettings(Settings):
    learning_rate: float = Field(0.1, gt=0, le=1)
    """The share of the way that an action's value moves toward each new reward, after the learning
    stage."""
    discount: float = Field(0.0, ge=0, lt=1)
    """The weight of the future: the factor on the best value of the next state. At 0, only the
    immediate reward counts."""
    exploration: float = Field(0.05, ge=0, le=1)
    """The probability of playing a random action, after the learning stage."""
    learning_rounds: int = Field(200, ge=0)
    """The number of rounds in the learning stage, which comes first. In that stage the learning
    rate is 1/visits, where visits counts how often the action was played in the state."""
    learning_exploration: float = Field(1.0, ge=0, le=1)
    """The probability of playing a random action during the learning stage."""
    spread: float = Field(0.0, ge=0)
    """Play an action near the best action. This is the standard deviation of the distance, in
    places on the menu. After the last action, the menu continues with the first."""
    first_value: float = Field(0.0, exclude_if=lambda value: not value)
    """The value of each action before the learner has tried it, in money."""
    ties: Literal["random", "first"] = Field("random", exclude_if=lambda way: way == "random")
    """Which action the learner takes as the best when several have the same highest value."""
    update_from: Literal["own", "previous"] = Field("own", exclude_if=lambda way: way == "own")
    """Where an update starts. `own` moves the action's own value toward its reward. `previous`
    starts from the value of the action that was played before."""
    fading: bool = Field(False, exclude_if=lambda fading: not fading)
    """In the learning stage, try every action once, and then explore less with each round. The
    learning rate is then 1/visits, but never less than `learning_rate`."""


class QLearning(Learner):
    """Learns a value for each action in each state, and usually plays the best action."""

    Settings = QLearningSettings
    settings: QLearningSettings

    def __init__(self, settings: QLearningSettings, actions: int, rng: np.random.Generator) -> None:
        super().__init__(settings, actions, rng)
        self.values: dict[int, np.ndarray] = {}  # a row for each state that has been seen
        self.visits: dict[tuple[int, int], int] = {}
        self._choices = 0
        self._previous: int | None = None

    @property
    def rounds(self) -> int:
        """How many it has begun."""
        return -(-self._choices // self.choices_a_round)

    def choose(self, state: int) -> int:
        settings = self.settings
        self._choices += 1
        is_learning = self.rounds <= settings.learning_rounds
        chance, pick = self.rng.random(2).tolist()
        exploration = settings.learning_exploration if is_learning else settings.exploration
        if settings.fading and is_learning:
            if untried := np.flatnonzero(~self._tried(state)).tolist():
                return int(untried[int(pick * len(untried))])
            exploration *= 1 - self.rounds / settings.learning_rounds
        if chance < exploration:
            return int(pick * self.actions)
        values = self._known_values(state) if settings.fading else self._row(state)
        action = best_of(values, pick if settings.ties == "random" else 0)
        if settings.spread:
            action += round(self.rng.normal(0, settings.spread))
        return action % self.actions

    def learn(self, state: int, action: int, reward: float, next_state: int) -> None:
        settings, values = self.settings, self._row(state)
        visits = self.visits[state, action] = self.visits.get((state, action), 0) + 1
        rate = 1 / visits if self.rounds <= settings.learning_rounds else settings.learning_rate
        if settings.fading:  # early rewards were won against rivals who bid at random
            rate = max(1 / visits, settings.learning_rate)
        if settings.discount:
            ahead = self._row(next_state)
            reward += settings.discount * ahead[ahead.argmax()]
        is_own = settings.update_from == "own" or self._previous is None
        before = values[action if is_own else self._previous]
        values[action], self._previous = before + rate * (reward - before), action

    def choose_frozen(self, state: int) -> int:
        return best_of(self._known_values(state), self.rng.random())

    def save(self) -> dict[str, Any]:
        visits = [[*key, count] for key, count in self.visits.items()]
        data = {"values": save_rows(self.values), "visits": visits, "rounds": self.rounds}
        return data | (
            {"choices_a_round": self.choices_a_round} if self.choices_a_round > 1 else {}
        )

    def load(self, data: Any) -> None:
        self.values = load_rows(data["values"], self.actions)
        each = int(data.get("choices_a_round", 1))  # 0.3.0 counted every choice as a round
        self.choices_a_round = self.choices_a_round if self.choices_a_round > 1 else each
        self._choices = int(data["rounds"]) * (self.choices_a_round if each > 1 else 1)
        self.visits = {(int(state), int(action)): int(n) for state, action, n in data["visits"]}

    def _row(self, state: int) -> np.ndarray:
        if state not in self.values:
            self.values[state] = np.full(self.actions, self.settings.first_value)
        return self.values[state]

    def _tried(self, state: int) -> np.ndarray:
        return np.array([(state, action) in self.visits for action in range(self.actions)])

    def _known_values(self, state: int) -> np.ndarray:
        return np.where(self._tried(state), self._row(state), -np.inf)


class DefaultLearnerSettings(QLearningSettings):
    exploration: float = Field(0.0, ge=0, le=1)
    learning_rounds: int = Field(None, ge=0, validate_default=True)
    fading: bool = True

    @field_validator("learning_rounds", mode="before")
    @classmethod
    def _fits_the_run(cls, given: Any, info: ValidationInfo) -> Any:
        if given is not None:
            return given
        if info.context is None:  # outside a scenario, the run has no length
            return QLearningSettings().learning_rounds
        return int(_STAGE * files_of(info).periods / files_of(info).clock.periods)


class DefaultLearner(QLearning):
    """The learner to start with: `q-learning` whose exploration is `fading` over 80% of the run."""

    Settings = DefaultLearnerSettings
