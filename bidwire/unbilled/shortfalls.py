"""What an operator could not buy counts at the most that any offer could have asked for it."""

import math
from collections.abc import Iterator

from actors.operators.energy_auction import EnergyAuctionSettings
from actors.operators.joint_iso import JointIsoSettings
from actors.operators.tso import TsoSettings
from actors.participants.seller import SellerSettings
from actors.runtime.journal import Journal
from bidwire.unbilled.charges import Agents, Charge, rows_of
from protocols.records import PROCUREMENT


def charges(agents: Agents, hours: int, journal: Journal) -> Iterator[Charge]:
    """A MW of reserve can also displace a MW of energy, so it counts at both caps."""
    for day, name, row in rows_of(journal, PROCUREMENT):
        operator, cause = agents[name], f"{row.product} shortfall"
        if row.shortfall and isinstance(operator, JointIsoSettings):
            price = operator.price_cap + operator.reserve_price_cap * (row.product == "reserve")
            yield Charge(day, name, row.period, cause, price * row.shortfall)
        elif row.shortfall and isinstance(operator, TsoSettings):
            least, step = operator.min_quantity, operator.quantity_step
            pair = least + step * max(0, math.ceil((row.shortfall - least) / step))
            price = operator.price_cap + _energy_cap(agents, name)
            yield Charge(day, name, row.period, cause, price * pair * hours)


def _energy_cap(agents: Agents, tso: str) -> float:
    sellers = (own for own in agents.values() if isinstance(own, SellerSettings))
    markets = (agents[seller.market] for seller in sellers if seller.reserve_market == tso)
    return max((m.price_cap for m in markets if isinstance(m, EnergyAuctionSettings)), default=0)
