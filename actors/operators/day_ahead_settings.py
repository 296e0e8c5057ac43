"""The day-ahead ISO's entry: its rules, and the scenarios that it secures the system against."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Protocol, Self, runtime_checkable

from pydantic import Field, model_validator

from actors.agent import AgentSettings
from actors.operators.auction import ReserveSettings, TimedSettings
from actors.settings import Name, Series, SettingError, Settings, rows_or_file, suggest, values_of
from protocols.auction import SealedBid
from protocols.day_ahead import DayAheadCall
from protocols.message import DAY_HOURS
from solvers.day_ahead.data import Day, Demand, Scenario, Status, Unit
from solvers.ties import PriceRule


@runtime_checkable
class _Plant(Protocol):
    minimum: Series


class ScenarioSettings(Settings):
    """One way for a period to go wrong. The probability that is left over is that of none."""

    probability: float = Field(gt=0, le=1)
    """Its chance in each period."""
    outage: Name | None = None
    """The id of the unit that fails."""
    load_error: float = Field(0.0, ge=-1, le=1)
    """How far the load lies above its forecast, as a share: 0.02 is 2%."""


class DayAheadSettings(ReserveSettings, TimedSettings):
    closes_each_period = False

    scenarios: Annotated[
        tuple[ScenarioSettings, ...], rows_or_file("probability", ScenarioSettings)
    ] = ()
    """A list of scenarios, or `{file: scenarios.csv}`. With none, it is plain unit commitment."""
    value_of_lost_load: float = Field(3000.0, gt=0, le=1e5)
    """The cost of curtailment, and the most that a bid may name, per MWh."""
    gap: float = Field(1e-4, ge=0, le=1)
    """The share by which a day's expected cost may exceed the least that is possible."""
    cover_load: bool = True
    """Commit capacity for all load, even if shedding costs less, but never force a surplus."""
    price_rule: PriceRule = "highest"
    """Which prices to post where several are valid."""

    @model_validator(mode="after")
    def _has_room_for_its_scenarios(self) -> Self:
        if (total := sum(scenario.probability for scenario in self.scenarios)) > 1 + 1e-9:
            fault = f"their probabilities add up to {total:g}. Make that 1 or less"
            raise SettingError(fault, "scenarios")
        return self

    def check_round(self, hours: int) -> None:
        if hours != DAY_HOURS:
            raise SettingError("it clears a day at a time: set `round_length: day`", "kind")

    def admit(self, members: Mapping[str, AgentSettings]) -> Self:
        units = [
            name
            for name, own in members.items()
            if isinstance(own, _Plant) and min(values_of(own.minimum)) >= 0
        ]
        for number, scenario in enumerate(self.scenarios):
            if scenario.outage is not None and scenario.outage not in units:
                fault = f"'{scenario.outage}' is not a unit of this market."
                path = self.id, "scenarios", number, "outage"
                raise SettingError(f"{fault} {suggest(scenario.outage, units)}", *path)
        return self

    def call(self, day: int, gate_closure: int = 0) -> DayAheadCall:
        rules = {"price_cap": self.value_of_lost_load, "response_minutes": self.response_minutes}
        return DayAheadCall(round=day, period=0, gate_closure=gate_closure, **rules)

    def scenarios_of(self, units: Sequence[str]) -> dict[int, Scenario]:
        """Those in which something goes wrong for these units, by their place in the list."""
        place = {name: number for number, name in enumerate(units)}
        found = {
            number: Scenario(given.probability, place.get(given.outage or ""), given.load_error)
            for number, given in sorted(enumerate(self.scenarios), key=lambda pair: repr(pair[1]))
        }
        return {k: s for k, s in found.items() if s.outage is not None or s.load_error}

    def day(
        self, offers: Mapping[str, SealedBid], statuses: Sequence[Status], bids: Sequence[SealedBid]
    ) -> Day:
        """The clearing problem of the units' offers and demand's bids."""
        return Day(
            self.run_clock.periods,
            tuple(Unit(*map(vars(offer).__getitem__, Unit._fields)) for offer in offers.values()),
            tuple(statuses),
            tuple(Demand(*map(vars(bid).__getitem__, Demand._fields)) for bid in bids),
            tuple(self.scenarios_of(list(offers)).values()),
            self.value_of_lost_load,
            self.cover_load,
            period_hours=self.run_clock.period_hours,
        )
