"""How customers talk to a local market or a central operator, and a local market to wholesale."""

from dataclasses import replace
from typing import NamedTuple

from protocols.auction import Absence, Award, Call, SealedBid, Statement, sealed_bids
from protocols.conversation import Conversation, Rule
from protocols.energy import ENERGY, CallForBids, Prices
from protocols.records import Table
from protocols.redispatch import Schedule

Block = tuple[float, float]  # MW, and the most that it is worth per MWh


class CustomerBid(SealedBid):
    """MW that must be served, and blocks of controllable load. `baseline` is the usual load."""

    reveals = ("bid curve", "critical load", "usual load")
    critical: float
    baseline: float
    blocks: tuple[Block, ...]


class CallForNeeds(Call):
    """A central operator asks for all that a customer knows of the day."""


class Needs(SealedBid):
    """A customer's day, in MW by the hour. It needs as much energy as its `baseline` holds."""

    reveals = ("critical load", "usual load", "power limit", "penalty")
    critical: tuple[float, ...]
    baseline: tuple[float, ...]
    limit: tuple[float, ...]
    penalty: float


LOCAL = sealed_bids("local", "customer", CallForBids, CustomerBid, Prices, operator="local-market")

# A local market answers its statement, by settling with its customers: so that is not final.
_UPWARD = tuple(
    replace(
        rule,
        sender=rule.sender.replace("trader", "local-market"),
        recipient=rule.recipient.replace("trader", "local-market"),
        final=rule.final and rule.message is not Statement,
    )
    for rule in ENERGY.rules
)
_WATCHED = Rule("operator", Prices, "coordinator", public=True, final=True)
_CHECKED = Rule("operator", Schedule, "grid", binding=True)
WHOLESALE = Conversation("wholesale", (*ENERGY.rules, *_UPWARD, _WATCHED, _CHECKED))

CENTRAL = Conversation(
    "central",
    (
        Rule("customer", Absence, "operator", final=True, binding=True),
        Rule("operator", CallForNeeds, "customer", public=True),
        Rule("customer", Needs, "operator"),
        *ENERGY.rules,
        Rule("operator", Prices, "customer", public=True, final=True),
        Rule("operator", Award, "customer", final=True),
        Rule("operator", Statement, "customer", final=True, binding=True),
    ),
)


class LoadRow(NamedTuple):
    """The MW of one market's customers, with the paper's terms of equation 13: `baseline` (D_ac),
    `response` (D_DR), which is the baseline less the load, and `load` (P_M)."""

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


LOADS = Table("loads", LoadRow, "market")
CUSTOMERS = Table("customers", CustomerRow, "agent", ("round", "agent"), "totals")
