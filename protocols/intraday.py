"""The conversations of continuous intraday trading and of imbalance settlement, and their tables.

Every message about an order holds that order's whole state, so one that is lost, late or doubled
can do no harm.
"""

from functools import lru_cache
from typing import Literal, NamedTuple

from protocols.auction import Dated, Statement
from protocols.conversation import Conversation, Rule
from protocols.message import Message
from protocols.records import Chart, Metric, Table

Side = Literal["sell", "buy"]
Condition = Literal["rest", "immediate-or-cancel", "fill-or-kill"]
SIGN: dict[Side, int] = {"sell": 1, "buy": -1}
MINUTE = 60_000
LEAST_MW = 1e-5  # of an imbalance: less is a solver's rounding

# When each book closes, and when the TSO reads the meters: as shares of the book's own period and
# of the round's last. What is left of the period gives a live run the time to settle.
CLOSES_AT, METERED_AT = 0.8, 0.9


@lru_cache(maxsize=65536)
def exact(count: float, unit: float) -> float:
    """So many ticks or lots, without the residue that 3 * 0.1 has."""
    return round(count * unit * 1e6) / 1e6


class Timetable(Message):
    """A round's books, with a time in simulated ms for each period, and the rules of trading."""

    round: int
    opens: tuple[int, ...]
    gates: tuple[int, ...]
    deliveries: tuple[int, ...]
    price_floor: float
    price_cap: float
    tick: float
    lot: float
    zones: tuple[str, ...]
    day_ahead_prices: tuple[tuple[float, ...], ...] = ()  # by zone and period


class Order(NamedTuple):
    """A later `version` replaces the order, and one with a `quantity` of 0 cancels it.

    The quantity includes what has been filled, so a change that crosses a fill cannot trade twice.
    """

    id: int  # of its sender's choice, and new in each round
    version: int
    period: int
    side: Side
    quantity: float
    price: float
    condition: Condition = "rest"


class Instructions(Message):
    """Orders, changes and cancellations that take effect together."""

    reveals = ("orders",)

    round: int
    orders: tuple[Order, ...]


class OrderState(NamedTuple):
    id: int
    version: int  # the latest that the market has seen
    filled: float
    is_open: bool
    reason: str | None = None  # for a refusal


class Report(Message):
    """What has become of some of the recipient's own orders."""

    round: int
    orders: tuple[OrderState, ...]


class Depth(NamedTuple):
    """One book, as far as a zone can trade with it. Levels are a price and its MW, best first."""

    bids: tuple[tuple[float, float], ...] = ()
    asks: tuple[tuple[float, float], ...] = ()
    trades: tuple[tuple[float, float], ...] = ()  # the zone's latest few, with the newest last
    trade_count: int = 0  # of all its trades so far


class Feed(Message):
    """The books that have changed: for each zone, one for each of these periods."""

    round: int
    number: int
    periods: tuple[int, ...]
    books: tuple[tuple[Depth, ...], ...]


class Closing(Dated):
    """A book has closed, with this volume-weighted price and so many MW traded."""

    price: float
    volume: float


INTRADAY = Conversation(
    "intraday",
    (
        Rule("later-market", Timetable, "trader", public=True, binding=True),
        Rule("trader", Instructions, "later-market"),
        Rule("later-market", Report, "trader"),
        Rule("later-market", Feed, "trader", public=True),
        Rule("later-market", Closing, "trader", public=True, final=True),
        Rule("later-market", Statement, "trader", final=True, binding=True),
    ),
)


class CallForReadings(Message):
    """The round's trading is over."""

    round: int


class Readings(Message):
    """For each period, the MW by which the sender's asset fell short of its position."""

    reveals = ("imbalance",)

    round: int
    shortfalls: tuple[float, ...]


BALANCING = Conversation(
    "balancing",
    (
        Rule("later-market", CallForReadings, "trader", public=True, binding=True),
        Rule("trader", Readings, "later-market", binding=True),
        Rule("later-market", Statement, "trader", final=True, binding=True),
    ),
)


class OrderRow(NamedTuple):
    """One version of an order, with its `outcome` and its `filled` MW just after it arrived."""

    period: int
    number: int
    arrival_ms: int
    minutes_ahead: float
    agent: str
    node: str
    order: int
    version: int
    side: str
    quantity: float
    price: float
    condition: str
    outcome: str
    filled: float
    reason: str | None


class TradeRow(NamedTuple):
    """A trade in an order book. The `aggressor` is the side whose order came second. `seller_price`
    differs from `price` only in a batch auction with a full link."""

    period: int
    number: int
    time_ms: int
    minutes_ahead: float
    quantity: float
    price: float
    seller_price: float
    seller: str
    buyer: str
    seller_node: str
    buyer_node: str
    sell_order: int
    buy_order: int
    aggressor: str | None  # the side whose order came second; none in a batch


class QuoteRow(NamedTuple):
    """A zone's best `bid` and `ask`, and its `depth` in MW, at a feed or at its gate. `trade` is
    the latest price, if that is new."""

    period: int
    number: int
    node: str
    minutes_ahead: float
    bid: float | None
    ask: float | None
    depth: float
    trade: float | None


class IndexRow(NamedTuple):
    """The order book of one period. `energy` is in MWh, and `price` is weighted by it. `id3` and
    `id1` are that price for the last three hours and the last hour before delivery. `spread` and
    `depth` are means over time."""

    period: int
    trades: int
    energy: float
    price: float | None
    id3: float | None
    id1: float | None
    spread: float | None
    depth: float | None


class BalancingRow(NamedTuple):
    """The system's shortfall in MW (`imbalance`), the MWh that the TSO called (`energy`), and the
    MWh of all traders' imbalances (`gross`)."""

    period: int
    imbalance: float
    energy: float
    gross: float
    price: float
    cost: float


_PRICE, _NUMBERED = "currency/MWh", ("round", "period", "market", "number")
ORDERS = Table("orders", OrderRow, key=_NUMBERED, detail="all")
TRADES = Table("trades", TradeRow, key=_NUMBERED, detail="all")
QUOTES = Table(
    "quotes",
    QuoteRow,
    key=(*_NUMBERED, "node"),
    detail="all",
    charts=(
        Chart(
            "The order book",
            ("bid", "ask"),
            _PRICE,
            by="node",
            within="minutes_ahead",
            points=("trade",),
        ),
    ),
)
INDICES = Table(
    "intraday",
    IndexRow,
    metrics=(
        Metric("trades", "trades", "a round"),
        Metric("volume", "energy", "MWh/round"),
        *(Metric(name, name, _PRICE, "mean") for name in ("price", "id3", "id1", "spread")),
        Metric("depth", "depth", "MW", "mean"),
    ),
    charts=(Chart("Intraday price indices", ("price", "id3", "id1"), _PRICE, "mean"),),
)
BALANCES = Table(
    "balancing",
    BalancingRow,
    metrics=(
        Metric("energy", "energy", "MWh/round"),
        Metric("traders_imbalance", "gross", "MWh/round"),
        Metric("cost", "cost", "currency/round"),
    ),
    charts=(Chart("The system's imbalance, above zero if it is short", ("imbalance",), "MW"),),
)
