"""How a run's rounds are cut into delivery periods, and when those lie."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from math import ceil

MINUTES = (5, 15, 30, 60)  # that a period can last


@dataclass(frozen=True)
class Clock:
    """Without a `start`, periods have no dates."""

    hours: int = 1  # of a round
    minutes: int = 60  # of a period
    start: datetime | None = None
    zone: str | None = None  # of times that name no offset; by default that of `start`

    @property
    def periods(self) -> int:
        """How many a round has."""
        return self.hours * 60 // self.minutes

    @property
    def period_hours(self) -> float:
        """The MWh of one MW for a period."""
        return self.minutes / 60

    def periods_in(self, hours: float) -> int:
        """The fewest periods that last so long, and at least one."""
        return max(1, ceil(hours * 60 / self.minutes - 1e-9))

    def span(self, round: int, rounds: int = 1) -> range:
        """The periods of those rounds, counted from the start of the run."""
        return range(round * self.periods, (round + rounds) * self.periods)

    def date(self, minutes: float) -> str:
        """The time so long after the start, for a message."""
        assert self.start
        moment = self.start.astimezone(UTC) + timedelta(minutes=minutes)
        return moment.astimezone(self.start.tzinfo).isoformat(" ", "minutes")
