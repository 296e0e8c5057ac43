"""The day-ahead ISO's entry: its rules, and the scenarios that it secures the system against."""

from collections.abc import Mapping, Sequence
from math import ceil
from operator import not_
from typing import Annotated, Any, Literal, Protocol, Self, runtime_checkable

from pydantic import Field, ValidationInfo, field_validator, model_validator

from actors.agent import AgentSettings
from actors.clock import MINUTES
from actors.operators.auction import ReserveSettings, TimedSettings
from actors.operators.grid_settings import SecureSettings
from actors.settings import (
    Name,
    Power,
    Series,
    SettingError,
    Settings,
    derived,
    files_of,
    is_unset,
    mean_over,
    rows_or_file,
    suggest,
    values_of,
)
from protocols.day_ahead import DayAheadCall
from protocols.message import DAY_HOURS
from solvers.day_ahead.data import Day, Demand, Network, Requirement, Scenario, Status, Stock, Unit
from solvers.ties import PriceRule


@runtime_checkable
class _Plant(Protocol):
    minimum: Series
    slowness: float


class ScenarioSettings(Settings):
    """An outage or a load error that may happen. With the remaining probability, none happens."""

    probability: float = Field(gt=0, le=1)
    """The probability of this scenario in each period."""
    outage: Name | None = None
    """The id of the unit that fails."""
    load_error: float = Field(0.0, ge=-1, le=1)
    """How far the load lies above its forecast, as a share: 0.02 is 2%."""


class RequirementSettings(Settings):
    """Reserve that the system, or a part of it, must hold."""

    id: Name
    """The requirement's name in the results."""
    requirement: Power
    """The reserve to hold, in MW. A MW of reserve counts towards every requirement that has its
    direction and includes its node."""
    direction: Literal["up", "down"] = "up"
    """Whether the reserve raises output or lowers it."""
    nodes: tuple[Name, ...] = ()
    """The nodes whose reserve counts towards this requirement. By default, all nodes."""
    shortfall_price: float = Field(1000.0, ge=0, le=1e5)
    """The most that the operator pays for one more MW of reserve, per hour. If reserve costs more,
    the operator leaves part of the requirement unmet."""


