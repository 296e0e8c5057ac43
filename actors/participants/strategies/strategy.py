"""Strategies, and how a menu and a learner make one."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import deepcopy
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from numpy.random import Generator

from actors import settings as base
from actors.agent import MarketError
from actors.kinds import is_ours
from actors.learning.learner import Learner
from protocols.message import Message

Situation = TypeVar("Situation")  # what the asset and the market's call tell a strategy
Offer = TypeVar("Offer")

_MOST_ACTIONS = 1_000_000
_NO_SETTINGS = base.Settings()


class Strategy(ABC, Generic[Situation, Offer]):
    """Decides what its participant bids. It hears only what the network delivered."""

    Settings: ClassVar[type[base.Settings]] = base.Settings
    action: int | None = None  # this round's, if it plays from a menu
    _wants_payoffs: ClassVar[bool] = False  # if not, they need not be worked out
    _listens: ClassVar[bool] = False
    _by_period: ClassVar[bool] = False  # whether it may bid differently in periods that are alike

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls._listens = cls.hear is not Strategy.hear or not is_ours(cls)
        hooks = ("close_round", "hear_payoffs")
        cls._wants_payoffs = any(
            getattr(cls, hook) is not getattr(Strategy, hook) for hook in hooks
        )

    def __init__(self, settings: base.Settings, rng: Generator) -> None:
        self.settings = settings
        self.rng = rng

    @abstractmethod
    def bid(self, situation: Situation) -> Offer:
        """What to bid for one delivery period."""

    def hear(self, message: Message) -> None:
        """Public prices, an award or a rejection have arrived."""

    def hear_payoffs(self, payoffs: Sequence[float | None]) -> None:
        """What each of the round's periods came to, in order; `None` where no answer came."""

    def close_round(self, payoff: float | None) -> None:
        """The round's awards came to `payoff`; `None` if a bid went unanswered."""


class Choice(NamedTuple):
    """A part of a continuous action. Each number lies between 0 and 1."""

    price: float = 0.0
    quantity: float = 1.0
    reserve_price: float = 0.0


class Part(NamedTuple):
    """An offer that holds for only a share of the MW, in a market whose offers name none."""

    offer: Any
    share: float

    @classmethod
    def of(cls, answer: Any) -> "Part":
        return answer if isinstance(answer, Part) else cls(answer, 1.0)


class Menu(ABC, Generic[Situation, Offer]):
    """Ways to bid, numbered or continuous. They are laid out when the first call arrives."""

    Settings: ClassVar[type[base.Settings]] = base.Settings
    state = 0  # what the learner is told of the market
    first = 0  # the action to start from, for a learner that starts from one
    choices_a_round = 1  # with more, each period has an action and a reward
    controls: ClassVar[tuple[str, ...]] = ("price",)  # the numbers of a `Choice` that it uses
    first_choice = Choice(0.5, 1.0, 0.5)  # rivals who all start with half their MW can get stuck

    @property
    def is_hourly(self) -> bool:
        return self.choices_a_round > 1

    @abstractmethod
    def __init__(self, settings: Any, first: Situation) -> None: ...

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def offer(self, action: int, situation: Situation) -> Offer:
        """What an action bids."""

    def in_words(self, action: int, situation: Situation | None) -> str:
        """What an action bids, for a reader. There is a `situation` if the round has only one."""
        return f"play number {action} of its menu"

    def slots(self, periods: int) -> Sequence[object]:
        """What a continuous action has one `Choice` for, such as each period."""
        return (0,)

    def offer_at(self, choices: Sequence[Choice], situation: Situation) -> Offer | Part:
        """What a continuous action bids. By default, its price picks a numbered action."""
        return self.offer(min(int(choices[0].price * len(self)), len(self) - 1), situation)

    def see(self, situation: Situation) -> None:
        """A menu with states sets `state` here, before an action is chosen; or in `hear`."""

    def hear(self, message: Message) -> None:
        """Public prices, an award or a rejection have arrived."""


class PeriodicMenu(Menu[Situation, Offer]):
    """Its continuous action has a price and a quantity for each period."""

    controls: ClassVar[tuple[str, ...]] = "price", "quantity"

    def slots(self, periods: int) -> Sequence[object]:
        return range(periods)


