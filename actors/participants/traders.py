"""The kinds of trader: one for each asset, and older names for some of their settings."""

from operator import not_
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AliasChoices, Field, model_validator

from actors.agent import AgentSettings, Context
from actors.participants.assets.load import Demand, Load, LoadSettings
from actors.participants.assets.plant import Plant, PlantSettings
from actors.participants.assets.store import Store, StoreSettings
from actors.participants.trader import Trader, TraderSettings
from actors.settings import Power, Price, SettingError, Share, is_unset, values_of
from protocols.day_ahead import YEAR
from protocols.records import STORES, StoreRow


class GeneratorSettings(PlantSettings, TraderSettings):
    asset_class, expectations, day_ahead_only = Plant, ("availability",), ("status_before",)

    expected_availability: Share | None = Field(None, exclude_if=is_unset)
    """The `availability` that the plant offers day-ahead, if it has a `real_time_market`. By
    default, the true availability."""
    status_before: float | None = Field(None, ge=-1e6, le=1e6, exclude_if=not_)
    """The hours for which the plant has been on before the simulation starts. A negative number
    gives the hours for which it has been off. By default it has been on for a long time."""
    blocks: bool = Field(False, exclude_if=not_)
    """Offer each planned stretch of running hours as a block order. The plant must be committable
    and have a `forecast`."""

    @model_validator(mode="after")
    def _can_plan_its_blocks(self) -> Self:
        if self.blocks and not (self.forecast and self.committable):
            raise SettingError(
                "only a committable plant with a `forecast` can offer blocks. Give the plant "
                "both, or remove this setting",
                "blocks",
            )
        if self.status_before and not self.committable:
            fault = (
                "this setting applies only to a plant that can be switched off. Set "
                "`committable: true` too"
            )
            raise SettingError(fault, "status_before")
        return self

    @model_validator(mode="before")
    @classmethod
    def _is_named_after_its_fuel(cls, given: Any) -> Any:
        is_unnamed = isinstance(given, dict) and not given.get("technology")
        has_fuel = is_unnamed and isinstance(given.get("fuel"), str)
        return given | {"technology": given["fuel"]} if has_fuel else given


class Generator(Trader):
    """A power plant. Its payoff is its revenue less its costs."""

    Settings: ClassVar[type[GeneratorSettings]] = GeneratorSettings
    settings: GeneratorSettings


class ConsumerSettings(LoadSettings, TraderSettings):
    asset_class, expectations = Load, ("demand",)

    expected_demand: Power | None = Field(None, exclude_if=is_unset)
    """The `demand` that the consumer bids day-ahead, if it has a `real_time_market`. By default,
    the true demand."""
    max_share: float = Field(0.5, ge=0, le=1)
    """The greatest share of the consumer's demand that its strategy may offer as reserve."""
    seasons: tuple[Annotated[int, Field(gt=0, lt=YEAR)], ...] = (56, 119, 210, 301)
    """The days of a 364-day year on which a new season begins. In a `day-ahead-iso`, a learner
    starts learning again in each season."""
    reward: Literal["surplus", "gain"] = "surplus"
    """The consumer's payoff in a `day-ahead-iso`. `surplus` is its whole surplus. `gain` counts
    only the change that comes from offering reserve."""

    @model_validator(mode="after")
    def _is_within_its_limit(self) -> Self:
        if (self.responsive_share or 0) > self.max_share:
            fault = (
                f"must not exceed `max_share`, which is {self.max_share:g}. Lower this share, or "
                "raise `max_share`"
            )
            raise SettingError(fault, "responsive_share")
        return self

    def _in_market(self, market: AgentSettings) -> Self:
        if "marginal_utility" in self.model_fields_set:
            return self
        return self.model_copy(update={"marginal_utility": market._price_cap()})


class Consumer(Trader):
    """A load in a wholesale market. Its payoff is its utility minus its payments."""

    Settings = ConsumerSettings
    settings: ConsumerSettings


class StorageSettings(StoreSettings, TraderSettings):
    asset_class, default_technology = Store, "storage"
    day_ahead_only = ("cyclic",)

    @model_validator(mode="after")
    def _plans_with_all_its_costs(self) -> Self:
        if self.discharge_cost and self.forecast:
            fault = (
                "a store that plans with a `forecast` cannot have a `discharge_cost`. Remove one "
                "of the two"
            )
            raise SettingError(fault, "discharge_cost")
        return self


class Storage(Trader):
    """A battery or reservoir. It sells above the value of its stored energy, and buys below.

    Its payoff is its revenue, less its purchases and the worth of the energy that it gave up.
    """

    Settings = StorageSettings
    settings: StorageSettings
    asset: Store

    def close_round(self, ctx: Context) -> None:
        super().close_round(ctx)
        ctx.record(
            STORES, [StoreRow(period, *row) for period, row in enumerate(self.asset.history)]
        )
        self.asset.history.clear()


class ThermalUnitSettings(GeneratorSettings):
    committable: bool = True


class ThermalUnit(Generator):
    """A `generator` with `committable: true`."""

    Settings = ThermalUnitSettings


class ReserveGeneratorSettings(GeneratorSettings):
    reserve_capacity: float = Field(ge=0)

    @model_validator(mode="after")
    def _reserve_fits(self) -> Self:
        if self.reserve_capacity > (most := max(values_of(self.capacity))):
            mend = f"must not exceed the capacity, which is {most:g} MW"
            raise SettingError(mend, "reserve_capacity")
        return self


class ReserveGenerator(Generator):
    """A `generator` that must name its `reserve_capacity`."""

    Settings = ReserveGeneratorSettings


class ResponsiveDemandSettings(ConsumerSettings):
    responsive_share: float = Field(0.1, ge=0, le=1)
    demand: Demand = Field(
        validation_alias=AliasChoices("load", "demand"), serialization_alias="load"
    )
    marginal_utility: Price = Field(
        500.0,
        validation_alias=AliasChoices("benefit", "marginal_utility"),
        serialization_alias="benefit",
    )
    reward: Literal["surplus", "gain"] = "gain"

    def _in_market(self, market: AgentSettings) -> Self:
        return self


class ResponsiveDemand(Consumer):
    """A `consumer` with `responsive_share: 0.1`, `benefit: 500` and `reward: gain`."""

    Settings = ResponsiveDemandSettings
