"""The messages of the rival protocols. Each list has an entry for every hour of the day."""

from protocols.auction import Absence, Statement
from protocols.conversation import Conversation, Rule
from protocols.message import Message


class Reading(Message):
    """What a household's meter shows for a day, in MW. It is physics, whatever the protocol."""

    reveals = ("metered load", "critical load", "usual load")
    load: tuple[float, ...]
    critical: tuple[float, ...]
    baseline: tuple[float, ...]


class Signal(Message):
    """Prices to plan by."""

    round: int
    iteration: int
    prices: tuple[float, ...]


class Intent(Message):
    """The MW that it would take at the last signal, and how far a unit of price moves them."""

    reveals = ("planned load", "movable load")
    round: int
    iteration: int
    load: tuple[float, ...]
    mobility: float


class Rumour(Message):
    """An estimate of the prices, blended with what this neighbour last said.

    The neighbour knows what it said, so it can work out the sender's plan but for one factor.
    """

    reveals = ("price estimate", "planned load")
    round: int
    iteration: int
    values: tuple[float, ...]


RETAIL = Conversation(
    "retail",
    (
        Rule("customer", Absence, "local-market", final=True, binding=True),
        Rule("customer", Reading, "local-market", final=True, binding=True),
        Rule("local-market", Statement, "customer", final=True, binding=True),
    ),
)
PRICE_SIGNAL = Conversation(
    "price-signal", (Rule("coordinator", Signal, "customer", public=True, final=True),)
)
ITERATIVE = Conversation(
    "iterative",
    (
        Rule("coordinator", Signal, "customer", public=True),
        Rule("coordinator", Signal, "trader", public=True),
        Rule("customer", Intent, "coordinator"),
        Rule("trader", Intent, "coordinator"),
    ),
)
GOSSIP = Conversation(
    "gossip",
    (
        Rule("customer", Rumour, "customer", final=True),
        Rule("customer", Rumour, "trader", final=True),
        Rule("trader", Rumour, "customer", final=True),
    ),
)
