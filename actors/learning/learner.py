"""The base of every learner."""

from abc import ABC, abstractmethod
from typing import ClassVar

from numpy.random import Generator

from actors import settings as base


class Learner(ABC):
    """Chooses among `actions` numbered actions, and is told what each choice earned."""

    Settings: ClassVar[type[base.Settings]] = base.Settings

    def __init__(self, settings: base.Settings, actions: int, rng: Generator) -> None:
        self.settings = settings
        self.actions = actions
        self.rng = rng

    @abstractmethod
    def choose(self) -> int:
        """The action for this round."""

    @abstractmethod
    def learn(self, action: int, reward: float) -> None:
        """Take in a round's reward. A round whose outcome never arrived is left out."""
