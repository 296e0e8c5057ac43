"""What an hour's imbalances and overloads would have cost in an energy market.

The hour is cleared at the true costs, with households and stores as they really were: first as it
should have been, then with the lines as wide as their flows, and then with the imbalances as free
supply. Each step saves what the next departure from the rules would truly have cost.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from actors.clock import Clock
from actors.operators.energy_auction import EnergyAuctionSettings
from actors.operators.grid_settings import GridSettings, ZoneSettings
from actors.operators.local_market import LocalMarketSettings
from actors.operators.redispatch_iso import RedispatchSettings
from actors.operators.tender import TsoSettings
from actors.participants.customer import CustomerSettings
from actors.participants.trader import TraderSettings
from actors.participants.traders import ConsumerSettings, GeneratorSettings
from actors.runtime.journal import Journal
from actors.settings import value_at, values_of
from bidwire.unbilled import Agents, Charge, members, rows_of
from protocols.auction import SYSTEM, Step
from protocols.local import LOADS, LoadRow
from protocols.records import FLOWS, IMBALANCES, STORES
from protocols.redispatch import REDISPATCH_HOURS
from solvers.grid import Grid
from solvers.nodal import NodalMarket, Order
from solvers.programme import InfeasibleError

OPERATOR = EnergyAuctionSettings


@dataclass
class _Hour:
    """What happened in one market. The keys are agents, and for `flows`, lines."""

    outside: list[tuple[str, float, float]] = field(default_factory=list)  # MW and payment
    loads: dict[str, LoadRow] = field(default_factory=dict)
    stores: dict[str, float] = field(default_factory=dict)
    flows: dict[str, float] = field(default_factory=dict)


def charges(agents: Agents, clock: Clock, journal: Journal) -> Iterator[Charge]:
    def market_of(name: str) -> str:
        above = agents[name].contacts().get("market")
        return market_of(above) if above else name

    found = defaultdict[tuple[str, int, int], _Hour](_Hour)
    for day, name, (period, quantity, payment) in sorted(rows_of(journal, IMBALANCES)):
        found[market_of(name), day, period].outside.append((name, quantity, payment))
    overloaded = {
        (n, d, r.period) for d, n, r in rows_of(journal, REDISPATCH_HOURS) if r.overload_left
    }
    for day, name, flow in rows_of(journal, FLOWS) if overloaded else ():
        if (name, day, flow.period) in overloaded:
            found[market_of(name), day, flow.period].flows[flow.line] = flow.flow
    for day, name, load in rows_of(journal, LOADS):
        if hour := found.get((market_of(name), day, load.period)):
            hour.loads[name] = load
    for day, name, store in rows_of(journal, STORES):
        if hour := found.get((market_of(name), day, store.period)):
            hour.stores[name] = store.output
    for name in {name for name, _, _ in found}:
        if isinstance(settings := agents[name], EnergyAuctionSettings):
            market = _Market(agents, settings, clock)
            for _, day, period in (key for key in found if key[0] == name):
                yield from market.charges(day, period, found[name, day, period])


class _Market:
    def __init__(self, agents: Agents, settings: EnergyAuctionSettings, clock: Clock) -> None:
        self._agents, self._settings, self._clock = agents, settings, clock
        checks = (a for a in agents.values() if isinstance(a, RedispatchSettings))
        iso = next((a for a in checks if a.market == settings.id), settings)
        self._iso = (
            iso
            if isinstance(iso, ZoneSettings) and (iso.branches or isinstance(iso, GridSettings))
            else None
        )
        self._grid = self._iso.grid() if self._iso else Grid(1)
        self._nodes = self._iso.numbered_nodes() if self._iso else {}
        self._generators = members(agents, GeneratorSettings, settings.id)
        self._consumers = members(agents, ConsumerSettings, settings.id)
        self._assets = {
            own.id: own.asset_class(own) for own in (*self._generators, *self._consumers)
        }
        self._penalties = defaultdict[str, float](float)  # the highest, by the customers' market
        for own in agents.values():
            if isinstance(own, CustomerSettings):
                self._penalties[own.market] = max(
                    self._penalties[own.market], *values_of(own.penalty)
                )
        self._solver = self._on(self._grid)

    def charges(self, day: int, period: int, hour: _Hour) -> Iterator[Charge]:
        now, hours = day * self._clock.periods + period, self._clock.period_hours
        if self._iso and (grid := self._iso.grid(now)) != self._grid:
            self._grid, self._solver = grid, self._on(grid)
        outside, displaced = self._outside(hour, now)
        book = [*self._traders(day, now), *self._as_they_were(hour, outside)]
        try:
            overload, imbalance = self._savings(book, outside, hour.flows)
        except InfeasibleError:  # then firm load is worth the cap, and a forced output the floor
            overload, imbalance = self._savings(
                [o._replace(minimum=0) for o in book], outside, hour.flows
            )
        paid = sum(payment for _, _, payment in hour.outside)
        yield Charge(
            day, self._settings.id, period, "imbalance", hours * (imbalance + displaced) - paid
        )
        if self._iso:
            yield Charge(day, self._iso.id, period, "overload", hours * overload)

    def _savings(
        self, book: list[Order], outside: dict[str, float], flows: dict[str, float]
    ) -> tuple[float, float]:
        net = [0.0] * self._grid.nodes
        for name, amount in outside.items():
            net[self._node(name)] += amount
        free = [Order(node, 1, max(mw, 0), 0, minimum=min(mw, 0)) for node, mw in enumerate(net)]
        none = [Order(node, 1, 0, 0) for node in range(len(net))]  # so that the model is the same
        solver, within = self._solver, _cost(self._solver, book + none)
        widened = within
        if flows and self._iso:
            lines = zip(self._grid.lines, self._iso.branches, strict=True)
            wide = tuple(
                k if k.limit is None else k._replace(limit=max(k.limit, abs(flows[str(named.id)])))
                for k, named in lines
            )
            widened = _cost(solver := self._on(replace(self._grid, lines=wide)), book + none)
        return within - widened, widened - _cost(solver, book + free)

    def _outside(self, hour: _Hour, now: int) -> tuple[dict[str, float], float]:
        """The MW by trader or customers' market, and the cost of what no feeder had room for."""
        outside, displaced = defaultdict[str, float](float), 0.0
        for name, quantity, _ in hour.outside:
            own = self._agents[name]
            outside[own.market if isinstance(own, CustomerSettings) else name] += quantity
        for name, amount in outside.items():
            local = self._agents[name]
            if isinstance(local, LocalMarketSettings) and local.feeder_limit is not None:
                drawn = hour.loads[name].load if name in hour.loads else 0
                room = value_at(local.feeder_limit, now) - drawn
                outside[name] = min(amount, max(room, 0.0))
                displaced += (amount - outside[name]) * self._penalties[name]
        return outside, displaced

    def _traders(self, day: int, now: int) -> Iterator[Order]:
        """Reserve is withheld from the cheapest that offer it, which errs on the dear side."""
        outlooks = {name: asset.outlook(now) for name, asset in self._assets.items()}
        wanted = {a.id: a.demand for a in self._tenders()}
        for own in sorted(self._generators, key=lambda own: outlooks[own.id].curve.spans[0].price):
            able = outlooks[own.id]
            least, most = (0.0, 0.0) if own.is_out(day) else able[1:3]
            if own.reserve_market in wanted:
                offered = most if own.reserve_offer is None else own.reserve_offer
                held = min(wanted[own.reserve_market], offered, most - max(least, 0))
                wanted[own.reserve_market], most = wanted[own.reserve_market] - held, most - held
            yield self._forced(own.id, least)
            for span in able.curve.seen_from(least, "sell").spans:
                yield Order(self._node(own.id), 1, *span.step(0.0, most - least))
        for load in self._consumers:
            firm, demand = (0.0, 0.0) if load.is_out(day) else outlooks[load.id][1:3]
            [(_, _, utility, slope)] = outlooks[load.id].curve.spans
            yield self._forced(load.id, -firm)
            yield Order(self._node(load.id), -1, demand - firm, utility + slope * firm, slope)

    def _as_they_were(self, hour: _Hour, outside: dict[str, float]) -> Iterator[Order]:
        for name, output in sorted(hour.stores.items()):
            yield self._forced(name, output)
        for name in sorted(self._penalties.keys() & {*hour.loads, *outside}):
            row = hour.loads.get(name)
            load = (row.load if row else 0.0) + outside.get(name, 0.0)
            flexible = max(0.0, min(load, row.load - row.critical)) if row else 0.0
            yield self._forced(name, flexible - load)
            yield Order(self._node(name), -1, flexible, self._penalties[name])

    def _tenders(self) -> list[TsoSettings]:
        named = (self._agents[own.reserve_market] for own in self._generators if own.reserve_market)
        return [tso for tso in named if isinstance(tso, TsoSettings)]

    def _forced(self, name: str, output: float) -> Order:
        sign, price = (1, self._settings.floor) if output > 0 else (-1, self._settings.price_cap)
        return Order(self._node(name), sign, abs(output), price, minimum=abs(output))

    def _node(self, name: str) -> int:
        own = self._agents[name]
        node = own.node if isinstance(own, TraderSettings | LocalMarketSettings) else SYSTEM
        return self._nodes.get(node, 0)

    def _on(self, grid: Grid) -> NodalMarket:
        return NodalMarket(grid, "highest", self._settings.price_cap, self._settings.floor)


def _cost(solver: NodalMarket, book: Sequence[Order]) -> float:
    """Costs less utility, at the best dispatch."""
    accepted = zip(book, solver.clear(book).accepted, strict=True)
    return sum(order.sign * Step(*order[2:]).area(amount) for order, amount in accepted)
