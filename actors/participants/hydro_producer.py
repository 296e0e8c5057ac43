"""A hydro producer whose marginal costs of reserve are given."""

from typing import Annotated, Self

from numpy.random import Generator
from pydantic import Field, model_validator

from actors.participants.portfolio import Source
from actors.participants.provider import Provider, ProviderSettings
from actors.settings import Name, Settings, rows_or_file


class Cluster(Settings):
    """Plants with about the same marginal cost of reserve."""

    id: Name
    """A name, for outages to refer to."""
    quantity: float = Field(ge=0, le=1e6)
    """The reserve that they can hold, in MW."""
    marginal_cost: float = Field(ge=0)
    """The pool profit that they lose by it, per MW and hour."""


class HydroProducerSettings(ProviderSettings):
    clusters: Annotated[tuple[Cluster, ...], rows_or_file("id")]
    """A list of clusters, or `{file: clusters.csv}` with a row for each."""

    @model_validator(mode="after")
    def _ids_are_sound(self) -> Self:
        self.check_ids("clusters", self.clusters)
        return self


class HydroProducer(Provider):
    """Sells reserve to a `tso`. Its payoff is the payment less its clusters' marginal costs."""

    Settings = HydroProducerSettings
    settings: HydroProducerSettings

    def __init__(self, settings: HydroProducerSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self.sources = {c.id: Source(c.quantity, c.marginal_cost) for c in settings.clusters}
