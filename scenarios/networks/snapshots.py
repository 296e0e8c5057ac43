"""A network's snapshots as a scenario's periods."""

from typing import Any, NamedTuple

import pandas as pd

from actors.clock import MINUTES
from scenarios.world import HOURS

_AHEAD_HOURS = 24


class Snapshots(NamedTuple):
    """PyPSA takes a snapshot's weighting as its length. One of several hours is held that long."""

    number: int
    hours: float  # of each
    start: pd.Timestamp | None  # only if their times are as far apart as they are long

    @classmethod
    def of(cls, network: Any) -> "Snapshots":
        times, hours = network.snapshots, float(network.snapshot_weightings["stores"].iloc[0])
        is_timed = isinstance(times, pd.DatetimeIndex) and times[0] == times[0].floor("min")
        if not (
            is_timed
            and ((times[1:] - times[:-1]).total_seconds().round() == round(3600 * hours)).all()
        ):
            return cls(len(times), hours, None)
        return cls(len(times), hours, times[0] if times.tz else times[0].tz_localize("UTC"))

    @property
    def minutes(self) -> int:
        """Of a period."""
        return min(round(60 * self.hours), 60)

    @property
    def periods_each(self) -> int:
        return max(round(self.hours), 1)

    @property
    def total_hours(self) -> int:
        return round(self.number * self.hours)

    @property
    def fit(self) -> bool:
        """Whether they make whole periods, and whole hours together."""
        is_whole = abs(self.minutes * self.periods_each - 60 * self.hours) < 0.01
        return is_whole and self.minutes in MINUTES and not self.number * self.minutes % 60

    def round_hours(self, is_linked: bool) -> int:
        """Snapshots that depend on each other clear together, up to a week of them."""
        if not is_linked or self.total_hours <= HOURS["week"]:
            return self.total_hours if is_linked else 1
        return max(k for k in range(1, HOURS["day"] + 1) if not self.total_hours % k)

    def look_ahead_hours(self) -> int:
        return 0 if self.total_hours <= HOURS["week"] else _AHEAD_HOURS

    def calendar(self, is_linked: bool) -> dict[str, Any]:
        length = self.round_hours(is_linked)
        found: dict[str, Any] = (
            {} if self.start is None else {"start": self.start.isoformat(timespec="minutes")}
        )
        found |= {"period_minutes": self.minutes} if self.minutes != 60 else {}
        name = next((name for name, hours in HOURS.items() if hours == length), length)
        return found | {"round_length": name, "rounds": self.total_hours // length}

    def table(self, columns: dict[str, Any]) -> pd.DataFrame:
        """With a row for each period."""
        frame = pd.DataFrame({name: own.repeat(self.periods_each) for name, own in columns.items()})
        if self.start is not None:
            times = pd.date_range(self.start, periods=len(frame), freq=f"{self.minutes}min")
            frame.insert(0, "time", [time.isoformat(timespec="minutes") for time in times])
        return frame
