"""The hydro producers, which sell reserve from several plants in a tender."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

from numpy.random import Generator
from pydantic import Field, model_validator

from actors.agent import Context
from actors.participants.assets.portfolio import Portfolio, Source
from actors.participants.assets.reservoirs import WEEK, ReservoirSettings, value
from actors.participants.bidders.tender import TenderBidder
from actors.participants.participant import Outage, Participant, ParticipantSettings
from actors.settings import Name, SettingError, Settings, rows_or_file, suggest
from protocols.tender import PLANTS, PlantRow

_NONE: frozenset[str | None] = frozenset()


class PlantOutage(Outage):
    """A span of rounds in which one of a producer's plants is out of service."""

    plant: Name | None = None
    """The id of the plant or cluster that is out of service. By default, all of them are."""


class ProviderSettings(ParticipantSettings):
    default_bidder = TenderBidder

    outages: tuple[PlantOutage, ...] = ()
    """Plants out of service, as in `[{plant: a, start: 100, end: 200}]`."""

    def check_ids(self, field: str, plants: Sequence[Any]) -> None:
        """No two of `plants` share an id, and each outage names one of them."""
        ids = [plant.id for plant in plants]
        for number, name in enumerate(ids):
            if name in ids[:number]:
                raise SettingError(
                    f"two {field} are called '{name}'. Rename one", field, number, "id"
                )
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


class Cluster(Settings):
    """Plants with about the same marginal cost of reserve."""

    id: Name
    """The cluster's name, which `outages` can refer to."""
    quantity: float = Field(ge=0, le=1e6)
    """The reserve that the cluster's plants can hold, in MW."""
    marginal_cost: float = Field(ge=0)
    """The profit in the energy market (the pool) that the plants lose by holding reserve,
    per MW and hour."""


class HydroProducerSettings(ProviderSettings):
    clusters: Annotated[tuple[Cluster, ...], rows_or_file("id", Cluster)]
    """A list of clusters, or `{file: clusters.csv}` with a row for each."""

    @model_validator(mode="after")
    def _ids_are_sound(self) -> Self:
        self.check_ids("clusters", self.clusters)
        return self


class HydroProducer(Provider):
    """Sells reserve to a `tso`. Its payoff is the payment minus its clusters' costs."""

    Settings = HydroProducerSettings
    settings: HydroProducerSettings

    def __init__(self, settings: HydroProducerSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self.sources = {c.id: Source(c.quantity, c.marginal_cost) for c in settings.clusters}


class HydroPortfolioSettings(ReservoirSettings, ProviderSettings):
    @model_validator(mode="after")
    def _ids_are_sound(self) -> Self:
        self.check_ids("plants", self.plants)
        return self

    def check_round(self, hours: int) -> None:
        if hours != WEEK:
            raise SettingError(
                "this kind of agent bids for one week at a time. Set `round_length: week`", "kind"
            )


class HydroPortfolio(Provider):
    """Computes its reserve costs from its hydro plants. Its payoff includes profit on energy."""

    Settings = HydroPortfolioSettings
    settings: HydroPortfolioSettings

    def __init__(self, settings: HydroPortfolioSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self._plants = {
            p.id: value(p, settings) for p in sorted(settings.plants, key=lambda p: p.id)
        }
        self.max_clusters = settings.max_clusters
        self.sources = {name: plant.source for name, plant in self._plants.items()}

    def start(self, ctx: Context) -> None:
        super().start(ctx)
        plants = self._plants.items()
        ctx.record(
            PLANTS,
            [PlantRow(name, p.water_value, *p.source.block, p.pool_profit) for name, p in plants],
        )

    def base_payoff(self, ctx: Context) -> float:
        out = self.out(ctx.round)
        running = (plant for name, plant in self._plants.items() if out.isdisjoint((name, None)))
        return sum((plant.pool_profit for plant in running), 0.0)
