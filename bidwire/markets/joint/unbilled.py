"""What the operator could not buy counts at the most that any offer could have asked for it."""

from collections import defaultdict
from collections.abc import Iterator

from actors.clock import Clock
from actors.operators.joint_iso import JointIsoSettings
from actors.runtime.journal import Journal
from bidwire.unbilled import Agents, Charge, rows_of
from protocols.records import IMBALANCES, PROCUREMENT

OPERATOR = JointIsoSettings


def charges(agents: Agents, clock: Clock, journal: Journal) -> Iterator[Charge]:
    """A MW of reserve can also displace a MW of energy, so it counts at both caps."""
    for day, name, row in rows_of(journal, PROCUREMENT):
        if row.shortfall and isinstance(iso := agents[name], JointIsoSettings):
            price = iso.price_cap + iso.reserve_price_cap * (row.product == "reserve")
            cost = price * row.shortfall * clock.period_hours
            yield Charge(day, name, row.period, f"{row.product} shortfall", cost)
    unpaid: defaultdict[tuple[int, str, int], float] = defaultdict(float)
    for day, name, (period, quantity, payment) in sorted(rows_of(journal, IMBALANCES)):
        if isinstance(
            own := agents.get(agents[name].contacts().get("market", "")), JointIsoSettings
        ):
            unpaid[day, own.id, period] += (
                own.price_cap * max(quantity, 0.0) * clock.period_hours - payment
            )
    yield from (Charge(*key, "imbalance", cost) for key, cost in unpaid.items())
