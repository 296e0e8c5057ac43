"""The result tables. Rows travel apart from the market, where no agent can read them."""

from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar, get_type_hints

Row = TypeVar("Row", bound=tuple[object, ...])


@dataclass(frozen=True)
class Table(Generic[Row]):
    """A table whose `key` is unique and starts with the round.

    The runtime stamps each row with its round and, in the column `author`, who recorded it.
    """

    name: str
    row: type[Row]
    author: str
    key: tuple[str, ...]

    def columns(self) -> dict[str, object]:
        """The name and type of each field of a stamped row."""
        fields = {name.rstrip("_"): kind for name, kind in get_type_hints(self.row).items()}
        return {"round": int, self.author: str, **fields}


class PriceRow(NamedTuple):
    period: int
    product: str
    node: str
    price: float
    volume: float


class BidRow(NamedTuple):
    period: int
    product: str
    node: str
    agent: str
    side: str
    attempt: int
    step: int
    quantity: float
    price: float
    slope: float
    minimum: float
    group: int | None
    status: str
    awarded: float
    reason: str | None


class AwardRow(NamedTuple):
    period: int
    product: str
    node: str
    agent: str
    side: str
    quantity: float
    price: float
    payment: float


class FlowRow(NamedTuple):
    period: int
    line: str
    from_: str
    to: str
    flow: float


class PayoffRow(NamedTuple):
    payoff: float


class ActionRow(NamedTuple):
    action: int


class ProcurementRow(NamedTuple):
    """What an operator that buys for the whole system needed, and at what price it got it."""

    period: int
    product: str
    required: float
    shortfall: float
    highest_offer: float | None
    dual: float | None


class PlantRow(NamedTuple):
    """What a hydro producer derived for one of its plants."""

    plant: str
    water_value: float
    reserve: float
    marginal_cost: float
    pool_profit: float  # of the week, without reserve


_PRODUCT = ("round", "period", "market", "product")
PRICES = Table("prices", PriceRow, "market", (*_PRODUCT, "node"))
BIDS = Table("bids", BidRow, "market", (*_PRODUCT, "agent", "side", "attempt", "step"))
AWARDS = Table("awards", AwardRow, "market", (*_PRODUCT, "agent", "side"))
FLOWS = Table("flows", FlowRow, "market", ("round", "period", "market", "line"))
PAYOFFS = Table("payoffs", PayoffRow, "agent", ("round", "agent"))
STANDARD_TABLES = (PRICES, BIDS, AWARDS, FLOWS, PAYOFFS)

# A run has these only if some agent records them.
ACTIONS = Table("actions", ActionRow, "agent", ("round", "agent"))
PROCUREMENT = Table("procurement", ProcurementRow, "market", _PRODUCT)
PLANTS = Table("plants", PlantRow, "agent", ("round", "agent", "plant"))
