"""A host holds agents and delivers among them: in this process, or inside a Ray actor."""

import json
import os
import pickle
from collections import Counter, defaultdict
from collections.abc import Sequence
from operator import itemgetter, mul
from typing import Any, NamedTuple

from actors.agent import Agent, MarketError
from actors.plugins import dumps
from actors.runtime.agenda import Agenda, Envelope, Moment
from actors.runtime.context import AgentContext, HostState
from actors.runtime.failure import Failure, StateError
from actors.runtime.journal import Journal
from actors.runtime.network_model import NetworkModel, RecordedNetwork
from actors.runtime.outbox import Bundle, Outbox
from actors.runtime.plan import HostPlan
from actors.runtime.watch import Hung
from protocols.message import HOUR, Message
from protocols.records import DETAILS

_Topic = tuple[str, type[Message]]
_MOST_BULK = 20  # links for each agent
_MANY, _FULL = 1000, 100  # messages in a moment, and for each recipient, that go inbox by inbox
_ORDER = itemgetter(0, 1)  # sender and sequence: a duplicate is in no order with its original
_MOST_LOGGED = 100  # agents on one host whose start gets a line in the log


class _Names(dict[type, str]):
    """Asking a pydantic class for its name is slow."""

    def __missing__(self, cls: type) -> str:
        return self.setdefault(cls, cls.__name__)


_NAMES = _Names()


class Request(NamedTuple):
    """Take these bundles, and go on to the time `until` at most.

    With `collect`, that time ends a round: close it, and hand over the journal.
    """

    sealed: list[Any]
    until: int
    collect: bool = False
    only_builds: bool = False  # the agents, which then start with the next request


class Reply(NamedTuple):
    next_send: int
    bundles: list[Bundle]
    journal: Journal | None
    failure: Failure | None


class Turn(NamedTuple):
    """One agent's work at one moment."""

    time: int
    round: int
    agent: str


