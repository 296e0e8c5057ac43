"""A trained neural network as a strategy. It is stored as plain numbers, and run by NumPy."""

import math
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from actors.agent import MarketError
from actors.clock import Clock
from actors.participants.observer import Figures, Observer, scaled
from actors.participants.strategies.continuous import Continuous
from actors.participants.strategies.strategy import Menu
from actors.settings import Name, Settings, is_unset

KIND = "trained"


class TrainedSettings(Settings):
    learned: str
    """The folder that `bidwire train` wrote, or its `learned.json`."""
    learned_by: Name | None = Field(None, exclude_if=is_unset)
    """The id of the agent whose trained policy to use. By default, this agent's own id."""


class Layer(Settings):
    weights: list[list[float]] = Field(min_length=1)  # a row for each output
    biases: list[float]


class Network(Settings):
    """Layers with a ReLU between them."""

    layers: list[Layer] = Field(min_length=1)
    squashes: bool  # its outputs by tanh; or else they are cut off at -1 and 1

    @property
    def inputs(self) -> int:
        return len(self.layers[0].weights[0])

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        sizes = [self.inputs, *(len(layer.biases) for layer in self.layers)]
        shapes = [(len(own.weights), *set(map(len, own.weights))) for own in self.layers]
        if shapes != list(zip(sizes[1:], sizes, strict=False)):
            raise ValueError("the sizes of the policy's layers do not match each other")
        return self

    @cached_property
    def _arrays(self) -> list[Any]:
        return [(np.array(own.weights), np.array(own.biases)) for own in self.layers]

    def act(self, observation: list[float]) -> list[float]:
        """NumPy's own sum adds in one order on every processor, unlike a matrix product."""
        values: Any = np.array(observation)
        for place, (weights, biases) in enumerate(self._arrays):
            values = (weights * (np.maximum(values, 0.0) if place else values)).sum(axis=1) + biases
        outputs = map(math.tanh, values) if self.squashes else values.clip(-1, 1).tolist()
        return [round(x, 6) for x in outputs]


class Policy(Settings):
    learner: str
    market: str  # the name of its bidder's class
    clock: tuple[int, int]  # a round's hours, and a period's minutes
    observations: dict[str, Annotated[float, Field(ge=0)]]  # each one's size, by label
    actions: list[str]
    network: Network

    @model_validator(mode="after")
    def _fits_its_network(self) -> Self:
        sizes = self.network.inputs, len(self.network.layers[-1].biases)
        if sizes != (len(self.observations), len(self.actions)):
            raise ValueError(
                "the policy's neural network does not match its numbers of observations and actions"
            )
        return self


class Trained(Continuous):
    """Bids by a policy from `bidwire train`. It neither explores nor learns any more."""

    Settings = TrainedSettings
    observer: Observer  # which its agent gives it

    def __init__(self, menu: type[Menu[Any, Any]], policy: Policy) -> None:
        super().__init__(menu, Clock(*policy.clock).periods)
        self._policy, self._seen = policy, Figures()

    def bid(self, situation: Any) -> Any:
        if (figures := self.observer.figures) is not self._seen:
            self._laid_out(situation)
            self._check(figures)
            self._seen = figures
            self.play(self._policy.network.act(scaled(figures, self._policy.observations)))
        return super().bid(situation)

    def _check(self, figures: Figures) -> None:
        """News may be lost. Whatever else is missing shows that it trained in another setting."""
        mend = "Train it again in this scenario."
        if not self._seen and self.labels != self._policy.actions:
            trained, wanted = (", ".join(own[:8]) for own in (self._policy.actions, self.labels))
            raise MarketError(
                f"the trained policy chooses {trained}, but this scenario needs {wanted}. {mend}"
            )
        known = ("asset.", "forecast.") if "forecast.heard" in figures else ("asset.",)
        for label in self._policy.observations.keys() - figures.keys():
            if label.startswith(known):
                kind = label.partition(".")[0]
                raise MarketError(
                    f"the trained policy observes figures of the {kind} that this scenario does "
                    f"not have. {mend}"
                )
