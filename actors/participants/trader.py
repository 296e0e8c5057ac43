"""A participant whose asset can trade in any market for energy, reserve or redispatch."""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any, ClassVar

from numpy.random import Generator
from pydantic import Field

from actors.agent import Agent, AgentSettings, Context
from actors.kinds import CONTACTS
from actors.participants.assets.asset import Asset, Capability
from actors.participants.bidders.bidder import Bidder
from actors.participants.bidders.energy import EnergyBidder
from actors.participants.bidders.redispatch import RedispatchBidder
from actors.participants.bidders.tender import ReserveBidder
from actors.participants.participant import BalancedSettings, Participant
from actors.participants.strategies.energy import EnergyMenuSettings
from actors.settings import Name, SettingError, is_unset
from protocols.auction import SYSTEM

_FURTHER: dict[str, type[Bidder]] = {
    "reserve_market": ReserveBidder,
    "redispatch_market": RedispatchBidder,
}


class TraderSettings(BalancedSettings):
    default_bidder = EnergyBidder
    asset_class: ClassVar[Any]

    node: Name = SYSTEM
    """Where it stands. In a market without lines, all stand at one node."""
    reserve_market: Name | None = Field(None, exclude_if=is_unset)
    """The id of a `tso` to offer reserve to. What wins is withheld from its other markets."""
    reserve_offer: float | None = Field(None, ge=0, le=1e6, exclude_if=is_unset)
    """The most reserve that it offers to a `tso`, in MW. By default, all that it can hold."""
    reserve_price: float | None = Field(None, ge=0, exclude_if=is_unset)
    """What it asks of a `tso` for reserve, per MW and hour."""
    redispatch_market: Name | None = Field(None, exclude_if=is_unset)
    """The id of a `redispatch-iso`, to which its strategy offers what its schedule leaves."""
    segments: int = Field(3, ge=1, le=100)
    """In how many equal steps it offers a sloped cost or utility to a `day-ahead-iso`."""

    @classmethod
    def bidder_for(cls, operator: type[Agent] | None) -> type[Bidder]:
        named = (operator or Agent).bidders_by_side.get(cls.asset_class.side, cls.default_bidder)
        bidder: type[Bidder] = resolve_name(named) if isinstance(named, str) else named
        return bidder

    def contacts(self) -> dict[str, str]:
        return {field: market for field in CONTACTS if (market := vars(self)[field])}

    def check_contacts(self, markets: Mapping[str, AgentSettings]) -> None:
        bidders = [self.strategy.bidder, *(_FURTHER[key] for key in _FURTHER if key in markets)]
        for bidder in bidders:
            bidder.check(self, markets)
        asks = self.asset_class.side == "sell" and self.reserve_price is not None
        if ReserveBidder not in bidders and (asks or self.reserve_offer is not None):
            raise SettingError("this is missing. Name the tso that it offers to", "reserve_market")
        menu = self.strategy.menu_settings
        has_margins = isinstance(menu, EnergyMenuSettings) and menu.redispatch_margins
        if has_margins and not self.redispatch_market:
            raise SettingError("this is missing, for its redispatch_margins", "redispatch_market")


class Trader(Participant):
    """Its markets clear in turn, and each is offered only what the earlier ones have left.

    Its position in a period is its `schedule` from the main market, and what redispatch `moved`.
    """

    role = "trader"
    settings: TraderSettings

    def __init__(self, settings: TraderSettings, rng: Generator) -> None:
        self.asset: Asset = settings.asset_class(settings)
        super().__init__(settings, rng)
        for field, market in settings.contacts().items():
            if field in _FURTHER:
                self.bidders[market] = _FURTHER[field](self)
        self._is_linked = settings.links_hours
        self._last_output: float | None = None
        # These are of the current round.
        self.held, self._periods_run = 0.0, 0  # the MW of reserve that a tender has bought
        self.schedule: dict[int, float] = {}
        self.moved: dict[int, float] = {}
        self.capabilities: dict[int, Capability] = {}
        self.imbalanced: tuple[int, ...] = ()

    @property
    def capacity(self) -> float:
        return self.asset.capacity

    @capacity.setter
    def capacity(self, capacity: float) -> None:
        self.asset.capacity = capacity

    def capability(self, ctx: Context, period: int) -> Capability:
        """What its asset can do in a period of this round, after all that it did before."""
        if (able := self.capabilities.get(period)) is None:
            if self._is_linked:
                self._run_until(ctx, period)
            able = self.asset.capability(ctx.round * ctx.hours + period, self.held)
            self.capabilities[period] = able
        return able

    def output(self, period: int) -> float | None:
        """Its MW in a past period; -1 is the last of the round before. `None` before the first."""
        if period < 0:
            return self._last_output
        if (scheduled := self.schedule.get(period)) is None:
            able = self.capabilities.get(period)
            scheduled = able.nearest(0.0) if able else 0.0
        return scheduled + self.moved.get(period, 0.0)

    def base_payoff(self, ctx: Context) -> float:
        cost = self.asset.standing_cost
        return -cost * ctx.hours if cost and not self.is_out(ctx.round) else 0.0

    def close_round(self, ctx: Context) -> None:
        super().close_round(ctx)
        if self._is_linked:
            self._run_until(ctx, ctx.hours)
        self._last_output = self.output(ctx.hours - 1)
        self.held, self._periods_run, self.imbalanced = 0.0, 0, ()
        self.schedule, self.moved, self.capabilities = {}, {}, {}

    def _run_until(self, ctx: Context, end: int) -> None:
        """Carry the asset's state through every earlier period, whether it traded or not."""
        is_in = not self.is_out(ctx.round)
        while (period := self._periods_run) < end:
            must_run = self.capability(ctx, period).must_run and is_in
            output = self.output(period) if is_in else 0.0
            self.asset.run(ctx.round * ctx.hours + period, output or 0.0, must_run)
            self._periods_run += 1
