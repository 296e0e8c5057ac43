"""Reserve that the TSO could not buy counts at the most that any pair could have asked for it."""

import math
from collections.abc import Iterator

from actors.clock import Clock
from actors.operators.day_ahead_settings import DayAheadSettings
from actors.operators.energy_auction import EnergyAuctionSettings
from actors.operators.joint_iso import JointIsoSettings
from actors.operators.tender import TsoSettings
from actors.runtime.journal import Journal
from bidwire.unbilled import Agents, Charge, rows_of
from protocols.records import PROCUREMENT

OPERATOR = TsoSettings


def charges(agents: Agents, clock: Clock, journal: Journal) -> Iterator[Charge]:
    """A MW of reserve can also displace a MW of energy, so it counts at both caps."""
    for day, name, row in rows_of(journal, PROCUREMENT):
        if row.shortfall and isinstance(tso := agents[name], TsoSettings):
            least, step = tso.min_quantity, tso.quantity_step
            pair = least + step * max(0, math.ceil((row.shortfall - least) / step))
            price = tso.price_cap + max(_energy_caps(agents, name), default=0)
            yield Charge(day, name, row.period, "reserve shortfall", price * pair * clock.hours)


def _energy_caps(agents: Agents, tso: str) -> Iterator[float]:
    for contacts in (own.contacts() for own in agents.values()):
        market = agents[contacts["market"]] if contacts.get("reserve_market") == tso else None
        if isinstance(market, EnergyAuctionSettings | JointIsoSettings):
            yield market.price_cap
        elif isinstance(market, DayAheadSettings):
            yield market.value_of_lost_load
