"""What it would have cost a day-ahead market to serve the demand whose bids never reached it."""

from collections import defaultdict
from collections.abc import Iterator

from actors.operators.day_ahead_settings import DayAheadSettings
from actors.participants.assets.load import Load
from actors.participants.assets.plant import Plant
from actors.participants.bidders.day_ahead import unit_offer
from actors.participants.bidders.day_ahead_demand import demand_bid
from actors.participants.traders import (
    ConsumerSettings,
    GeneratorSettings,
)
from actors.runtime.journal import Journal
from bidwire.unbilled import Agents, Charge, members, rows_of
from protocols.message import DAY_HOURS
from protocols.records import IMBALANCES
from solvers.day_ahead.clearing import clear
from solvers.day_ahead.data import Status


def charges(agents: Agents, hours: int, journal: Journal) -> Iterator[Charge]:
    paid = defaultdict[tuple[int, str], dict[str, float]](dict)
    for day, name, row in rows_of(journal, IMBALANCES):
        if isinstance(demand := agents[name], ConsumerSettings):
            bills = paid[day, demand.market]
            bills[name] = bills.get(name, 0.0) + row.payment
    for (day, name), bills in paid.items():
        if isinstance(iso := agents[name], DayAheadSettings):
            cost = _cost_of_supply(agents, iso, day, set(bills))
            yield Charge(day, name, 0, "imbalance", cost - sum(sorted(bills.values())))


def _cost_of_supply(agents: Agents, iso: DayAheadSettings, day: int, lost: set[str]) -> float:
    """With the units already running, or after the first day at rest, whichever costs more.

    Stores are left out, which errs on the dear side.
    """
    call = iso.call(day)
    units = (own for own in members(agents, GeneratorSettings, iso.id) if not own.is_out(day))
    offers = {own.id: unit_offer(Plant(own), call, own.segments) for own in units}
    bids = {}
    for own in (own for own in members(agents, ConsumerSettings, iso.id) if not own.is_out(day)):
        shares = [(own.responsive_share or 0.0) * (own.id not in lost)] * DAY_HOURS
        bids[own.id] = demand_bid(Load(own), call, own.segments, shares)

    def cost(names: set[str], are_on: bool) -> float:
        statuses = [Status(are_on)] * len(offers)
        return clear(iso.day(offers, statuses, [bids[n] for n in sorted(names)]), iso.gap).cost

    return max(cost(set(bids), on) - cost(set(bids) - lost, on) for on in {True, not day})
