"""What a protocol is made of. The built-in ones and a user's have the same parts."""

from typing import Any, ClassVar

from numpy.random import Generator
from pydantic import Field

from actors import settings as base
from actors.agent import Context
from protocols.conversation import Conversation
from protocols.message import Message

COORDINATOR = "coordinator"  # its id, and its role


class ProtocolSettings(base.Settings):
    neighbours: int = Field(0, ge=0, le=100, multiple_of=2)
    """The number of other households that each household is linked to, chosen at random. It must be
    an even number."""


class Party:
    """One agent's part in a protocol. It acts from midnight until the day's deadline."""

    day: Any = None  # a HouseholdDay or a SupplierDay, new each midnight; a coordinator has none

    def __init__(self, settings: Any, neighbours: tuple[str, ...], rng: Generator) -> None:
        self.settings, self.neighbours, self.rng = settings, neighbours, rng

    def begin_day(self, ctx: Context) -> None:
        """It is midnight."""

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        """A message has arrived. A coordinator also hears each hour's wholesale `Prices`."""

    def wake(self, ctx: Context, timer: str) -> None:
        """A timer that it set has run out."""


class Protocol:
    """A conversation among the roles `customer`, `trader` and `coordinator`, and their parts."""

    Settings: ClassVar[type[base.Settings]] = ProtocolSettings
    conversation: ClassVar[Conversation]
    customer: ClassVar[type[Party]] = Party
    trader: ClassVar[type[Party] | None] = None  # of generators and consumers, if they take part
    coordinator: ClassVar[type[Party] | None] = None


class SealedBids(Protocol):
    """Customers send a sealed bid to their local market each hour, as in the original paper."""

    Settings = base.Settings
