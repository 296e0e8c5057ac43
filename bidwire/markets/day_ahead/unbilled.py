"""What it would have cost a day-ahead market to serve the demand whose bids never reached it."""

from collections import defaultdict
from collections.abc import Iterator

from actors.clock import Clock
from actors.operators.day_ahead_settings import DayAheadSettings
from actors.participants.assets.load import Load
from actors.participants.assets.plant import Plant
from actors.participants.assets.store import Store
from actors.participants.bidders.day_ahead import unit_offer
from actors.participants.bidders.day_ahead_demand import demand_bid
from actors.participants.traders import (
    ConsumerSettings,
    GeneratorSettings,
    StorageSettings,
)
from actors.runtime.journal import Journal
from bidwire.unbilled import Agents, Charge, members, rows_of
from protocols.records import IMBALANCES, STORES, StoreRow
from solvers.day_ahead.clearing import clear
from solvers.day_ahead.data import Status
from solvers.day_ahead.horizon import first_periods

OPERATOR = DayAheadSettings


def charges(agents: Agents, clock: Clock, journal: Journal) -> Iterator[Charge]:
    paid = defaultdict[tuple[int, str], dict[str, float]](dict)
    for day, name, row in rows_of(journal, IMBALANCES):
        if isinstance(demand := agents[name], ConsumerSettings) and not demand.real_time_market:
            bills = paid[day, demand.market]
            bills[name] = bills.get(name, 0.0) + row.payment
    firsts = {(day, name): row for day, name, row in rows_of(journal, STORES) if not row.period}
    for (day, name), bills in paid.items():
        if isinstance(iso := agents[name], DayAheadSettings):
            cost = _cost_of_supply(agents, iso, day, set(bills), firsts)
            yield Charge(day, name, 0, "imbalance", cost - sum(sorted(bills.values())))


def _cost_of_supply(
    agents: Agents,
    iso: DayAheadSettings,
    day: int,
    lost: set[str],
    firsts: dict[tuple[int, str], StoreRow],
) -> float:
    """With the units already running, or after the first day at rest, whichever costs more."""
    call, clock = iso.call(day), iso.run_clock
    units = (own for own in members(agents, GeneratorSettings, iso.id) if not own.is_out(day))
    offers = {own.id: unit_offer(Plant(own), own, call) for own in units}
    for settings in (
        own for own in members(agents, StorageSettings, iso.id) if not own.is_out(day)
    ):
        store = Store(settings)
        if row := firsts.get((day, settings.id)):  # back to its level at the start of the day
            taken = row.output * (1 if row.output > 0 else settings.efficiency)
            store.level = row.level + clock.period_hours * (row.spilled + taken - row.inflow)
        offers[settings.id] = unit_offer(store, settings, call)
    bids = {}
    for own in (own for own in members(agents, ConsumerSettings, iso.id) if not own.is_out(day)):
        shares = [(own.responsive_share or 0.0) * (own.id not in lost)] * clock.periods
        bids[own.id] = demand_bid(Load(own), own, call, shares)

    def cost(names: set[str], are_on: bool) -> float:
        statuses = [Status(are_on)] * len(offers)
        plan = iso.day(day, offers, statuses, [bids[name] for name in sorted(names)])
        return first_periods(plan, clear(plan, iso.gap), clock.periods)[1].cost

    return max(cost(set(bids), on) - cost(set(bids) - lost, on) for on in {True, not day})