class Host:
    def __init__(self, plan: HostPlan) -> None:
        agenda, setup = Agenda(), plan.setup
        details = DETAILS[: DETAILS.index(setup.record) + 1]
        self._plan, self._span = plan, setup.hours * HOUR
        self._state = state = HostState(setup, agenda, Outbox(plan.number, agenda), details)
        if setup.arrivals is not None:
            state.network = RecordedNetwork(plan, state.outbox, state)
        elif setup.is_metered or setup.trace or not setup.is_ideal:
            state.network = NetworkModel(plan, state.outbox, state)
        self._agents: dict[str, tuple[Agent, AgentContext]] = {}
        # By sender and type of public message: who hears it and whether it is final, and how often.
        self._listeners: dict[_Topic, list[tuple[str, Agent, AgentContext, bool]]] = defaultdict(
            list
        )
        self._published = Counter[_Topic]()
        self._counted = 0  # deliveries that the driver has been told of, but not by link
        self._started = self._failed = False

    def save(self, is_leaving: bool = True) -> bytes:
        try:
            return dumps(self, self._plan.setup.code if is_leaving else None)
        except Exception as error:
            raise StateError(f"an agent cannot be pickled: {error}.") from None

    @staticmethod
    def restored(saved: bytes) -> "Host":
        try:
            host: Host = pickle.loads(saved)
        except Exception as error:
            raise StateError(f"an agent cannot be unpickled: {error}.") from None
        return host

    def turn(self) -> Turn | None:
        """For another thread, which watches for an agent that hangs."""
        state = self._state
        return Turn(state.now, state.round, agent) if (agent := state.agent) else None

    def begin_at(self, round: int) -> None:
        """Before the first request: skip the rounds before that one."""
        self._state.round, self._state.now = round, round * self._span

    def context(self, name: str) -> AgentContext:
        return self._agents[name][1]

    def agent(self, name: str) -> Agent:
        return self._agents[name][0]

    def pack(self, journal: Journal | None) -> None:
        """Make a crowd's journal ready to leave the process."""
        if journal and self._plan.setup.is_crowd:
            journal.pack(is_metered=self._state.network is not None)

    def step(self, request: Request) -> Reply:
        """Do what is due. The first request builds and starts the agents."""
        state, failure = self._state, None
        try:
            if not self._failed:
                self._advance(request)
        except (Exception, SystemExit, Hung) as error:
            failure = Failure.of(error, state.now, state.round, state.agent)
            self._failed = True
        state.agent = ""
        journal = self._hand_over() if request.collect else None
        return Reply(state.agenda.next_send, state.outbox.seal(), journal, failure)

    def _hand_over(self) -> Journal:
        """In a crowd, the counts by link would swamp the driver. They stay here until the end."""
        state, setup = self._state, self._plan.setup
        journal, state.journal = state.journal, Journal()
        for (sender, kind), count in self._published.items():
            names = tuple(map(itemgetter(0), self._listeners[sender, kind]))
            journal.bulk[(sender,), names, (_NAMES[kind],)] += count
        self._published.clear()
        sizes = [len(senders) * len(recipients) for senders, recipients, _ in journal.bulk]
        total = journal.traffic.total() + sum(map(mul, sizes, journal.bulk.values()))
        # The same bulk mostly recurs, hour after hour. Where it does not, links take less room.
        if not setup.is_crowd or sum(sizes) > _MOST_BULK * len(self._agents):
            journal.spell_out_bulk()
        journal.take_fingerprint()
        journal.delivered = total - self._counted
        if setup.is_crowd and state.round < setup.rounds:
            self._counted = total
            state.journal.traffic, journal.traffic = journal.traffic, Counter()
            state.journal.bulk, journal.bulk = journal.bulk, Counter()
        return journal

    def _advance(self, request: Request) -> None:
        state = self._state
        if not (self._started or self._agents):
            self._build()
        if not self._started and not request.only_builds:
            self._start()
        state.outbox.open(request.sealed)
        # Once a message from here has reached another host, an answer may be on its way.
        while due := state.agenda.pop(min(request.until, state.outbox.first_answer)):
            time, moment = due
            self._close_rounds(time // self._span)
            state.now = time
            self._handle(moment)
        if request.collect:
            self._close_rounds((request.until + 1) // self._span)
        if request.collect and state.round == state.setup.rounds:
            for state.agent, (agent, _) in self._agents.items():
                if learned := agent.learned():
                    state.journal.learned[state.agent] = json.dumps(learned, default=_as_data)

    def _start(self) -> None:
        self._started, state = True, self._state
        for state.agent, (agent, context) in self._agents.items():
            agent.start(context)

    def _build(self) -> None:
        state = self._state
        for recipe, routes in self._plan.agents():
            heard = [
                (self._listeners[contact, rule.message], rule.final)
                for contact, route in routes.items()
                for rule in route.incoming.values()
                if rule.public
            ]
            for blueprint, build in recipe.builders(self._plan.setup.seed):
                name = state.agent = blueprint.settings.id
                agent, context = self._agents[name] = (
                    build(),
                    AgentContext(blueprint, routes, state),
                )
                for listeners, is_final in heard:
                    listeners.append((name, agent, context, is_final))
                if len(self._agents) <= _MOST_LOGGED:
                    context.log("info", "agent started", host=self._plan.number, pid=os.getpid())

    def _handle(self, moment: Moment) -> None:
        """Each agent gets its messages by sender and in the order sent, and then its timers."""
        state, envelopes = self._state, moment.envelopes
        if len(envelopes) >= _MANY and (inboxes := _full_inboxes(envelopes)):
            envelopes.clear()
            while inboxes:
                self._deliver_inbox(*inboxes.popitem())
        elif envelopes:
            self._deliver(sorted(envelopes, key=_ORDER))
        state.silenced_by = None
        for name, timer in moment.timers:
            agent, context = self._agents[name]
            state.agent = name
            agent.wake(context, timer)

    def _deliver(self, envelopes: list[Any]) -> None:
        state, agents, links = self._state, self._agents, []
        for sender, _, recipient, message, final in envelopes:
            if type(recipient) is tuple:
                self._deliver_each(sender, recipient, message, final)
                continue
            label = _NAMES[kind := type(message)]
            if recipient is None:
                self._published[sender, kind] += 1
                for state.agent, agent, context, silent in self._listeners[sender, kind]:
                    state.silenced_by = label if silent else None
                    agent.receive(context, sender, message)
            else:
                agent, context = agents[recipient]
                state.agent, state.silenced_by = recipient, label if final else None
                links.append((sender, recipient, label))
                agent.receive(context, sender, message)
        state.journal.traffic.update(links)

    def _deliver_each(
        self, sender: str, recipients: tuple[str, ...], messages: Sequence[Message], final: bool
    ) -> None:
        state, agents, kind = self._state, self._agents, type(messages[0])
        state.silenced_by = _NAMES[kind] if final else None
        state.journal.bulk[(sender,), recipients, (_NAMES[kind],)] += 1
        for place, state.agent in enumerate(recipients):
            agent, context = agents[state.agent]
            if agent._heeds(kind):
                agent.receive(context, sender, messages[place])

    def _deliver_inbox(self, recipient: str, envelopes: list[Envelope]) -> None:
        """One market's bids at a time stay in the processor's cache, unlike those of all."""
        state, (agent, context) = self._state, self._agents[recipient]
        senders, _, _, messages, finals = zip(*sorted(envelopes, key=_ORDER), strict=True)
        labels = tuple(map(_NAMES.__getitem__, map(type, messages)))
        state.journal.bulk[senders, (recipient,), labels] += 1
        state.agent = recipient
        for sender, message, label, final in zip(senders, messages, labels, finals, strict=True):
            state.silenced_by = label if final else None
            agent.receive(context, sender, message)

    def _close_rounds(self, end: int) -> None:
        """Nothing can be sent at the close of a round, so it can wait for the host's next turn."""
        state = self._state
        while state.round < end:
            state.now = (state.round + 1) * self._span - 1
            state.silenced_by = "the close of a round"
            for state.agent, (agent, context) in self._agents.items():
                agent.close_round(context)
            state.round += 1


def _full_inboxes(envelopes: list[Envelope]) -> dict[str, list[Envelope]]:
    """Each recipient's envelopes, if all are private ones to a few agents; or else none."""
    inboxes = defaultdict[Any, list[Envelope]](list)
    for envelope in envelopes:
        inboxes[envelope[2]].append(envelope)
    is_full = len(inboxes) * _FULL <= len(envelopes) and set(map(type, inboxes)) == {str}
    return inboxes if is_full else {}


def _as_data(value: Any) -> Any:
    if not hasattr(value, "tolist"):  # as NumPy's numbers and arrays have
        kind = type(value).__name__
        raise MarketError(
            f"the agent's `save` returned a {kind}. Return only numbers, text, lists and dicts."
        )
    return value.tolist()
