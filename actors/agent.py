"""The base of every participant and operator."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import repeat
from typing import Any, ClassVar, Protocol, Self

from numpy.random import Generator
from pydantic import Field

from actors.settings import Clocked, Name
from protocols.conversation import Conversation
from protocols.message import Message
from protocols.records import PAYOFFS, PayoffRow, Row, Table


class MarketError(Exception):
    """The market cannot go on. The message tells the user why, and what to change."""


PRICE_CAP = 3000.0  # per MWh, unless a market has its own


class Context(Protocol):
    """All that an agent can see of the world, and do to it."""

    @property
    def now(self) -> int:
        """Simulated milliseconds since the run began."""

    @property
    def round(self) -> int:
        """The current round, from 0."""

    @property
    def hours(self) -> int:
        """The length of a round."""

    @property
    def periods(self) -> int:
        """How many delivery periods a round has."""

    @property
    def period_hours(self) -> float:
        """The length of a period. A payment is MW times a price times this."""

    @property
    def is_ideal(self) -> bool:
        """Whether every message is sure to arrive, once and at once."""

    def send(self, recipient: str, message: Message) -> None:
        """Send a private message to one contact."""

    def send_each(self, recipients: Sequence[str], messages: Sequence[Message]) -> None:
        """Send each recipient its own message, more quickly than one by one."""

    def publish(self, message: Message) -> None:
        """Send a public message to every contact that the conversation names for it."""

    def set_timer(self, time: int, name: str) -> None:
        """Have `wake` called at a later simulated time."""

    def record(self, table: Table[Row], rows: Iterable[Row]) -> None:
        """Add rows to the results of the current round."""

    def records(self, table: Table[Any]) -> bool:
        """Whether the run keeps this table, so that its rows are worth making."""

    def common_stream(self, name: str) -> Generator:
        """Random numbers that are the same for all agents that give this name, as weather is."""

    def count_late(self) -> None:
        """Count the message in hand as one that came too late."""

    def log(self, level: str, event: str, **fields: str | float | None) -> None:
        """Add a line to the run's log. The user is shown those at the level `warning`."""


class AgentSettings(Clocked):
    """The settings that every agent has. An agent is built from its scenario entry alone."""

    id: Name
    """A name that no other agent has."""
    own_actor: bool = Field(False, exclude_if=lambda own: not own)
    """Give this agent its own Ray actor (a process), even when other agents share actors."""

    @property
    def links_hours(self) -> bool:
        """Whether what it can bid depends on its earlier awards."""
        return False

    def opening(self) -> int:
        """When in each period an operator calls for bids, in ms."""
        return 0

    def _price_cap(self) -> float:
        """The most that a bid to an operator may name."""
        return PRICE_CAP

    def _in_market(self, market: "AgentSettings") -> Self:
        """A participant's settings, with the defaults that depend on its market."""
        return self

    def _cycle(self) -> int:
        """How many rounds an operator's awards hold for. An episode starts only with new ones."""
        return 1

    def contacts(self) -> dict[str, str]:
        """The agents whose conversations this one joins, by the field that names each."""
        return {"market": market} if (market := vars(self).get("market")) else {}

    def conversation(self) -> Conversation | None:
        """The one that it holds with its members, where its class does not fix that."""
        return None

    def check_round(self, hours: int) -> None:
        """Raise a `SettingError` if the agent cannot live in rounds of this length."""

    def check_contacts(self, markets: Mapping[str, "AgentSettings"]) -> None:
        """Raise a `SettingError` if those that it names, by field, do not suit it or each other."""

    def admit(self, members: Mapping[str, "AgentSettings"]) -> Self:
        """Check those who join, before the run, and return these settings completed.

        A `SettingError` raised here has a path that starts with an agent's id.
        """
        return self


class Agent:
    """Handles one event at a time, and acts only through the context that it is handed."""

    Settings: ClassVar[type[AgentSettings]] = AgentSettings
    role: ClassVar[str]
    conversation: ClassVar[Conversation | None] = None  # the one that it holds with its members
    # An operator's: what it buys, and what bids for its sellers and buyers if not as for energy.
    product: ClassVar[str] = "energy"
    clears_in_turn: ClassVar[bool] = True  # so that each bid can take account of the last award
    lossy_note: ClassVar[str] = ""  # what to beware of in its results, if messages can be lost
    bidders_by_side: ClassVar[Mapping[str, Any]] = {}

    def __init__(self, settings: AgentSettings, rng: Generator) -> None:
        self.settings = settings
        self.rng = rng

    @classmethod
    def _builders(
        cls, settings: Sequence[Any], rngs: Sequence[Generator]
    ) -> Iterable[Callable[[], "Agent"]]:
        """For members of a cohort, so that a built-in class can do some work for all at once."""
        return map(partial, repeat(cls), settings, rngs)

    def _heeds(self, kind: type[Message]) -> bool:
        """If such a message would change nothing, it need only be counted."""
        return True

    def start(self, ctx: Context) -> None:
        """The run begins."""

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        """A message has arrived."""

    def wake(self, ctx: Context, timer: str) -> None:
        """A timer has run out."""

    def close_round(self, ctx: Context) -> None:
        """The round is over. The agent may record, but neither send nor set a timer."""

    def record_payoff(self, ctx: Context, payoff: float) -> None:
        """Once a round, at its close."""
        ctx.record(PAYOFFS, (PayoffRow(payoff),))

    def learned(self) -> dict[str, Any] | None:
        """Plain data for `learned.json`, at the end of the run."""
        return None
