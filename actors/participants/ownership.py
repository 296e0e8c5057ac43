"""A trader's dealings with the firm that owns it."""

from typing import TYPE_CHECKING

from actors.agent import Context
from actors.participants.observer import Observer
from actors.participants.participant import Participant
from actors.participants.strategies.firm import Instructed
from protocols.auction import Call
from protocols.firm import Instruction, Report
from protocols.message import HOUR, Message

if TYPE_CHECKING:
    from actors.participants.trader import Trader

_REPORT, _GO_ON = "\0report", "\0go on"  # no timer of a user's class has such a name


class Ownership:
    """Reports each round's payoff, and holds calls for bids back until the firm has answered."""

    _has_choices = False  # whether the firm steers by continuous actions

    def __init__(self, trader: "Trader", firm: str) -> None:
        self._trader, self._firm = trader, firm
        self._calls: list[tuple[str, Message]] = []
        self._is_waiting, self._has_followed = True, False
        self._report: Report | None = None

    def holds(self, ctx: Context, sender: str, message: Message) -> bool:
        """Whether it has taken the message, so that the trader need not."""
        if isinstance(message, Instruction):
            if message.round == ctx.round and self._is_waiting:
                self._follow(message)
                self._answer_calls(ctx)
            return True
        if not (self._is_waiting and isinstance(message, Call) and message.round == ctx.round):
            return False
        self._calls.append((sender, message))
        ctx.set_timer(max(ctx.now + 1, (ctx.now + message.gate_closure) // 2), _GO_ON)
        return True

    def wake(self, ctx: Context, timer: str) -> None:
        if timer == _GO_ON and self._calls:  # the instruction is lost or late
            self._answer_calls(ctx)
        elif timer == _REPORT:
            ctx.set_timer(ctx.now + ctx.hours * HOUR, _REPORT)
            if report := self.report(ctx):
                ctx.send(self._firm, report)

    def report(self, ctx: Context) -> Report | None:
        """On the last round, as this one begins."""
        if not (self._report and self._has_choices and (observer := self._trader._observer)):
            return self._report
        figures = tuple((label, *figure) for label, figure in observer.look(ctx).items())
        return self._report.model_copy(update={"figures": figures})

    def start(self, ctx: Context) -> None:
        self.wake(ctx, _REPORT)

    def close_round(self, ctx: Context, payoff: float) -> None:
        self._report = Report(round=ctx.round, payoff=payoff, has_followed=self._has_followed)
        self._follow(None)
        self._is_waiting, self._calls = True, []

    def _follow(self, instruction: Instruction | None) -> None:
        self._has_followed = instruction is not None
        if isinstance(strategy := self._trader.strategy, Instructed):
            strategy.follow(instruction, self._trader.bidder.menu)
            if instruction and instruction.choice and not self._has_choices:
                self._has_choices, self._trader._observer = True, Observer(self._trader)

    def _answer_calls(self, ctx: Context) -> None:
        calls, self._calls, self._is_waiting = self._calls, [], False
        for sender, call in calls:
            Participant.receive(self._trader, ctx, sender, call)
