"""The result tables. Rows travel apart from the market, where no agent can read them."""

from dataclasses import dataclass
from typing import Generic, Literal, NamedTuple, TypeVar, get_type_hints

Row = TypeVar("Row", bound=tuple[object, ...])
Detail = Literal["prices", "totals", "all"]
DETAILS: tuple[Detail, ...] = ("prices", "totals", "all")  # each records more than the last


@dataclass(frozen=True)
class Table(Generic[Row]):
    """A table whose `key` is unique and starts with the round.

    The runtime stamps each row with its round and, in the column `author`, who recorded it.
    A run that records less than `detail` leaves the table empty.
    """

    name: str
    row: type[Row]
    author: str
    key: tuple[str, ...]
    detail: Detail = "prices"
    is_result: bool = True  # and so a part of the digest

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


class LoadRow(NamedTuple):
    """An hour of one market's customers: equation 13's D_ac, D_DR and P_M, in MW."""

    period: int
    baseline: float
    response: float
    load: float
    critical: float
    price: float
    rent: float

    @classmethod
    def of(
        cls, period: int, baseline: float, critical: float, load: float, price: float, rent: float
    ) -> "LoadRow":
        return cls(period, baseline, round(baseline - load, 12) + 0.0, load, critical, price, rent)


class CustomerRow(NamedTuple):
    """A customer's day, in MWh. `need`, `bought` and `unserved` are of its controllable load."""

    critical: float
    need: float
    bought: float
    unserved: float
    payment: float


class CommitmentRow(NamedTuple):
    period: int
    agent: str
    on: int
    started: int
    make_whole: float


class ClearingRow(NamedTuple):
    """A day-ahead clearing's expected costs, and the share by which the best might cost less."""

    cost: float
    gap: float
    make_whole: float
    reserve_payments: float
    lost_load: float
    profit: float  # of the units, at their offered costs


class DeploymentRow(NamedTuple):
    """The MW of reserve that an agent deploys in a scenario, and whether it is the one to fail."""

    period: int
    agent: str
    scenario: int
    probability: float
    up: float
    down: float
    fails: int


class RewardRow(NamedTuple):
    """An hour of a demand agent: its MW, and its reward, which is the sum of the five parts."""

    period: int
    load: float
    offered: float
    provided_up: float
    provided_down: float
    surplus: float
    make_whole: float
    income: float
    reserve_payments: float
    lost_load: float
    reward: float


class ImbalanceRow(NamedTuple):
    """MW that an agent took from outside its market, or below zero, that it spilled."""

    period: int
    quantity: float
    payment: float


class UnbilledRow(NamedTuple):
    """A true cost that no participant pays: of an `imbalance`, an `overload` or a shortfall."""

    period: int
    cause: str
    cost: float


class RedispatchRow(NamedTuple):
    """An hour's MW over the lines' limits, before and after; the MW moved; and their net cost."""

    period: int
    overload: float
    overload_left: float
    volume: float
    cost: float


class StoreRow(NamedTuple):
    """An hour of a store, in MWh. Its output is negative while it charges."""

    period: int
    inflow: float
    output: float
    spilled: float
    level: float  # at the hour's end


class TraceRow(NamedTuple):
    sent_ms: int
    recipient: str
    message: str
    sequence: int
    attempt: int
    part: str
    bytes: int
    arrival_ms: int | None
    fate: str


_PRODUCT, _AGENT = ("round", "period", "market", "product"), ("round", "agent")
PRICES = Table("prices", PriceRow, "market", (*_PRODUCT, "node"))
BIDS = Table("bids", BidRow, "market", (*_PRODUCT, "agent", "side", "attempt", "step"), "all")
AWARDS = Table("awards", AwardRow, "market", (*_PRODUCT, "agent", "side"), "all")
FLOWS = Table("flows", FlowRow, "market", ("round", "period", "market", "line"))
PAYOFFS = Table("payoffs", PayoffRow, "agent", _AGENT, "totals")
STANDARD_TABLES = (PRICES, BIDS, AWARDS, FLOWS, PAYOFFS)

# A run has these only if some agent records them.
ACTIONS = Table("actions", ActionRow, "agent", _AGENT, "totals")
PROCUREMENT = Table("procurement", ProcurementRow, "market", _PRODUCT)
PLANTS = Table("plants", PlantRow, "agent", (*_AGENT, "plant"))
LOADS = Table("loads", LoadRow, "market", ("round", "period", "market"))
CUSTOMERS = Table("customers", CustomerRow, "agent", _AGENT, "totals")
COMMITMENT = Table(
    "commitment", CommitmentRow, "market", ("round", "period", "market", "agent"), "all"
)
CLEARINGS = Table("clearings", ClearingRow, "market", ("round", "market"))
DEPLOYMENTS = Table(
    "deployments",
    DeploymentRow,
    "market",
    ("round", "period", "market", "agent", "scenario"),
    "all",
)
REWARDS = Table("rewards", RewardRow, "agent", ("round", "period", "agent"), "totals")
IMBALANCES = Table("imbalances", ImbalanceRow, "agent", ("round", "period", "agent"))
REDISPATCH = Table("redispatch", RedispatchRow, "market", ("round", "period", "market"))
UNBILLED = Table("unbilled", UnbilledRow, "market", ("round", "period", "market", "cause"))
STORES = Table("stores", StoreRow, "agent", ("round", "period", "agent"), "totals")
_PASSAGE = ("round", "sent_ms", "sender", "sequence", "recipient", "attempt", "part")
TRACE = Table("trace", TraceRow, "sender", _PASSAGE, is_result=False)
