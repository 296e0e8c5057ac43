"""Costs that no participant pays, so that a lost message never makes a market look cheaper.

No agent knows them, since they follow from every asset's true costs. So they are worked out beside
the run, from the scenario and the finished rounds' rows, and count in the operators' payoffs.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeVar

from actors.agent import AgentSettings
from actors.participants.participant import ParticipantSettings
from actors.runtime.journal import Journal
from bidwire import markets
from protocols.records import IMBALANCES, PAYOFFS, UNBILLED, Row, Table
from scenarios.schema import Scenario

Agents = Mapping[str, AgentSettings]
Member = TypeVar("Member", bound=ParticipantSettings)
_LEAST = 1e-6  # in money: less is the solver's rounding
_TOO_CHEAP = "imbalance_price is below the true cost of supply, so the operator bears the rest"


class Charge(NamedTuple):
    round: int
    operator: str
    period: int
    cause: str
    cost: float


def rows_of(journal: Journal, table: Table[Row]) -> Iterator[tuple[int, str, Row]]:
    """Each row, with its round and its author."""
    for day, author, *fields in journal.rows.get(table.name, ()):
        yield day, author, table.row(*fields)


def members(agents: Agents, kind: type[Member], market: str) -> list[Member]:
    return [own for own in agents.values() if isinstance(own, kind) and own.market == market]


def add_unbilled(scenario: Scenario, journal: Journal) -> None:
    """Add them to a journal of whole rounds."""
    totals = defaultdict[tuple[int, str], float](float)
    for day, operator, period, cause, exact in sorted(_charges(scenario, journal)):
        if (cost := round(exact, 7)) > _LEAST:
            journal.rows_of(UNBILLED).append((day, operator, period, cause, cost))
            totals[day, operator] += cost
            if cause == "imbalance":
                line = {"level": "warning", "event": _TOO_CHEAP, "agent": operator, "round": day}
                journal.log.append(line | {"period": period, "cost": cost})
    if totals and scenario.header.record != "prices":
        rows = journal.rows_of(PAYOFFS)
        payoffs = {(day, agent): payoff for day, agent, payoff in rows}
        payoffs |= {key: payoffs.get(key, 0.0) - cost for key, cost in totals.items()}
        rows[:] = [(*key, payoff) for key, payoff in payoffs.items()]


def _charges(scenario: Scenario, journal: Journal) -> Iterator[Charge]:
    """Whatever a market leaves unserved or overloaded is an imbalance, or else it warns of it."""
    has_imbalance = journal.rows.get(IMBALANCES.name) or IMBALANCES.name in journal.packed_rows
    if has_imbalance or any(line["level"] == "warning" for line in journal.log):
        journal.unpack_rows()
        agents: Agents = {settings.id: settings for _, settings in scenario.blueprints}
        for market in markets.parts("unbilled"):
            if any(isinstance(own, market.OPERATOR) for own in agents.values()):
                yield from market.charges(agents, scenario.header.clock, journal)
