"""An asset's orders for a whole round, at its true costs or at those that follow from a plan."""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from functools import lru_cache
from itertools import groupby
from typing import TYPE_CHECKING, Any

from actors.agent import Context, MarketError
from actors.kinds import is_ours
from actors.participants.assets.asset import Capability
from actors.participants.assets.curve import Curve
from actors.participants.assets.plant import Plant
from actors.participants.assets.store import Store
from actors.participants.bidders.energy import SLACK, EnergyBidder, followed
from actors.participants.planning import plant as plants
from actors.participants.planning import store as stores
from actors.participants.strategies.energy import ExchangeMenu
from actors.participants.strategies.shown import shown
from actors.settings import value_at
from protocols.auction import SIGN, Trade
from protocols.energy import CallForBids
from protocols.exchange import Block, Delivery, ExchangeCall, Orders

if TYPE_CHECKING:
    from actors.participants.trader import Trader

Order = tuple[float, float]  # MW, below zero for a purchase, and the price
_PIECES = 4  # into which the worth of a store's last level is cut


class ExchangeBidder(EnergyBidder):
    """Asks the strategy about each period, as in an energy market. A plan changes the costs."""

    plans = keeps_position = True
    menu = ExchangeMenu

    def __init__(self, participant: "Trader") -> None:
        super().__init__(participant)
        choice = participant.settings.forecast
        self._forecast = choice.build(participant.rng) if choice else None
        self._call: ExchangeCall | None = None  # until its prices are heard
        self._delivery: Delivery | None = None
        self._worth: float | None = None  # of this round's delivery, once the asset has followed it

    def bid(self, ctx: Context, call: ExchangeCall) -> Orders:  # type: ignore[override]
        trader, asset, self._call = self.participant, self.participant.asset, call
        periods, prices = trader.settings.run_clock.span(call.round), self._expected(call)
        runs: list[range] = []
        if isinstance(asset, Store):
            prospects = self._of_a_store(asset, periods, prices)
        else:
            prospects = asset.prospects(periods, trader.held)
            if position := trader._position:
                prospects = [position.foreseen(ctx, able, t) for t, able in enumerate(prospects)]
            if prices and isinstance(asset, Plant) and asset.settings.committable:
                runs = self._plan(asset, periods, prices, prospects)
        calls = _calls(
            call.round, call.periods, call.gate_closure, call.price_floor, call.price_cap
        )
        by_period: list[list[Order]] = []
        differ = trader.is_foreign or trader.strategy._by_period
        if isinstance(asset, Store) and trader.strategy._by_period and not prices:
            by_period += self._scheduled(copy(asset), periods, calls)
        for span in () if by_period else _alike(calls if differ else prospects):
            by_period += [self._orders(prospects[span.start], calls[span.start])] * len(span)
        fields: dict[str, Any] = {"periods": [], "quantities": [], "prices": []}
        if runs and vars(trader.settings)["blocks"]:
            fields["blocks"] = [b for run in runs for b in _blocks(run, prospects, by_period)]
        for span in _alike(by_period):
            for mw, price in by_period[span.start]:
                fields["periods"] += span
                fields["quantities"] += [mw] * len(span)
                fields["prices"] += [price] * len(span)
        node = trader.settings.node
        return Orders.of(
            fields | {"round": call.round, "period": 0, "node": node, "side": asset.side}
        )

    def hear(self, bulletin: Any) -> None:
        if self._forecast and (call := self._call) and call.round == bulletin.round:
            self._call, prices = None, bulletin.at(self.participant.settings.node)
            self._forecast.hear(call if is_ours(type(self._forecast)) else shown(call), prices)

    def follow(self, notice: Any) -> None:
        self._delivery = notice
        if position := self.participant._position:
            for period, mw in enumerate(notice.quantities):
                position.add(period, mw)

    def worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        """The asset follows each period's trade as nearly as it can. The rest is an imbalance."""
        if self._worth is not None:
            return self._worth
        trader, before, hours = self.participant, self.payoff, ctx.period_hours
        sign, cost = SIGN[trader.asset.side], 0.0
        if trader._position:  # then the asset waits for the later markets
            return sign * trades[0].payment
        amounts = self._delivery.quantities if self._delivery else [0.0] * ctx.periods
        period = 0
        for net, alike in groupby(amounts):
            end = period + len(list(alike))
            while period < end:
                able = trader.capability(ctx, period)
                mw = trader.schedule[period] = followed(able, sign * net + 0.0)
                if abs(missing := net - sign * mw) > 10 * SLACK:
                    self.settle_imbalance(ctx, period, missing, trader.settings.imbalance_price)
                    until = period + 1
                else:
                    until = trader.hold(ctx, period, end)
                cost, period = cost + (until - period) * able.cost(mw), until
        self._worth = sign * (trades[0].payment - hours * cost) + self.payoff - before
        self.payoff = before  # until the trades are settled
        return self._worth

    def settle(self, ctx: Context, period: int, trades: Sequence[Trade]) -> None:
        self.payoff = self.worth(ctx, period, trades)

    def close_books(self, ctx: Context) -> None:
        if not (self.settled or self.participant.is_out(ctx.round)):
            self.settle(ctx, 0, self.no_trade)
        self._delivery = self._worth = None

    def _expected(self, call: ExchangeCall) -> Sequence[float] | None:
        if not self._forecast or is_ours(type(self._forecast)):
            return self._forecast.prices(call) if self._forecast else None
        given = self._forecast.prices(shown(call))
        prices = None if given is None else list(map(float, given))
        if prices is not None and not (len(prices) >= call.periods and math.isfinite(sum(prices))):
            fault = (
                f"{type(self._forecast).__name__} gave too few prices, or one that is not finite"
            )
            raise MarketError(f"{fault}. Return {call.horizon} numbers, or None.")
        return prices

    def _plan(
        self, plant: Plant, periods: range, prices: Sequence[float], prospects: list[Capability]
    ) -> list[range]:
        """Put the planned costs into its `prospects`, and return the runs that need a start."""
        distinct = (prospects[span.start] for span in _alike(prospects))
        free = [able for able in distinct if able.most > able.least and not able.must_run]
        if not free:
            return []
        start = value_at(plant.start_cost, periods.start) / plant.settings.run_clock.period_hours
        best, runs = max(free, key=lambda able: able.most), []
        for spell in plants.spells(best, start, plant.dynamics(periods), plant.is_on, prices):
            if spell.periods.start >= len(periods):
                break
            today, true = range(spell.periods.start, min(spell.periods.stop, len(periods))), None
            for t in today:
                if prospects[t] is not true:
                    true = new = prospects[t]
                    if not true.must_run:
                        new = true._replace(curve=plants.planned(true, *spell[1:3]))
                prospects[t] = new
            runs += [today] * spell.starts
        return runs

    def _of_a_store(
        self, store: Store, periods: range, prices: Sequence[float] | None
    ) -> list[Capability]:
        """Without a forecast, it spreads what it can surely deliver evenly over the round."""
        own, held, hours = (
            store.settings,
            self.participant.held,
            store.settings.run_clock.period_hours,
        )
        rated = store.outlook(periods.start)
        level, energy = max(store.level - held, 0.0), own.energy - held
        if not prices:
            inflows, room = [value_at(own.inflow, t) for t in periods], max(energy - level, 0.0)
            each, inflow = len(periods) * hours, hours * sum(inflows)
            least = max(rated.least, -max(room - inflow, 0.0) / own.efficiency / each) + 0.0
            return [
                able._replace(least=least, most=min(rated.most - held, level / each + mw))
                for able, mw in zip(map(store.outlook, periods), inflows, strict=True)
            ]
        inflows = [
            hours * value_at(own.inflow, periods.start + t % len(periods))
            for t in range(len(prices))
        ]
        middle = value_at(own.value, periods[-1])
        final = [
            (-middle * (1 + own.value_spread * (1 - (2 * k + 1) / _PIECES)), energy / _PIECES)
            for k in range(_PIECES)
        ]
        limits = hours * (rated.most - held), -hours * rated.least
        reservoir = stores.Reservoir(level, energy, own.efficiency, *limits, inflows)
        found, shortfall = [], own.efficiency * self.participant.settings.imbalance_price
        moves = stores.plan(reservoir, prices, final, len(periods))
        for (amount, price, is_needed), alike in groupby(moves):
            curve, mw = Curve([max(price, shortfall) if is_needed else price]), amount / hours
            found += [Capability("sell", min(mw, 0.0), max(mw, 0.0), curve)] * len(list(alike))
        return found

    def _scheduled(
        self, store: Store, periods: range, calls: Sequence[CallForBids]
    ) -> Iterator[list[Order]]:
        """A strategy that plans for itself can trade what its earlier orders would leave it."""
        store.history = []
        for period, call in zip(periods, calls, strict=True):
            yield (orders := self._orders(store.capability(period, self.participant.held), call))
            store.run(period, sum(mw for mw, _ in orders), True)

    def _orders(self, able: Capability, call: CallForBids) -> list[Order]:
        """What must be taken is offered at the floor, or bid at the cap."""
        sign, found = SIGN[able.side], []
        for quantity, price, slope, minimum in self.steps(able, call):
            forced = minimum if minimum > 0 else quantity if quantity < 0 else 0.0
            if forced:
                limit = call.price_floor if sign * forced > 0 else call.price_cap
                found.append((sign * forced, limit))
            for end in minimum, quantity:  # from what is forced to each end of the step
                if end != forced and not slope:
                    found.append((sign * (end - forced), price))
                elif end != forced:
                    width = (end - forced) / (count := self.participant.settings.segments)
                    middles = (forced + (k + 0.5) * width for k in range(count))
                    found += [(sign * width, price + slope * mw) for mw in middles]
        return found


