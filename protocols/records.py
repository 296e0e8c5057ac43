"""The result tables. Rows travel apart from the market, where no agent can read them."""

import re
from dataclasses import asdict, dataclass
from typing import Any, Generic, Literal, NamedTuple, TypeVar, get_args, get_type_hints

Row = TypeVar("Row", bound=tuple[object, ...])
Detail = Literal["prices", "totals", "all"]
DETAILS: tuple[Detail, ...] = ("prices", "totals", "all")  # each records more than the last
Total = Literal["sum", "mean", "min", "max"]

_FOLDERS = ("inputs", "csv", "runs")  # that a result folder has beside its tables


@dataclass(frozen=True)
class Metric:
    """A figure for each round: the `total` of a column over that round's rows."""

    name: str
    column: str
    unit: str = ""
    total: Total = "sum"


@dataclass(frozen=True)
class Chart:
    """Lines over time: one for each column, or with `by`, for each name in that column.

    With `within`, it shows the rows of one period, as steps along that column.
    """

    title: str
    columns: tuple[str, ...]
    unit: str = ""
    total: Total = "sum"  # of the rows that share a time
    by: str | None = None
    within: str | None = None
    points: tuple[str, ...] = ()  # further columns, which `within` draws as dots


@dataclass(frozen=True)
class Table(Generic[Row]):
    """A table whose rows are named tuples, and whose `key` is unique and starts with the round.

    The runtime stamps each row with its round and, in the column `author`, who recorded it.
    By default the key is the round, the period if rows have one, and the author.
    A run that records less than `detail` leaves the table empty.
    """

    name: str
    row: type[Row]
    author: str = "market"
    key: tuple[str, ...] = ()
    detail: Detail = "prices"
    is_result: bool = True  # and so a part of the digest
    metrics: tuple[Metric, ...] = ()
    charts: tuple[Chart, ...] = ()

    def __post_init__(self) -> None:
        columns = self.columns()
        usual = ("round", *["period"] * ("period" in columns), self.author)
        object.__setattr__(self, "key", tuple(self.key) or usual)
        if fault := self._fault(columns):
            raise ValueError(f"the table '{self.name}' {fault}")

    def columns(self) -> dict[str, Any]:
        """The name and type of each field of a stamped row."""
        fields = {name.rstrip("_"): kind for name, kind in get_type_hints(self.row).items()}
        kinds = {name: (get_args(kind) or [kind])[0] for name, kind in fields.items()}
        return {"round": int, self.author: str, **kinds}

    def declared(self) -> dict[str, Any]:
        """Its metrics and charts as data, since reading a result folder runs no code."""
        parts: dict[str, Any] = {"metrics": self.metrics, "charts": self.charts}
        return {name: list(map(asdict, items)) for name, items in parts.items() if items}

    def _fault(self, columns: dict[str, Any]) -> str | None:
        if not re.fullmatch(r"[a-z][a-z0-9_-]*", self.name) or self.name in _FOLDERS:
            return (
                "needs a name in lower-case letters and digits. These names are reserved: "
                f"{', '.join(_FOLDERS)}"
            )
        if not issubclass(self.row, tuple) or len(columns) != 2 + len(get_type_hints(self.row)):
            return f"needs a NamedTuple as its row, with no field called round or {self.author}"
        if odd := [name for name, kind in columns.items() if kind not in (int, float, str, bool)]:
            return f"cannot store the column '{odd[0]}'. Make its type int, float, bool or str"
        if self.key[0] != "round" or not {*self.key, *(c.by for c in self.charts)} <= {
            *columns,
            None,
        }:
            return (
                f"has only the columns {', '.join(columns)}. Its key and its charts' `by` must "
                "use these, and its key must start with round"
            )
        if any(chart.within and "period" not in columns for chart in self.charts):
            return (
                "needs a column `period`, because one of its charts shows what happened within a "
                "period"
            )
        drawn = [
            (column, chart.total)
            for chart in self.charts
            for column in (*chart.columns, *chart.points, *filter(None, [chart.within]))
        ]
        for column, total in [*((m.column, m.total) for m in self.metrics), *drawn]:
            if columns.get(column, str) is str:
                return f"has no column of numbers called '{column}'. It has {', '.join(columns)}"
            if total not in get_args(Total):
                return f"cannot take the total '{total}'. Use {', '.join(get_args(Total))}"
        return None