class Learning(Strategy[Situation, Offer]):
    """Plays one action of a menu for a whole round, and rewards it with the round's payoff.

    On an hourly menu, it plays and rewards an action for each period.
    """

    _last: int | None = None  # the latest action that held for a whole round

    def __init__(
        self,
        learner: tuple[Any, base.Settings],
        menu: tuple[Any, base.Settings],
        rng: Generator,
        policy: Any = None,
        frozen: bool = False,
    ) -> None:
        super().__init__(_NO_SETTINGS, rng)
        self._parts, self._policy, self._frozen = (learner, menu), policy, frozen
        self._built: tuple[Menu[Situation, Offer], Learner] | None = None
        self._plays: list[tuple[int, int]] = []  # this round's states and actions

    def bid(self, situation: Situation) -> Offer:
        if self._built is None:
            self._built = self._build(situation)
        menu, learner = self._built
        if self.action is not None:
            return menu.offer(self.action, situation)
        menu.see(situation)
        action = learner.choose_frozen(menu.state) if self._frozen else learner.choose(menu.state)
        if type(action) is not int or not 0 <= action < learner.actions:
            action = _on_the_menu(action, learner)
        self._plays.append((menu.state, action))
        self.action = self._last = None if menu.is_hourly else action
        return menu.offer(action, situation)

    def hear(self, message: Message) -> None:
        if self._built is not None:
            self._built[0].hear(message)

    def hear_payoffs(self, payoffs: Sequence[float | None]) -> None:
        if self._built is not None and self._built[0].is_hourly:
            self._learn(payoffs)

    def close_round(self, payoff: float | None) -> None:
        if self.action is not None:
            self._learn([payoff])
        self.action, self._plays = None, []

    def save(self) -> dict[str, Any] | None:
        """What it has learned, as plain data."""
        if self._built is None or (data := self._built[1].save()) is None:
            return self._policy  # type: ignore[no-any-return]
        if not is_ours(type(self._built[1])):
            _check_keys(data)
        said = {} if self._last is None else {"last": self._built[0].in_words(self._last, None)}
        return {"actions": self._built[1].actions, "data": data} | said

    def _build(self, situation: Situation) -> tuple[Menu[Situation, Offer], Learner]:
        (learner_class, learner_settings), (menu_class, menu_settings) = self._parts
        menu = menu_class(menu_settings, situation)
        check_size(len(menu))
        learner = learner_class(learner_settings, len(menu), self.rng)
        learner.first, learner.choices_a_round = menu.first, menu.choices_a_round
        if self._policy:
            if (actions := self._policy["actions"]) != len(menu):
                raise MarketError(
                    f"the saved learning is for a menu of {actions} actions, but this agent's "
                    f"menu has {len(menu)}. Use the same capacity, cost and price cap as in the "
                    "run that saved it."
                )
            learner.load(deepcopy(self._policy["data"]))  # others may have the same
        return menu, learner

    def _learn(self, rewards: Sequence[float | None]) -> None:
        assert self._built is not None
        menu, learner = self._built
        after = [*(state for state, _ in self._plays[1:]), menu.state]
        for (state, action), reward, next_state in zip(self._plays, rewards, after, strict=False):
            if reward is not None and not self._frozen:
                learner.learn(state, action, reward, next_state)


def check_size(actions: float) -> None:
    if actions > _MOST_ACTIONS:
        mend = "Raise quantity_step or price_step, or give fewer choices."
        raise MarketError(f"the strategy's menu has more than {_MOST_ACTIONS:,} actions. {mend}")


def _on_the_menu(action: Any, learner: Learner) -> int:
    """One of NumPy's whole numbers will do too."""
    if not hasattr(action, "__index__") or not 0 <= action < learner.actions:
        raise MarketError(
            f"{type(learner).__name__} chose {action!r}. An action must be a whole number from 0 "
            f"to {learner.actions - 1}."
        )
    return int(action)


def _check_keys(data: Any) -> None:
    if isinstance(data, dict):
        if wrong := [key for key in data if not isinstance(key, str)]:
            fault = (
                f"the learner's `save` returns the key {wrong[0]!r}, which would be loaded as text"
            )
            raise MarketError(f"{fault}. Save `str(key)`, and convert it in `load`.")
        data = list(data.values())
    for item in data if isinstance(data, list | tuple) else ():
        _check_keys(item)