def _alike(items: Sequence[object]) -> Iterator[range]:
    """The spans of periods that share one object. Most plants have only a few in a day."""
    end = 0
    for _, alike in groupby(map(id, items)):
        yield range(end, end := end + len([*alike]))


@lru_cache(maxsize=8)
def _calls(
    round: int, periods: int, gate_closure: int, floor: float, cap: float
) -> tuple[CallForBids, ...]:
    rules = {"round": round, "gate_closure": gate_closure, "price_floor": floor, "price_cap": cap}
    return tuple(CallForBids(period=period, **rules) for period in range(periods))


def _blocks(
    run: range, prospects: Sequence[Capability], by_period: list[list[Order]]
) -> Iterator[Block]:
    """A run's minimum output, all or nothing, and linked to that each period's further output."""
    free = (t for t in run if not prospects[t].least and by_period[t] and prospects[t].minimum)
    name, base, asked, children = f"run-{run.start}", [0.0] * len(by_period), 0.0, []
    for t in free:
        for number, (mw, price) in enumerate(by_period[t]):
            part = min(mw, prospects[t].minimum - base[t])
            base[t], asked = base[t] + part, asked + part * price
            if mw > part + SLACK:
                quantities = tuple((mw - part) * (k == t) for k in range(len(base)))
                children.append(Block(f"{name}-{t}-{number}", price, quantities, 0.0, name))
        by_period[t] = []
    if any(base):
        yield Block(name, asked / sum(base), tuple(base))
        yield from children
