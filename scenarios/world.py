"""The top-level settings that all agents share: the calendar, and the fuels."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, ValidationInfo, field_validator, model_validator

from actors.clock import MINUTES, Clock
from actors.participants.assets.fuel import Fuel
from actors.settings import Name, Series, SettingError, Settings, Zone, is_unset, series
from scenarios.inputs import Inputs

HOURS = {"hour": 1, "day": 24, "week": 168}
_MOST_HOURS = 1_000_000


def _length(given: Any, most: int) -> str | int:
    """By its name, if it has one."""
    if (text := str(given)) in HOURS:
        return text
    if not (text.isdecimal() and 1 <= int(text) <= most):
        mend = f"use 'hour', 'day' or 'week', or a whole number of hours up to {most:,}"
        raise ValueError(f"{mend}. It is '{given}'")
    return next((name for name, hours in HOURS.items() if hours == int(text)), int(text))


def _hours(length: str | int) -> int:
    return length if isinstance(length, int) else HOURS[length]


class Calendar(Settings):
    rounds: int = Field(1, ge=1, le=10**9)
    """How many rounds to run."""
    round_length: Literal["hour", "day", "week"] | int = "hour"
    """The length of a round: `hour`, `day`, `week`, or a number of hours. By default, `repeat`."""
    repeat: Literal["hour", "day", "week"] | int | None = Field(None, exclude_if=is_unset)
    """Use only the first `day`, `week` or number of hours of every series, and repeat it."""
    period_minutes: int = Field(60, exclude_if=lambda minutes: minutes == 60)
    """The length of a delivery period: 5, 15, 30 or 60."""
    start: datetime | None = Field(None, exclude_if=is_unset)
    """When the run starts, such as `2019-01-01T00:00+01:00`. Tables are then matched by time."""
    time_zone: Zone | None = Field(None, exclude_if=is_unset)
    """The zone of the results' times, and of times that have no offset, such as `Europe/Berlin`."""

    @classmethod
    def of(cls, document: Mapping[str, Any], context: Inputs | None = None) -> Self:
        """From those of a whole scenario's settings that are its own."""
        own = {key: value for key, value in document.items() if key in cls.model_fields}
        return cls.model_validate(own, context=context)

    @model_validator(mode="before")
    @classmethod
    def _repeats_one_round(cls, given: Any) -> Any:
        """A learner can compare its bids best if every round is the same."""
        if isinstance(given, dict) and "round_length" not in given:
            with suppress(ValueError):  # the mistake is then reported as that of `repeat`
                return given | {"round_length": _length(given.get("repeat"), HOURS["week"])}
        return given

    @field_validator("round_length", mode="before")
    @classmethod
    def _is_a_length(cls, given: Any) -> str | int:
        return _length(given, HOURS["week"])

    @field_validator("repeat", mode="before")
    @classmethod
    def _holds_whole_rounds(cls, given: Any, info: ValidationInfo) -> str | int | None:
        if given is None:
            return None
        length, each = _length(given, _MOST_HOURS), _hours(info.data.get("round_length", 1))
        if _hours(length) % each:
            raise ValueError(f"a round lasts {each} hours. Repeat a whole number of rounds")
        return length

    @field_validator("period_minutes")
    @classmethod
    def _divides_an_hour(cls, minutes: int) -> int:
        if minutes not in MINUTES:
            raise ValueError(f"a period lasts 5, 15, 30 or 60 minutes, and not {minutes}")
        return minutes

    @field_validator("start", mode="before")
    @classmethod
    def _is_a_time(cls, given: Any) -> datetime | None:
        try:
            found = given and datetime.fromisoformat(str(given).strip())
        except ValueError:
            found = None
        if given is not None and not (found and not found.second and 1700 < found.year < 2200):
            raise ValueError(
                f"write a date and a time such as 2019-01-01T00:00+01:00. It is '{given}'"
            )
        return found

    @model_validator(mode="after")
    def _has_a_real_start(self) -> Self:
        if self.start and not self.start.tzinfo and self.time_zone:
            local = self.start.replace(tzinfo=ZoneInfo(self.time_zone))
            if local.utcoffset() != local.replace(fold=1).utcoffset():
                fault = f"the clocks in {self.time_zone} change at this time"
                raise SettingError(f"{fault}. Add its offset, such as +01:00", "start")
        if self.start and self.rounds * self.hours > (2260 - self.start.year) * 8760:
            raise SettingError("the run would end after the year 2260. Run fewer", "rounds")
        return self

    @property
    def hours(self) -> int:
        """The length of a round."""
        return _hours(self.round_length)

    @property
    def cycle(self) -> int:
        """The periods after which all series repeat, or 0."""
        return _hours(self.repeat) * 60 // self.period_minutes if self.repeat else 0

    @property
    def clock(self) -> Clock:
        start, zone = self.start, ZoneInfo(self.time_zone) if self.time_zone else None
        if start:
            start = start if start.tzinfo else start.replace(tzinfo=zone or UTC)
            start = start.astimezone(zone or start.tzinfo)
        return Clock(self.hours, self.period_minutes, start, self.time_zone)


class World(Calendar):
    fuels: dict[Name, Fuel] = Field({}, exclude_if=lambda fuels: not fuels)
    """Each fuel's `price` and `emissions`, by its name."""
    co2_price: Annotated[Series, series(ge=0)] = Field(0.0, exclude_if=lambda price: price == 0)
    """The price of a tonne of CO2, which plants pay on their fuel's emissions."""

    def share_with(self, inputs: Inputs) -> None:
        taxed = {"co2_price": self.co2_price}
        inputs.fuels = {name: fuel.model_copy(update=taxed) for name, fuel in self.fuels.items()}


def set_calendar(document: Mapping[str, Any], inputs: Inputs) -> None:
    """It comes first, since every series is read by it."""
    calendar = Calendar.of(document)
    inputs.clock = calendar.clock
    inputs.periods = calendar.rounds * inputs.clock.periods
    inputs.cycle = calendar.cycle
