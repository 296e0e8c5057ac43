"""Costs that no participant pays, so that a lost message never makes a market look cheaper.

No agent knows them, since they follow from every asset's true costs. So they are worked out beside
the run, from the scenario and the finished rounds' rows, and count in the operators' payoffs.
"""

from collections import defaultdict
from collections.abc import Iterator

from actors.runtime.journal import Journal
from bidwire.unbilled.charges import Agents, Charge, rows_of
from protocols.records import IMBALANCES, PAYOFFS, PROCUREMENT, REDISPATCH, UNBILLED
from scenarios.schema import Scenario

_LEAST = 1e-6  # in money: less is the solver's rounding
_TOO_CHEAP = "imbalance_price is below the true cost of supply, so the operator bears the rest"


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
    if (
        journal.rows.get(IMBALANCES.name)
        or any(row.overload_left for _, _, row in rows_of(journal, REDISPATCH))
        or any(row.shortfall for _, _, row in rows_of(journal, PROCUREMENT))
    ):
        from bidwire.unbilled import day_ahead, hourly, shortfalls  # most runs need no such solver

        agents: Agents = {settings.id: settings for _, settings in scenario.blueprints}
        for kind in hourly, day_ahead, shortfalls:
            yield from kind.charges(agents, scenario.header.hours, journal)
