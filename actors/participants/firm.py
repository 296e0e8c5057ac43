"""A firm, which steers the bids of the agents that it owns and learns from their summed payoff."""

from collections.abc import Mapping
from math import fsum
from typing import Self

from numpy.random import Generator
from pydantic import Field

from actors.agent import AgentSettings, Context, MarketError
from actors.participants.bidders.bidder import Bidder
from actors.participants.observer import Figures
from actors.participants.participant import Strategist, StrategistSettings
from actors.participants.strategies.firm import FirmMenu, FirmMenuSettings, Fleet
from actors.participants.strategies.fixed import Truthful
from actors.participants.strategies.strategy import Learning, check_size
from actors.participants.trader import TraderSettings
from actors.settings import SettingError
from protocols.firm import FIRM, Instruction, Report
from protocols.message import HOUR, Message
from protocols.records import ACTIONS, ActionRow


class _Choices(Bidder):
    """A firm sends no bids. This only names the strategies and the menu that are open to it."""

    menu = FirmMenu


class FirmSettings(StrategistSettings):
    default_bidder = _Choices
    _members: tuple[str, ...] = ()
    _plants: tuple[str, ...] = ()

    wait_ms: int = Field(5000, ge=2, le=240_000)
    """How long the firm waits for its plants' reports at the start of a round, in ms."""

    def admit(self, members: Mapping[str, AgentSettings]) -> Self:
        if not members:
            mend = f"Give some plants the `owner` '{self.id}', or change this id"
            raise SettingError(f"this firm owns no plant. {mend}", self.id, "id")
        plants = {
            name: own
            for name, own in members.items()
            if isinstance(own, TraderSettings) and own.asset_class.side == "sell"
        }
        for name, own in plants.items() if self.strategy.cls is not Truthful else ():
            if own.strategy.cls is not Truthful:
                fault = (
                    f"this plant and its owner, '{self.id}', both have a strategy. Remove one of "
                    "the two"
                )
                raise SettingError(fault, name, "strategy")
        menu = self.strategy.menu_settings
        assert isinstance(menu, FirmMenuSettings)
        try:
            check_size(menu.size(len(plants)))
        except MarketError as error:
            raise SettingError(str(error), self.id, "strategy") from None
        admitted = super().admit(members).model_copy()
        admitted._members, admitted._plants = tuple(members), tuple(plants)
        return admitted


def figures_in(reports: Mapping[str, Report]) -> Figures:
    """What a firm's plants know, but for the time."""
    return {
        f"plant.{name}.{label}": (value, size)
        for name in sorted(reports)
        for label, value, size in reports[name].figures
        if not label.startswith("time.")
    }


class Firm(Strategist):
    """Directs the bids of the plants whose `owner` it is, and learns from their total payoff."""

    Settings = FirmSettings
    settings: FirmSettings
    role, conversation = "firm", FIRM

    def __init__(self, settings: FirmSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self._reports: dict[str, Report] = {}  # on the last round that it steered
        self._steered = -1

    def start(self, ctx: Context) -> None:
        self.wake(ctx, "steer")

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        if isinstance(message, Report) and message.round == self._steered:
            self._reports[sender] = message
            if len(self._reports) == len(self.settings._members):
                self._steer(ctx)

    def wake(self, ctx: Context, timer: str) -> None:
        ctx.set_timer((ctx.round + 1) * ctx.hours * HOUR + self.settings.wait_ms, "steer")
        if self._steered < ctx.round:
            self._steer(ctx)

    def close_round(self, ctx: Context) -> None:
        if type(self.strategy) is Learning and self.strategy.action is not None:
            ctx.record(ACTIONS, [ActionRow(self.strategy.action)])

    def _figures(self, ctx: Context) -> Figures:
        return figures_in(self._reports)

    def _steer(self, ctx: Context) -> None:
        """A round teaches it nothing unless all have reported, and have bid as they were told."""
        reports, members = self._reports.values(), self.settings._members
        if self._steered >= 0:
            is_known = sum(report.has_followed for report in reports) == len(members)
            self.strategy.close_round(fsum(own.payoff for own in reports) if is_known else None)
        if self._observer:
            self._observer.look(ctx)
        self._reports, self._steered = {}, ctx.round
        told = self.ask(Fleet(ctx.round, self.settings._plants))
        is_steering = isinstance(told, Mapping) and told.keys() <= set(self.settings._plants)
        if not (is_steering and all(isinstance(own, Instruction) for own in told.values())):
            fault = f"{type(self.strategy).__name__} gave no instructions for its plants"
            raise MarketError(f"{fault}. Return what `situation.steer()` gives.")
        for name in members:
            ctx.send(name, told.get(name) or Instruction(round=ctx.round))
