"""The round that every sealed-bid market shares: call, collect, clear, settle."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, ClassVar, Generic, Literal, NamedTuple, Self, TypeVar

from numpy.random import Generator
from pydantic import Field, model_validator

from actors.agent import Agent, AgentSettings, Context
from actors.kinds import is_ours
from actors.operators.books import check_scaled
from actors.operators.stand_ins import StandIns
from actors.settings import SettingError, is_unset
from protocols.auction import (
    SIGN,
    SYSTEM,
    Absence,
    Award,
    Call,
    Rejection,
    SealedBid,
    Side,
    Statement,
    Step,
    Trade,
    validated,
)
from protocols.message import HOUR, MINUTE, Alike, Message
from protocols.records import AWARDS, BIDS, PRICES, PriceRow

BidType = TypeVar("BidType", bound=SealedBid)

MOST_MW = 1e9
_STANDS_IN = "it stands in for a missing bid"
_SLACK = 1e-9  # per MWh: a slope that ends at the cap may overshoot it in the last digit


class AuctionSettings(AgentSettings):
    gate_closure_ms: int = Field(60_000, ge=2, le=HOUR // 2)
    """The simulated time from the call for bids to gate closure, in ms."""
    missing_bid: Literal["leave-out", "last", "standing"] = "leave-out"
    """What the market uses when a bid does not arrive. `leave-out` uses nothing. `last` repeats the
    bidder's latest bid. `standing` repeats the first bid that it ever made for this period of the
    round."""

    closes_each_period: ClassVar[bool] = True

    @model_validator(mode="after")
    def _closes_within_its_period(self) -> Self:
        minutes = self.run_clock.minutes
        most = minutes * MINUTE - self.opening() - 3
        if self.closes_each_period and self.gate_closure_ms > most:
            fault = f"the gate must close within the period, which lasts {minutes} minutes"
            mend = f"Make this {most:,} ms or less" if most >= 2 else "Lower `opens_ms`"
            raise SettingError(f"{fault}. {mend}", "gate_closure_ms")
        return self


class TimedSettings(AuctionSettings):
    """For an auction that keeps its own time, and follows no other."""

    opens_ms: int = Field(0, ge=0, le=HOUR // 4, exclude_if=lambda opens: not opens)
    """The time from the start of each period until the market calls for bids, in ms. A tender for
    reserve must close before this time."""

    def opening(self) -> int:
        return self.opens_ms


class ReserveSettings(AuctionSettings):
    response_minutes: float | None = Field(None, gt=0, exclude_if=is_unset)
    """How quickly reserve must be delivered, in minutes. A plant can then hold only as much reserve
    as it can ramp in that time."""


class Entry(NamedTuple, Generic[BidType]):
    """A bid as received. `attempt` counts its sender's earlier bids in the same period.

    It is -1 for an earlier bid that stands in for a missing one.
    """

    agent: str
    attempt: int
    bid: BidType


class Lot(NamedTuple):
    """A bid's steps for one product. Steps with a `group` exclude each other."""

    product: str
    steps: tuple[tuple[float, float, float, float], ...]
    side: Side = "sell"
    node: str = SYSTEM
    group: int | None = None


