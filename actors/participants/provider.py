"""A participant in the reserve tender, with several plants."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

from numpy.random import Generator
from pydantic import Field

from actors.agent import Context
from actors.kinds import TENDER_STRATEGIES
from actors.participants.choice import StrategyChoice, strategies
from actors.participants.participant import Outage, Participant, ParticipantSettings
from actors.participants.portfolio import Portfolio, Source
from actors.participants.tender_strategies import TenderMenu, TenderOpportunity
from actors.settings import Name, SettingError, suggest
from protocols.auction import Trade
from protocols.tender import CallForTenders, Tender

_NONE: frozenset[str | None] = frozenset()


class PlantOutage(Outage):
    """A span of rounds in which one of a producer's plants is out of service."""

    plant: Name | None = None
    """The id of the plant or cluster. By default, all of them."""


class ProviderSettings(ParticipantSettings):
    strategy: Annotated[StrategyChoice, strategies(TENDER_STRATEGIES, TenderMenu)] = Field(
        "truthful", validate_default=True
    )
    """How it prices its pairs."""
    outages: tuple[PlantOutage, ...] = ()
    """Plants out of service, as in `[{plant: a, start: 100, end: 200}]`."""

    def check_ids(self, field: str, plants: Sequence[Any]) -> None:
        """No two of `plants` share an id, and each outage names one of them."""
        ids = [plant.id for plant in plants]
        for number, name in enumerate(ids):
            if name in ids[:number]:
                raise SettingError(f"two are called '{name}': rename one", field, number, "id")
        for number, outage in enumerate(self.outages):
            if outage.plant is not None and outage.plant not in ids:
                fault = f"'{outage.plant}' is not among its {field}. {suggest(outage.plant, ids)}"
                raise SettingError(fault, "outages", number, "plant")


class Provider(Participant):
    """Holds its award on the plants where that costs least."""

    role = "provider"
    max_clusters: int | None = None
    settings: ProviderSettings

    def __init__(self, settings: ProviderSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self.sources: dict[str, Source] = {}  # by id; a subclass fills it
        self._portfolios: dict[frozenset[str | None], Portfolio] = {}

    def portfolio(self, round: int) -> Portfolio:
        if (out := self.out(round) if self.settings.outages else _NONE) not in self._portfolios:
            running = [source for name, source in self.sources.items() if name not in out]
            self._portfolios[out] = Portfolio(running, self.max_clusters or len(running))
        return self._portfolios[out]

    def out(self, round: int) -> frozenset[str | None]:
        """The plants that are out. `None` stands for all."""
        return frozenset(o.plant for o in self.settings.outages if o.covers(round))

    def is_out(self, round: int) -> bool:
        return None in self.out(round)

    def bid(self, ctx: Context, call: CallForTenders) -> Tender:
        portfolio = self.portfolio(call.round)
        pairs = self.ask(TenderOpportunity(call, portfolio))
        bid = Tender(round=call.round, period=call.period, pairs=pairs)
        most, possible = max(bid.pairs or [(0.0, 0.0)])[0], portfolio.capacity
        if possible + 1e-6 < most < math.inf:  # the TSO cannot know the limit
            strategy = type(self.strategy).__name__
            raise ValueError(f"{strategy} bid {most:g} MW, but the plants can hold {possible:g}")
        return bid

    def worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        [reserve] = trades
        if not reserve.quantity:
            return 0.0
        return reserve.payment - ctx.hours * self.portfolio(ctx.round).cost(reserve.quantity)
