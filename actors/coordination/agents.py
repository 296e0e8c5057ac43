"""The agents that play a protocol's parts. The meters and wholesale settle what they agree."""

from typing import Any

import numpy as np
from numpy.random import Generator as Random

from actors.agent import Agent, AgentSettings, Context
from actors.coordination.days import HouseholdDay, SupplierDay
from actors.coordination.protocol import COORDINATOR, Party
from actors.kinds import is_ours
from actors.participants.customer import Customer, CustomerSettings
from actors.participants.strategies.shown import shown
from actors.participants.trader import Trader
from actors.participants.traders import ConsumerSettings, GeneratorSettings
from actors.settings import Name
from protocols.conversation import Conversation
from protocols.coordination import Reading
from protocols.message import HOUR, Message

_MIDNIGHT, _DEADLINE = "\0midnight", "\0deadline"  # no party's timer has such a name
_SLACK = 1e-9  # MW


class PartSettings(AgentSettings, arbitrary_types_allowed=True):
    """A scenario's `protocol` adds these to an agent's own settings."""

    market: Name
    party: type[Party]
    rules: Any  # the protocol's settings
    talk: Any  # its conversation
    neighbours: tuple[str, ...]
    joins: tuple[str, ...]
    deadline_ms: int

    def contacts(self) -> dict[str, str]:
        return {"market": self.market} | {f"joins {name}": name for name in self.joins}

    def conversation(self) -> Conversation:
        talk: Conversation = self.talk
        return talk


class HouseholdSettings(PartSettings, CustomerSettings):
    pass


class SupplierSettings(PartSettings, GeneratorSettings):
    pass


class BuyerSettings(PartSettings, ConsumerSettings):
    pass


class Player(Agent):
    """Hands its party the protocol's messages and timers, until each day's deadline."""

    settings: PartSettings

    def __init__(self, settings: PartSettings, rng: Random) -> None:
        super().__init__(settings, rng)
        self.party = settings.party(settings.rules, settings.neighbours, rng)
        self._is_talking, self._is_users = False, not is_ours(settings.party)

    def today(self, ctx: Context) -> Any:
        """What its party may know of the day. `None` if it is out."""
        raise NotImplementedError

    def decide(self, ctx: Context) -> None:
        """The deadline has come."""

    def start(self, ctx: Context) -> None:
        super().start(ctx)
        self.wake(ctx, _MIDNIGHT)

    def wake(self, ctx: Context, timer: str) -> None:
        if timer == _MIDNIGHT:
            ctx.set_timer(ctx.now + self.settings.deadline_ms, _DEADLINE)
            ctx.set_timer(ctx.now + ctx.hours * HOUR, _MIDNIGHT)
            self.party.day = self.today(ctx)
            self._is_talking = self.party.day is not None or self.role == COORDINATOR
            if self._is_talking:
                self.party.begin_day(ctx)
        elif self._is_talking and timer == _DEADLINE:
            self._is_talking = False
            self.decide(ctx)
        elif self._is_talking:
            self.party.wake(ctx, timer)
        elif timer != _DEADLINE:
            ctx.log("warning", "a protocol's timer came after the day's deadline", timer=timer)

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        if sender == self.settings.market:
            super().receive(ctx, sender, message)
        elif self._is_talking:
            self._tell(ctx, sender, message)
        elif self.party.day is not None or self.role == COORDINATOR:
            ctx.count_late()

    def _tell(self, ctx: Context, sender: str, message: Message) -> None:
        self.party.receive(ctx, sender, shown(message) if self._is_users else message)


class Coordinator(Player):
    role = COORDINATOR

    def today(self, ctx: Context) -> None:
        return None

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        if sender == self.settings.market:
            self._tell(ctx, sender, message)
        else:
            super().receive(ctx, sender, message)


class Household(Player, Customer):
    settings: HouseholdSettings

    def today(self, ctx: Context) -> HouseholdDay | None:
        own = self.bidder.needs(ctx.round)
        usual, critical, limit = np.array([own.baseline, own.critical, own.limit])
        return None if self.is_out(ctx.round) else HouseholdDay(usual, critical, limit, own.penalty)

    def decide(self, ctx: Context) -> None:
        own, plan = self.bidder.needs(ctx.round), np.asarray(self.party.day.plan, float)
        is_possible = plan.shape == (ctx.periods,) and plan.sum() <= sum(own.baseline) + _SLACK
        if not (
            is_possible and (np.abs(np.clip(plan, own.critical, own.limit) - plan) <= _SLACK).all()
        ):
            raise ValueError(
                f"{type(self.party).__name__}'s plan is impossible: each hour must lie between "
                "day.critical and day.limit, and their sum must not exceed that of day.usual"
            )
        self.bidder.planned = load = np.clip(plan, own.critical, own.limit).tolist()
        reading = Reading(load=load, critical=own.critical, baseline=own.baseline)
        ctx.send(self.settings.market, reading)


class Supplier(Player, Trader):
    """A trader at wholesale. To a protocol, a consumer is a supplier whose output is below zero."""

    settings: SupplierSettings | BuyerSettings

    def today(self, ctx: Context) -> SupplierDay | None:
        periods = list(map(self.asset.outlook, self.settings.run_clock.span(ctx.round)))
        least, most = np.array([(able.least, able.most) for able in periods]).T
        spans = [able.curve.spans for able in periods]
        if self.asset.side == "buy":
            spans = [[span._replace(slope=-span.slope) for span in own] for own in spans]
            least, most = -most, -least
        return None if self.is_out(ctx.round) else SupplierDay(spans, least, most)
