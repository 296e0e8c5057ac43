"""A trader's dealings with the order books: when it looks, and what it shows its strategy."""

from collections import Counter
from collections.abc import Iterable
from math import isfinite
from typing import TYPE_CHECKING, Any, ClassVar, Self, get_args

from pydantic import Field, model_validator

from actors.agent import Context
from actors.markets.intraday.own_orders import OwnOrders
from actors.markets.intraday.situation import Costs, Quote, Situation
from actors.markets.intraday.strategies import MarginMenu
from actors.participants.bidders.position import PositionBidder
from actors.settings import SettingError, Settings
from protocols.auction import Trade
from protocols.intraday import (
    MINUTE,
    SIGN,
    Closing,
    Condition,
    Depth,
    Feed,
    Instructions,
    Order,
    Report,
    Timetable,
)
from protocols.message import Message

if TYPE_CHECKING:
    from collections.abc import Sequence

    from actors.participants.trader import Trader

_HERE = "actors.markets.intraday.strategies"
_MOST_REACTIONS = 50  # in one book between two looks, so that no two traders go on for ever
_EMPTY, _CONDITIONS = Depth(), get_args(Condition)


class Conduct(Settings):
    """Every strategy for an `intraday-market` also has these."""

    every_minutes: float = Field(15.0, ge=0.001, le=1e4)
    """The time between two looks that the trader takes at all open order books, in minutes."""
    within_ms: int = Field(1000, ge=1)
    """Each look is delayed by a random time that is shorter than this, in ms."""
    reacts: bool = False
    """Also look at an order book as soon as the market's feed or a report shows that it changed."""
    open_position: float = Field(0.0, ge=0, le=1e9)
    """How many MW the trader may sell or buy beyond what its asset can deliver."""

    @model_validator(mode="after")
    def _keeps_its_pace(self) -> Self:
        if self.within_ms > (most := round(self.every_minutes * MINUTE)):
            raise SettingError(
                f"this delay must not be longer than `every_minutes`. Make it {most:,} ms or less",
                "within_ms",
            )
        return self


