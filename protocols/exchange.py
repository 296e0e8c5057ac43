"""The conversation of a power exchange, which clears all of a round's periods at once.

A quantity is in MW: above zero it is a sale, and below zero a purchase.
"""

from typing import NamedTuple

from protocols.auction import Bulletin, Call, Notice, SealedBid, Side, sealed_bids
from protocols.conversation import Conversation, Rule
from protocols.records import Table


class ExchangeCall(Call):
    """The market is open. Forecasts are in MW by period, from the start of this round on."""

    price_cap: float
    price_floor: float
    periods: int  # of the round
    horizon: int  # the periods that forecasts cover
    load: tuple[float, ...] = ()
    renewables: tuple[float, ...] = ()
    quotes: tuple[tuple[str, float], ...] = ()  # of each fuel and of `co2`, as the round begins


class Block(NamedTuple):
    """An order over several periods. `parent` and `group` are names of its sender's own."""

    id: str
    price: float
    quantities: tuple[float, ...]  # for each period of the round
    min_share: float = 1.0
    parent: str | None = None
    group: str | None = None


class Orders(SealedBid):
    """An order for each item of the three lists, and blocks. With a `side`, awards are netted."""

    node: str
    side: Side | None
    periods: tuple[int, ...]
    quantities: tuple[float, ...]
    prices: tuple[float, ...]
    blocks: tuple[Block, ...] = ()


class ExchangePrices(Bulletin):
    """For each node, the price of each period."""

    nodes: tuple[str, ...]
    prices: tuple[tuple[float, ...], ...]

    def at(self, node: str) -> tuple[float, ...]:
        return self.prices[self.nodes.index(node) if node in self.nodes else 0]


class Delivery(Notice):
    """Each period's net sale and its price, and the accepted share of each block."""

    quantities: tuple[float, ...]
    prices: tuple[float, ...]
    shares: tuple[float, ...]


class Border(NamedTuple):
    """A link, and for each period the MW that can still flow from `start` to `end`, and back."""

    id: str
    start: str
    end: str
    spare: tuple[float, ...]
    spare_back: tuple[float, ...]


class Handover(ExchangePrices):
    """What the auction leaves to the markets that come after it."""

    borders: tuple[Border, ...] = ()


EXCHANGE = Conversation(
    "exchange",
    (
        *(
            rule
            for role in ("trader", "order-book")
            for rule in (
                *sealed_bids("", role, ExchangeCall, Orders, ExchangePrices).rules,
                Rule("operator", Delivery, role, final=True, binding=True),
            )
        ),
        Rule("operator", Handover, "later-market", public=True, binding=True),
    ),
)


class BlockRow(NamedTuple):
    """A block order. `energy` is in MWh, `accepted` is a share, and `surplus` is what all of the
    block would gain at the posted prices."""

    agent: str
    block: str
    node: str
    side: str
    price: float
    energy: float
    accepted: float
    surplus: float
    paradoxically_rejected: bool


class AuctionRow(NamedTuple):
    """An exchange's welfare as bid, and how much more another choice of blocks might give (`gap`).
    `proven` is false if `max_iterations` left a gap."""

    welfare: float
    gap: float
    iterations: int
    proven: bool


BLOCKS = Table("blocks", BlockRow, "market", ("round", "market", "agent", "block"))
AUCTIONS = Table("auctions", AuctionRow, "market")