class DayAheadSettings(SecureSettings, ReserveSettings, TimedSettings):
    closes_each_period = False
    _real_time: str | None = None  # the market that dispatches its commitment

    scenarios: Annotated[
        tuple[ScenarioSettings, ...], rows_or_file("probability", ScenarioSettings)
    ] = ()
    """A list of scenarios (outages and load errors), or `{file: scenarios.csv}`. Without scenarios,
    the market is a plain unit commitment."""
    reserves: tuple[RequirementSettings, ...] = Field((), exclude_if=not_)
    """A list of reserve requirements. Use either these or `scenarios`, not both."""
    value_of_lost_load: float = Field(3000.0, gt=0, le=1e7)
    """The cost of load that is not served, per MWh. It is also the highest price that a bid may
    have."""
    gap: float = Field(1e-4, ge=0, le=1)
    """The optimality gap: the share by which a day's expected cost may exceed the lowest possible
    cost. 0.01 is 1%."""
    most_dives: int | None = Field(None, ge=1, exclude_if=is_unset)
    """End the search for a commitment after this many dives (attempts), even if it has not reached
    `gap`. It needs a grid or `reserves`. By default there is no limit."""
    cover_load: bool = True
    """Commit enough capacity for all load, even if shedding load would cost less, except where that
    would force a surplus of energy."""
    price_rule: PriceRule = "highest"
    """Which price the market publishes when a range of prices would clear it."""
    look_ahead_hours: int | None = Field(None, ge=0, le=168)
    """How many hours beyond the end of the round the operator plans. By default, as many as its
    slowest plant needs."""
    period_minutes: int | None = Field(None, exclude_if=is_unset)
    """The length of the day-ahead periods, in minutes, when a `real-time-iso` follows this market.
    By default 60."""
    run_periods: int = derived(0)

    def _price_cap(self) -> float:
        return self.value_of_lost_load

    @model_validator(mode="before")
    @classmethod
    def _as_it_ran(cls, given: Any, info: ValidationInfo) -> Any:
        """No run looked ahead before this setting existed, and a stored one must repeat."""
        is_stored = isinstance(given, dict) and info.context and files_of(info).is_stored
        return {"look_ahead_hours": 0} | given if is_stored else given

    @field_validator("run_periods")
    @classmethod
    def _from_the_run(cls, _: int, info: ValidationInfo) -> int:
        return files_of(info).periods if info.context else 0

    @model_validator(mode="after")
    def _has_room_for_its_scenarios(self) -> Self:
        if (total := sum(scenario.probability for scenario in self.scenarios)) > 1 + 1e-9:
            fault = (
                f"the probabilities of the scenarios add up to {total:g}. They must add up to 1 "
                "or less"
            )
            raise SettingError(fault, "scenarios")
        if self.period_minutes not in (None, *MINUTES):
            raise SettingError(
                f"must be 5, 15, 30 or 60. It is {self.period_minutes}", "period_minutes"
            )
        if self.most_dives and not self.is_nodal:
            raise SettingError(
                "this setting has no effect without a grid or `reserves`. Remove it", "most_dives"
            )
        if self.scenarios and self.is_nodal:
            fault = "`scenarios` work only in a market without a grid and without `reserves`"
            raise SettingError(f"{fault}. Remove them, and give `reserves` instead", "scenarios")
        for number, need in enumerate(self.reserves):
            if need.id in (other.id for other in self.reserves[:number]):
                fault = f"two requirements are called '{need.id}'. Rename one"
                raise SettingError(fault, "reserves", number, "id")
        return self

    @property
    def is_nodal(self) -> bool:
        """Whether it posts a price for each node. With `reserves` alone, it has one node."""
        return bool(self.branches or self.nodes or self.reserves)

    @property
    def span(self) -> int:
        """How many of the scenario's periods make one of its own."""
        return (self.period_minutes or 60) // self.run_clock.minutes if self._real_time else 1

    def admit(self, members: Mapping[str, AgentSettings]) -> Self:
        plants = {name: own for name, own in members.items() if isinstance(own, _Plant)}
        units = [name for name, own in plants.items() if min(values_of(own.minimum)) >= 0]
        for number, scenario in enumerate(self.scenarios):
            if scenario.outage is not None and scenario.outage not in units:
                fault = f"'{scenario.outage}' is not a unit of this market."
                path = self.id, "scenarios", number, "outage"
                raise SettingError(f"{fault} {suggest(scenario.outage, units)}", *path)
        admitted = super().admit(members) if self.is_nodal else self
        known = admitted.numbered_nodes()
        for number, need in enumerate(self.reserves):
            for node in (node for node in need.nodes if node not in known):
                fault = f"'{node}' is not a node of this market. {suggest(node, known)}"
                raise SettingError(fault, self.id, "reserves", number, "nodes")
        hours = self.look_ahead_hours
        if hours is None:
            hours = min(ceil(max((own.slowness for own in plants.values()), default=0)), DAY_HOURS)
        admitted = admitted.model_copy(update={"look_ahead_hours": hours})
        admitted._real_time = self._real_time_market(members)
        return admitted

    def _real_time_market(self, members: Mapping[str, AgentSettings]) -> str | None:
        markets = [name for name, own in members.items() if isinstance(own, SecureSettings)]
        if not markets:
            if self.period_minutes not in (None, self.run_clock.minutes):
                fault = (
                    "this can differ from the scenario's period length only if a `real-time-iso` "
                    "follows this market"
                )
                raise SettingError(
                    f"{fault}. Add a `real-time-iso`, or remove this setting",
                    self.id,
                    "period_minutes",
                )
            return None
        first, *others = markets
        if others:
            raise SettingError(
                f"'{first}' is already the real-time market of '{self.id}', which can have only "
                "one. Remove one of the two",
                others[0],
                "market",
            )
        if self.scenarios:
            fault = (
                f"the real-time market '{first}' dispatches what really happens, so `scenarios` "
                "would never be used"
            )
            raise SettingError(f"{fault}. Give `reserves` instead", self.id, "scenarios")
        if (self.period_minutes or 60) < self.run_clock.minutes:
            mend = (
                "must be at least the scenario's period length, which is "
                f"{self.run_clock.minutes} minutes"
            )
            raise SettingError(mend, self.id, "period_minutes")
        for name, own in members.items():
            if name != first and own.contacts().get("real_time_market") != first:
                fault = f"this is missing. Every trader in '{self.id}' must also join '{first}'"
                raise SettingError(
                    f"{fault}: add `real_time_market: {first}`", name, "real_time_market"
                )
        return first

    def look_ahead(self, day: int) -> int:
        """In the scenario's periods. The horizon ends with the run, beyond which lie no data."""
        left = self.run_periods - self.run_clock.span(day).stop
        return max(0, min((self.look_ahead_hours or 0) * 60 // self.run_clock.minutes, left))

    def call(self, day: int, gate_closure: int = 0) -> DayAheadCall:
        rules = {"price_cap": self.value_of_lost_load, "response_minutes": self.response_minutes}
        rules |= {"look_ahead": self.look_ahead(day), "is_nodal": self.is_nodal}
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
        self, day: int, offers: Mapping[str, Any], statuses: Sequence[Status], bids: Sequence[Any]
    ) -> Day:
        """The clearing problem of the units' offers and demand's bids, in its own periods."""
        periods = self.run_clock.span(day)
        starts = range(periods.start, periods.stop + self.look_ahead(day), self.span)
        units = (Unit(*map(vars(offer).__getitem__, Unit._fields)) for offer in offers.values())
        nodes = [bid.node for bid in (*offers.values(), *bids)]
        return Day(
            len(starts),
            tuple(
                unit._replace(stock=Stock(*unit.stock)) if unit.stock else unit for unit in units
            ),
            tuple(statuses),
            tuple(Demand(*map(vars(bid).__getitem__, Demand._fields)) for bid in bids),
            tuple(self.scenarios_of(list(offers)).values()),
            self.value_of_lost_load,
            self.cover_load,
            period_hours=self.span * self.run_clock.minutes / 60,
            network=self._network(starts, nodes) if self.is_nodal else None,
            look_ahead=self.look_ahead(day) // self.span,
            most_dives=self.most_dives,
        )

    def _network(self, starts: range, nodes: Sequence[str]) -> Network:
        """Each of its periods has the limits of its start, and the mean of each requirement."""
        number, spans = self.numbered_nodes(), [range(t, t + starts.step) for t in starts]
        needs = (
            Requirement(
                ("up", "down").index(need.direction),
                tuple(mean_over(need.requirement, span) for span in spans),
                tuple(number[node] for node in need.nodes or number),
                need.shortfall_price,
            )
            for need in self.reserves
        )
        grids = (
            tuple(map(self.grid, starts))
            if self.has_varying_limits
            else (self.grid(),) * len(starts)
        )
        return Network(grids, tuple(map(number.__getitem__, nodes)), tuple(needs), self.is_secure)