class BookBidder(PositionBidder):
    """Asks its strategy which orders it wants in a book, and sends whatever must change."""

    Settings = Conduct
    settings: Conduct
    menu = MarginMenu
    strategies: ClassVar = {
        "flexible": f"{_HERE}:Flexible",
        "forecast-follower": f"{_HERE}:ForecastFollower",
        "market-maker": f"{_HERE}:MarketMaker",
        "zero-intelligence": f"{_HERE}:ZeroIntelligence",
        "zip": f"{_HERE}:Zip",
        **PositionBidder.strategies,
    }

    def __init__(self, participant: "Trader", market: str | None = None) -> None:
        super().__init__(participant, market)
        self._times: Timetable | None = None

    def receive(self, ctx: Context, message: Message) -> None:
        news: Any = message
        if type(news) is Timetable:
            self._open(ctx, news)
        elif not self._times or news.round != ctx.round:
            return
        elif type(news) is Feed:
            self._read(ctx, news)
        elif type(news) is Report:
            self._confirm(ctx, news)
        elif type(news) is Closing and news.period not in self._closed:
            self._closed.add(news.period)
            self.tell(news)

    def wake(self, ctx: Context) -> None:
        """A look follows each multiple of `every_minutes` before a delivery, as forecasts do."""
        assert self._times
        every, first = round(self.settings.every_minutes * MINUTE), self._times.deliveries[0]
        self._next_look = self._soon_after(first + ((ctx.now - first) // every + 1) * every)
        if self._next_look < self._times.gates[-1]:
            self.set_timer(ctx, self._next_look)
        self._reactions.clear()
        self._look(ctx, range(ctx.periods), is_regular=True)

    def settle(self, ctx: Context, period: int, trades: "Sequence[Trade]") -> None:
        super().settle(ctx, period, trades)
        if self._times:
            self._own[period] = OwnOrders(self._times, period)

    def close_books(self, ctx: Context) -> None:
        super().close_books(ctx)
        self._times = None

    def _open(self, ctx: Context, times: Timetable) -> None:
        first = self._soon_after(ctx.now + 1)
        if self.participant.is_out(ctx.round) or first >= times.gates[-1]:
            return
        self._times, self._next_look, node = times, first, self.participant.settings.node
        self._zone = times.zones.index(node) if len(times.zones) > 1 else 0
        self._own = [OwnOrders(times, period) for period in range(ctx.periods)]
        self._books: dict[int, Depth] = {}
        self._shown_by: dict[int, int] = {}  # the number of the feed, by period
        self._feeds, self._closed, self._reports = set[int](), set[int](), set[Report]()
        self._newest, self._reactions = -1, Counter[int]()
        self.set_timer(ctx, first)

    def _soon_after(self, time: int) -> int:
        return time + int(self.participant.rng.random() * self.settings.within_ms)

    def _read(self, ctx: Context, feed: Feed) -> None:
        number, periods = feed.number, feed.periods
        if number in self._feeds:
            return
        self._feeds.add(number)
        books: Any = zip(periods, feed.books[self._zone], strict=True)
        if number < self._newest:  # it was overtaken
            books = {t: book for t, book in books if self._shown_by.get(t, -1) < number}
            periods = tuple(books)
        self._newest = max(self._newest, number)
        self._books.update(books)
        self._shown_by.update(dict.fromkeys(periods, number))
        self.tell(feed)
        self._react(ctx, periods)

    def _confirm(self, ctx: Context, report: Report) -> None:
        changed: dict[int, None] = {}
        for state in report.orders:
            if self._own[period := state.id % ctx.periods].hear(state):
                changed[period] = None
        if ctx.is_ideal or report not in self._reports:
            self._reports |= set() if ctx.is_ideal else {report}
            self.tell(report)
        self._react(ctx, changed)

    def _react(self, ctx: Context, periods: Iterable[int]) -> None:
        if self.settings.reacts:
            self._reactions.update(periods := list(periods))
            self._look(ctx, [t for t in periods if self._reactions[t] <= _MOST_REACTIONS])

    def _look(self, ctx: Context, periods: Iterable[int], is_regular: bool = False) -> None:
        times, now, orders = self._times, ctx.now, list[Order]()
        assert times
        for period in (t for t in periods if times.opens[t] <= now < times.gates[t]):
            own, situation = self._own[period], self._situation(ctx, times, period)
            quotes, sent = self._checked(self.ask(situation), situation), list[Order]()
            for side in SIGN:
                wanted = [quote for quote in quotes if quote.side == side]
                if wanted != [quote for quote in situation.orders if quote.side == side]:
                    sent += own.change_to(side, wanted, situation.room(side))
            orders += [*sent, *own.repeats(sent)] if is_regular and not ctx.is_ideal else sent
        if orders:
            ctx.send(self.market, Instructions(round=ctx.round, orders=orders))

    def _situation(self, ctx: Context, times: Timetable, period: int) -> Situation:
        trader, own, traded = self.participant, self._own[period], self._own[period].sold
        ahead = (times.deliveries[period] - ctx.now) / MINUTE
        least, most, curve = self.position.leeway(ctx, period, ahead, traded, self._pending)
        position, beyond = self.position.sold[period] + traded, self.settings.open_position
        terms = trader.settings.imbalance_price, trader.settings.segments
        return Situation(
            round=ctx.round,
            period=period,
            minutes_left=(times.gates[period] - ctx.now) / MINUTE,
            is_last=self._next_look >= times.gates[period],
            book=self._books.get(period, _EMPTY),
            day_ahead_price=times.day_ahead_prices[self._zone][period]
            if times.day_ahead_prices
            else None,
            price_floor=times.price_floor,
            price_cap=times.price_cap,
            tick=times.tick,
            asset_side=trader.asset.side,
            position=position,
            traded=traded,
            can_sell=own.room("sell", most + beyond - position),
            can_buy=own.room("buy", position - least + beyond),
            orders=own.standing(),
            costs=Costs(least, most, tuple(curve.spans), *terms),
        )

    def _pending(self, period: int) -> tuple[float, float]:
        return self._own[period].bounds()

    def _checked(self, answer: Any, situation: Situation) -> tuple[Quote, ...]:
        """The market cannot know the asset's limits, so the bidder holds the strategy to them."""
        mend = "Return a list of orders made by `situation.sell` and `situation.buy`"
        if not isinstance(answer, list | tuple) or isinstance(answer, Quote):
            raise self.overreach(f"returned {answer!r}. {mend}")
        totals = dict.fromkeys(SIGN, 0.0)
        for quote in answer:
            if type(quote) is not Quote or quote.side not in SIGN:
                raise self.overreach(f"returned {quote!r} as an order. {mend}")
            if not (quote.quantity >= 0 and isfinite(quote.price)):
                raise self.overreach(
                    f"returned the order {quote}. An order needs 0 MW or more, and a finite price"
                )
            if quote.condition not in _CONDITIONS:
                raise self.overreach(
                    f"returned the order {quote}. Its condition must be one of "
                    f"{', '.join(_CONDITIONS)}"
                )
            totals[quote.side] += quote.quantity
        for side, mw in totals.items():
            if mw > (room := situation.room(side)) + 1e-6:
                standing = sum(quote.quantity for quote in situation.orders if quote.side == side)
                if mw > standing + 1e-6:
                    raise self.overreach(f"wants to {side} {mw:g} MW, but can_{side} is {room:g}")
        return tuple(answer)
