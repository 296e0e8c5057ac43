"""What a shortfall would have cost: a buyer's at the cap, a seller's at the dearest plant."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

from actors.clock import Clock
from actors.operators.exchange import ExchangeSettings
from actors.participants.trader import TraderSettings
from actors.participants.traders import ConsumerSettings, GeneratorSettings
from actors.runtime.journal import Journal
from bidwire.unbilled import Agents, Charge, members, rows_of
from protocols.records import IMBALANCES, PRICES

OPERATOR = ExchangeSettings


def charges(agents: Agents, clock: Clock, journal: Journal) -> Iterator[Charge]:
    @cache
    def dearest(market: str, day: int) -> float:
        plants = members(agents, GeneratorSettings, market)
        return max((own.dearest(clock.span(day)) for own in plants), default=0.0)

    posted = defaultdict[tuple[int, str, int], float](float)
    for day, name, row in rows_of(journal, PRICES):
        posted[day, name, row.period] = max(posted[day, name, row.period], row.price)
    unpaid = defaultdict[tuple[int, str, int], float](float)
    for day, name, (period, quantity, payment) in sorted(rows_of(journal, IMBALANCES)):
        market = agents.get(agents[name].contacts().get("market", ""))
        is_billed = isinstance(own := agents[name], TraderSettings) and own.balancing_markets
        if quantity > 0 and isinstance(market, ExchangeSettings) and not is_billed:
            key, price = (day, market.id, period), market.price_cap
            if not isinstance(agents[name], ConsumerSettings):
                price = min(price, max(posted[key], dearest(market.id, day)))
            unpaid[key] += price * quantity * clock.period_hours - payment
    yield from (Charge(*key, "imbalance", cost) for key, cost in unpaid.items())
