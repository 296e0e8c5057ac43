"""The base of every learner."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from actors import settings as base


class Learner(ABC):
    """Chooses among `actions` numbered actions, and is told what each choice earned."""

    Settings: ClassVar[type[base.Settings]] = base.Settings
    first = 0  # the action that its menu would start from
    choices_a_round = 1  # on an hourly menu, `choose` is called for each hour

    def __init__(self, settings: base.Settings, actions: int, rng: Generator) -> None:
        self.settings = settings
        self.actions = actions
        self.rng = rng

    @abstractmethod
    def choose(self, state: int) -> int:
        """The action for this round."""

    @abstractmethod
    def learn(self, state: int, action: int, reward: float, next_state: int) -> None:
        """Take in a round's reward. A round whose outcome never arrived is left out."""

    def choose_frozen(self, state: int) -> int:
        """The action once it is frozen, and should no longer explore: not even untried actions."""
        return self.choose(state)

    def save(self) -> Any:
        """What it has learned, as numbers, text, lists and dictionaries."""

    def load(self, data: Any) -> None:
        """Go on from what `save` returned."""
        raise NotImplementedError(
            f"{type(self).__name__} cannot load saved learning. Give it a method `load`"
        )


def best_of(values: np.ndarray, draw: float) -> int:
    """The action of the greatest value. A uniform `draw` settles ties, so that none is favoured."""
    best = (values == values[values.argmax()]).nonzero()[0]
    return int(best[int(draw * len(best))])
