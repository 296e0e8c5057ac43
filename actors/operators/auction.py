"""The round that every sealed-bid market shares: call, collect, clear."""

from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, TypeVar, cast

from numpy.random import Generator
from pydantic import Field

from actors.agent import Agent, AgentSettings, Context
from protocols.auction import Call, Rejection, SealedBid
from protocols.message import HOUR, Message

BidType = TypeVar("BidType", bound=SealedBid)


class AuctionSettings(AgentSettings):
    gate_closure_ms: int = Field(60_000, ge=2, le=HOUR // 2)
    """The simulated time from the call for bids to gate closure, in ms."""


class Entry(NamedTuple, Generic[BidType]):
    """A bid as received. `attempt` counts its sender's earlier bids in the same period."""

    agent: str
    attempt: int
    bid: BidType


class Auction(Agent, ABC, Generic[BidType]):
    """Holds one auction an hour. A bidder's last valid bid before gate closure counts."""

    role = "operator"
    settings: AuctionSettings

    def __init__(self, settings: AuctionSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self.period = 0
        self._is_open = False
        self._book: dict[str, Entry[BidType]] = {}
        self._attempts: dict[str, int] = {}

    @abstractmethod
    def call(self, ctx: Context, gate_closure: int) -> Call:
        """The call for bids for the current period."""

    @abstractmethod
    def objection(self, bid: BidType) -> str | None:
        """Why a bid that came in time cannot count, if it cannot."""

    @abstractmethod
    def clear(self, ctx: Context, book: list[Entry[BidType]]) -> None:
        """Clear, settle, record and announce. The book is in order of agent."""

    @abstractmethod
    def discard(self, ctx: Context, entry: Entry[BidType], status: str, reason: str) -> None:
        """Record a bid that takes no part in the clearing."""

    def start(self, ctx: Context) -> None:
        self.wake(ctx, "call")

    def wake(self, ctx: Context, timer: str) -> None:
        self._is_open = timer == "call"
        if self._is_open:
            self.period = ctx.now // HOUR % ctx.hours
            self._book, self._attempts = {}, {}
            gate_closure = ctx.now + self.settings.gate_closure_ms
            ctx.publish(self.call(ctx, gate_closure))
            ctx.set_timer(gate_closure, "gate closure")
            ctx.set_timer(ctx.now + HOUR, "call")
        else:
            self.clear(ctx, [self._book[agent] for agent in sorted(self._book)])

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        bid = cast(BidType, message)  # the conversation lets nothing else through
        attempt = self._attempts[sender] = self._attempts.get(sender, -1) + 1
        entry = Entry(sender, attempt, bid)
        wanted, current = (bid.round, bid.period), (ctx.round, self.period)
        if wanted < current or (wanted == current and not self._is_open):
            ctx.count_late()
            self._reject(ctx, entry, "late", f"the gate for {_when(wanted)} has closed")
        elif wanted != current:
            reason = f"the bid is for {_when(wanted)}, but this is {_when(current)}"
            self._reject(ctx, entry, "rejected", reason)
        elif objection := self.objection(bid):
            self._reject(ctx, entry, "rejected", objection)
        else:
            if sender in self._book:
                self.discard(ctx, self._book[sender], "replaced", "a later bid took its place")
            self._book[sender] = entry

    def _reject(self, ctx: Context, entry: Entry[BidType], status: str, reason: str) -> None:
        self.discard(ctx, entry, status, reason)
        ctx.log("warning", "bid rejected", bidder=entry.agent, reason=reason)
        bid = entry.bid
        ctx.send(entry.agent, Rejection(round=bid.round, period=bid.period, reason=reason))


def _when(date: tuple[int, int]) -> str:
    return f"round {date[0]}, period {date[1]}"