class Auction(Agent, ABC, Generic[BidType]):
    """Holds one auction a period. A bidder's last valid bid before gate closure counts."""

    Settings: ClassVar[type[AuctionSettings]] = TimedSettings
    role = "operator"
    settings: AuctionSettings

    def __init__(self, settings: AuctionSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self.period = 0
        self._is_open = False
        self._book: dict[str, Entry[BidType]] = {}
        self._attempts: dict[int, dict[str, int]] = defaultdict(dict)  # by period
        self._stand_ins = StandIns[BidType](settings.missing_bid)
        self._seen: tuple[set[tuple[str, str]], ...] = set(), set()  # this round's, and the last's

    def periods_a_call(self, ctx: Context) -> int:
        """How many delivery periods each call for bids covers."""
        return 1

    @abstractmethod
    def call(self, ctx: Context, gate_closure: int) -> Call:
        """The call for bids for the current period."""

    @abstractmethod
    def lots(self, bid: BidType) -> Sequence[Lot]:
        """A bid in the form that the results hold."""

    @abstractmethod
    def objection(self, bid: BidType) -> str | None:
        """Why a bid that came in time cannot count, if it cannot."""

    @abstractmethod
    def clear(self, ctx: Context, book: list[Entry[BidType]]) -> None:
        """Clear, post prices, and `settle`. The book is in order of agent."""

    def draw(self, bidders: int) -> list[int]:
        """An order of the bidders, for the ties that cannot be shared."""
        order: list[int] = self.rng.permutation(bidders).tolist()
        return order

    def can_stand_in(self, bid: BidType) -> bool:
        return True

    def close_round(self, ctx: Context) -> None:
        self._attempts.clear()
        self._seen = set(), self._seen[0]

    def start(self, ctx: Context) -> None:
        if opens := self.settings.opening():
            ctx.set_timer(ctx.now + opens, "call")
        else:
            self.wake(ctx, "call")

    def wake(self, ctx: Context, timer: str) -> None:
        if timer == "call":
            span = self.periods_a_call(ctx) * ctx.hours * HOUR // ctx.periods
            self.open(ctx, ctx.now % (ctx.hours * HOUR) // span)
            ctx.set_timer(ctx.now + span, "call")
        else:
            self._is_open = False
            for agent, bid in self._stand_ins.complete(ctx.round, self.period, self._book):
                if self.can_stand_in(bid):
                    self._book[agent] = Entry(agent, -1, bid)
            self.clear(ctx, [self._book[agent] for agent in sorted(self._book)])

    def open(self, ctx: Context, period: int) -> None:
        """Call for a period's bids. At gate closure, `clear` gets those that count."""
        self.period, self._is_open = period, True
        self._book = {}
        gate_closure = ctx.now + self.settings.gate_closure_ms
        ctx.publish(self.call(ctx, gate_closure))
        ctx.set_timer(gate_closure, "gate closure")

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        if type(message) is Absence:
            self._stand_ins.absences[sender] = message.spans
            return
        bid: BidType = message  # type: ignore[assignment]  # the conversation allows no other
        if not ctx.is_ideal and self._is_duplicate(sender, bid):
            return
        attempts = self._attempts[period := self.period]
        attempt = attempts[sender] = attempts.get(sender, -1) + 1
        entry = Entry(sender, attempt, bid)
        if bid.period != period or bid.round != ctx.round or not self._is_open:
            self._turn_away(ctx, entry)
        elif objection := self.objection(bid):
            self._reject(ctx, entry, "rejected", objection)
        else:
            if sender in self._book:
                self.discard(ctx, self._book[sender], "replaced", "a later bid took its place")
            self._book[sender] = entry

    def _turn_away(self, ctx: Context, entry: Entry[BidType]) -> None:
        wanted, current = (entry.bid.round, entry.bid.period), (ctx.round, self.period)
        if wanted <= current:
            ctx.count_late()
            self._reject(ctx, entry, "late", f"the gate for {_when(wanted)} has closed")
        else:
            reason = f"the bid is for {_when(wanted)}, but this is {_when(current)}"
            self._reject(ctx, entry, "rejected", reason)

    def settle(
        self,
        ctx: Context,
        book: Sequence[Entry[BidType]],
        amounts: Sequence[Sequence[Sequence[float]]],
        trades: Sequence[tuple[Trade, ...]],
    ) -> None:
        """Record and announce each entry's MW of every step, and its trades: both by its lots."""
        if ctx.period_hours != 1 and not is_ours(type(self)) and self.periods_a_call(ctx) == 1:
            check_scaled(trades)
        if ctx.records(BIDS):
            bids: list[Any] = []  # plain tuples are much quicker, and there are many
            awards: list[Any] = []
            period = self.period
            for (agent, attempt, bid), accepted, own in zip(book, amounts, trades, strict=True):
                reason, k = _STANDS_IN if attempt < 0 else None, 0
                for product, steps, side, node, group in self.lots(bid):
                    head = period, product, node, agent, side, attempt
                    if group is None:
                        bids += _step_rows(head, steps, None, accepted[k], None, reason)
                    else:  # a long list, which often recurs
                        bids += _kept_rows(head, steps, group, tuple(accepted[k]), None, reason)
                    _, quantity, price, payment = own[k]
                    awards.append((period, product, node, agent, side, quantity, price, payment))
                    k += 1  # noqa: SIM113
            ctx.record(BIDS, bids)
            ctx.record(AWARDS, awards)
        self.announce(ctx, [entry.agent for entry in book], trades)

    def record_price(
        self, ctx: Context, price: float, volume: float, product: str = "energy"
    ) -> None:
        """Put the period's price and MW into the results."""
        ctx.record(PRICES, [PriceRow(self.period, product, SYSTEM, price, volume)])

    def announce(
        self, ctx: Context, agents: Sequence[str], trades: Sequence[tuple[Trade, ...]]
    ) -> None:
        date, checked = {"round": ctx.round, "period": self.period}, self._validated(trades)
        ctx.send_each(agents, Alike(Award, date, "trades", checked))
        ctx.send_each(agents, Alike(Statement, date, "trades", checked))

    def _validated(self, trades: Sequence[tuple[Trade, ...]]) -> Sequence[tuple[Trade, ...]]:
        return validated(trades)

    def _is_duplicate(self, sender: str, bid: BidType) -> bool:
        copy = sender, bid.model_dump_json()
        is_known = any(copy in seen for seen in self._seen)
        self._seen[0].add(copy)
        return is_known

    def _reject(self, ctx: Context, entry: Entry[BidType], status: str, reason: str) -> None:
        self.discard(ctx, entry, status, reason)
        level = "info" if status == "late" and not ctx.is_ideal else "warning"  # it is expected
        ctx.log(level, "bid rejected", bidder=entry.agent, reason=reason)
        bid = entry.bid
        ctx.send(entry.agent, Rejection(round=bid.round, period=bid.period, reason=reason))

    def discard(self, ctx: Context, entry: Entry[BidType], status: str, reason: str) -> None:
        for product, steps, side, node, group in self.lots(entry.bid):
            head = self.period, product, node, entry.agent, side, entry.attempt
            ctx.record(BIDS, _step_rows(head, steps, group, (0.0,) * len(steps), status, reason))


def _step_rows(
    head: tuple[object, ...],
    steps: tuple[tuple[float, float, float, float], ...],
    group: int | None,
    amounts: Sequence[float],
    status: str | None,
    reason: str | None,
) -> list[Any]:
    rows = []
    for number, (quantity, price, slope, minimum) in enumerate(steps):
        x = amounts[number]
        share = status or ("declined" if not x else "partial" if x < quantity else "accepted")
        rows.append(head + (number, quantity, price, slope, minimum, group, share, x, reason))  # noqa: RUF005
    return rows


_kept_rows = lru_cache(maxsize=512)(_step_rows)


def step_fault(step: Step, side: Side, floor: float, cap: float) -> str | None:
    """What is wrong with a step, as the rest of a sentence about it."""
    quantity, price, slope, minimum = step
    if not slope and floor <= price <= cap and -MOST_MW <= minimum <= quantity <= MOST_MW:
        return None  # the usual case, in which all of the below holds
    first, last = price + slope * minimum, price + slope * quantity
    if not math.isfinite(first + last):
        return "holds a number that is not finite"
    if not -MOST_MW <= minimum <= quantity <= MOST_MW:
        return f"cannot run from {minimum:g} to {quantity:g} MW"
    if SIGN[side] * slope < 0:
        return f"slopes the wrong way for the side '{side}'"
    if first > cap + _SLACK or last > cap + _SLACK:
        return f"names the price {max(first, last):g}, over the cap of {cap:g}"
    if first < floor - _SLACK or last < floor - _SLACK:
        return f"names the price {min(first, last):g}, under the floor of {floor:g}"
    return None


def _when(date: tuple[int, int]) -> str:
    return f"round {date[0]}, period {date[1]}"
