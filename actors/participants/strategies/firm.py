"""How a firm steers its plants, and how a plant follows."""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from math import comb
from typing import Annotated, Any, NamedTuple, NoReturn

from pydantic import Field

from actors.participants.strategies.continuous import Continuous
from actors.participants.strategies.energy import moved
from actors.participants.strategies.strategy import (
    Choice,
    Menu,
    Strategy,
    check_size,
)
from actors.settings import Settings
from protocols.firm import Instruction

Steering = Mapping[str, Instruction]  # by plant
_TO_THE_CAP = 1e10  # a margin that no price cap allows


class Fleet(NamedTuple):
    """A round, and the ids of the plants and stores that a firm can steer in it."""

    round: int
    plants: tuple[str, ...]

    def steer(
        self, markup: float = 0.0, margin: float = 0.0, withhold: Collection[str] = ()
    ) -> Steering:
        """Withhold those plants, and move the prices of all the others."""
        return {
            name: Instruction(
                round=self.round, markup=markup, margin=margin, withhold=name in withhold
            )
            for name in self.plants
        }

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(
            f"a firm's situation has no `{name}`. Return `situation.steer(markup, margin, "
            "withhold)` for the whole round. To bid period by period, give the strategy to a plant"
        )

    def truthful(self) -> Steering:
        return self.steer()

    def marked_up(self, share: float, margin: float = 0.0) -> Steering:
        return self.steer(share, margin)


class FirmMenuSettings(Settings):
    markups: tuple[Annotated[float, Field(ge=0)], ...] = Field((0, 0.1, 0.25, 0.5, 1), min_length=1)
    """The shares by which it can raise the prices of all its plants."""
    most_withheld: int = Field(1, ge=0, le=1000)
    """How many of its plants it can withhold at once."""

    def size(self, plants: int) -> int:
        return len(self.markups) * sum(comb(plants, k) for k in range(self.most_withheld + 1))


class FirmMenu(Menu[Fleet, Steering]):
    """Each choice of plants to withhold, starting with none, with each markup on the others."""

    Settings = FirmMenuSettings
    controls = "price", "quantity"

    def __init__(self, settings: FirmMenuSettings, first: Fleet) -> None:
        check_size(settings.size(len(first.plants)))
        counts, self._markups = range(settings.most_withheld + 1), settings.markups
        self._plants = first.plants
        self._withheld = [some for count in counts for some in combinations(first.plants, count)]

    def __len__(self) -> int:
        return len(self._withheld) * len(self._markups)

    def offer(self, action: int, situation: Fleet) -> Steering:
        withheld, markup = divmod(action, len(self._markups))
        return situation.steer(self._markups[markup], withhold=self._withheld[withheld])

    def in_words(self, action: int, situation: Fleet | None) -> str:
        withheld, markup = divmod(action, len(self._markups))
        prices = moved("sell", self._markups[markup])
        if names := self._withheld[withheld]:
            return f"withhold {' and '.join(names)} by asking the cap, and offer the rest {prices}"
        return f"offer all its plants {prices}"

    def slots(self, periods: int) -> Sequence[object]:
        return self._plants

    def offer_at(self, choices: Sequence[Choice], situation: Fleet) -> Steering:
        return {
            name: Instruction(round=situation.round, choice=choices[place % len(choices)][:2])
            for place, name in enumerate(situation.plants)
        }


class Instructed(Strategy[Any, Any]):
    """A plant's strategy under a firm. Without an instruction, it bids its true costs."""

    _continuous: Continuous | None = None

    def __init__(self, instruction: Instruction | None = None) -> None:
        self.instruction = instruction

    def follow(self, instruction: Instruction | None, menu: type[Menu[Any, Any]]) -> None:
        """`menu` is that of the plant's market."""
        self.instruction = instruction
        if instruction and instruction.choice:
            self._continuous = self._continuous or Continuous(menu, 1)
            price, quantity = instruction.choice
            self._continuous.choices = [Choice(price, quantity, price)]

    def bid(self, situation: Any) -> Any:
        told = self.instruction
        if told and told.choice and self._continuous:
            return self._continuous.bid(situation)
        if told and told.withhold:
            return situation.marked_up(0.0, _TO_THE_CAP)
        is_moved = told and (told.markup or told.margin)
        return (
            situation.marked_up(told.markup, told.margin)
            if told and is_moved
            else situation.truthful()
        )
