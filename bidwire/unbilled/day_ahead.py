"""What it would have cost a day-ahead market to serve the demand whose bids never reached it."""

from collections import defaultdict
from collections.abc import Iterator

from actors.operators.day_ahead_settings import DayAheadSettings
from actors.participants.responsive_demand import ResponsiveDemandSettings
from actors.participants.thermal_unit import ThermalUnitSettings
from actors.runtime.journal import Journal
from bidwire.unbilled.charges import Agents, Charge, members, rows_of
from protocols.records import IMBALANCES
from solvers.day_ahead.clearing import clear
from solvers.day_ahead.data import Status


def charges(agents: Agents, hours: int, journal: Journal) -> Iterator[Charge]:
    paid = defaultdict[tuple[int, str], dict[str, float]](dict)
    for day, name, row in rows_of(journal, IMBALANCES):
        if isinstance(demand := agents[name], ResponsiveDemandSettings):
            bills = paid[day, demand.market]
            bills[name] = bills.get(name, 0.0) + row.payment
    for (day, name), bills in paid.items():
        if isinstance(iso := agents[name], DayAheadSettings):
            cost = _cost_of_supply(agents, iso, day, set(bills))
            yield Charge(day, name, 0, "imbalance", cost - sum(sorted(bills.values())))


def _cost_of_supply(agents: Agents, iso: DayAheadSettings, day: int, lost: set[str]) -> float:
    """With the units already running, or after the first day at rest, whichever costs more."""
    units = (own for own in members(agents, ThermalUnitSettings, iso.id) if not own.is_out(day))
    offers = {unit.id: unit.offer(day, unit.steps()) for unit in units}
    bids = {
        own.id: own.bid(day, [own.responsive_share * (own.id not in lost)] * len(own.loads(day)))
        for own in members(agents, ResponsiveDemandSettings, iso.id)
        if not own.is_out(day)
    }

    def cost(names: set[str], are_on: bool) -> float:
        statuses = [Status(are_on)] * len(offers)
        return clear(iso.day(offers, statuses, [bids[n] for n in sorted(names)]), iso.gap).cost

    return max(cost(set(bids), on) - cost(set(bids) - lost, on) for on in {True, not day})