class PriceRow(NamedTuple):
    """A posted price. `volume` is the MW that were consumed or procured at the node."""

    period: int
    product: str
    node: str
    price: float
    volume: float


class BidRow(NamedTuple):
    """One step of a bid, and the MW of it that were `awarded`. Its `status` is `accepted`,
    `partial` or `declined` if it took part in the clearing. Otherwise it is `rejected`, `late`,
    `replaced` or `unanswered`, with a `reason`. `attempt` counts the agent's earlier bids in the
    period, and is -1 for a bid that stands in for a missing one. Steps of one `group` exclude each
    other. A bid is filed under the period in which it arrived, and a valid day-ahead bid under each
    period."""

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
    """What a valid bid traded, even if that is 0 MW. The `payment` is `price` times `quantity`
    times the period's hours. A seller receives it, and a buyer makes it. A local market has two
    awards, because it buys at wholesale and sells in its own market."""

    period: int
    product: str
    node: str
    agent: str
    side: str
    quantity: float
    price: float
    payment: float


class FlowRow(NamedTuple):
    """The MW on a line or a link, above zero if they flow from `from` to `to`."""

    period: int
    line: str
    from_: str
    to: str
    flow: float


class PayoffRow(NamedTuple):
    """An agent's payoff in a round: its revenue or its utility, less its costs."""

    payoff: float


class ActionRow(NamedTuple):
    """The place of a learner's action on its menu, counted from 0."""

    action: int


class ProcurementRow(NamedTuple):
    """The MW that an operator needed for the whole system, and those that it could not buy. `dual`
    is what one more MW would have cost."""

    period: int
    product: str
    required: float
    shortfall: float
    highest_offer: float | None
    dual: float | None


class ImbalanceRow(NamedTuple):
    """The MW that an agent took from outside its market, or below zero, that it spilled."""

    period: int
    quantity: float
    payment: float


class PositionRow(NamedTuple):
    """A trader's net sale over all its markets and its asset's net output, in MW. For a load,
    `cost` is the utility that it went without. Only a trader with later markets or a forecast error
    has these rows."""

    period: int
    position: float
    output: float
    cost: float


class UnbilledRow(NamedTuple):
    """A true cost that no participant pays: of an `imbalance`, an `overload` or a shortfall."""

    period: int
    cause: str
    cost: float


class StoreRow(NamedTuple):
    """A period of a store, in MW. Its `output` is below zero while it charges. Its `level` is in
    MWh, at the end of the period."""

    period: int
    inflow: float
    output: float
    spilled: float
    level: float  # in MWh, at the period's end


class DispatchRow(NamedTuple):
    """The MW that an asset really put into the grid, and the period's tonnes of CO2. A run has this
    table if any agent has a `technology` or a `fuel`. An output of 0 has no row."""

    period: int
    technology: str
    output: float
    emissions: float


class TraceRow(NamedTuple):
    """One passage of a message through the network. Its `part` is `message`, `duplicate` or `ack`.
    Its `fate` is `delivered`, `lost`, `partitioned` or `undelivered`."""

    sent_ms: int
    recipient: str
    message: str
    sequence: int
    attempt: int
    part: str
    bytes: int
    arrival_ms: int | None
    fate: str


class MissedGateRow(NamedTuple):
    """A call or a bid that came too late in a live run, and why."""

    period: int
    agent: str
    cause: str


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
IMBALANCES = Table("imbalances", ImbalanceRow, "agent")
POSITIONS = Table("positions", PositionRow, "agent", detail="totals")
UNBILLED = Table("unbilled", UnbilledRow, "market", ("round", "period", "market", "cause"))
STORES = Table("stores", StoreRow, "agent", ("round", "period", "agent"), "totals")
DISPATCH = Table("dispatch", DispatchRow, "agent", detail="totals")
_PASSAGE = ("round", "sent_ms", "sender", "sequence", "recipient", "attempt", "part")
TRACE = Table("trace", TraceRow, "sender", _PASSAGE, is_result=False)
_GATE = ("round", "period", "market", "agent")
MISSED_GATES = Table("missed_gates", MissedGateRow, "market", _GATE, is_result=False)
