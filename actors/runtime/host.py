"""A host holds agents and delivers among them: in this process, or inside a Ray actor."""

import hashlib
import os
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from actors.agent import Agent
from actors.runtime.agenda import Agenda, Moment
from actors.runtime.failure import Failure
from actors.runtime.journal import Journal
from actors.runtime.plan import HostPlan
from actors.runtime.port import Desk, Port
from actors.runtime.post import Bundle, Post
from protocols.message import HOUR, Message


class Request(NamedTuple):
    """Take these bundles, and go on to the time `until` at most.

    With `collect`, that time ends a round: close it, and hand over the journal.
    """

    sealed: list[Any]
    until: int
    collect: bool = False


class Reply(NamedTuple):
    next_prompt: int
    bundles: list[Bundle]
    journal: Journal | None
    failure: Failure | None


def random_stream(seed: int, agent: str) -> np.random.Generator:
    """An agent's own stream, which no other agent and no placement can disturb."""
    return np.random.default_rng(
        int.from_bytes(hashlib.sha256(f"{seed}/{agent}".encode()).digest())
    )


class Host:
    def __init__(self, plan: HostPlan) -> None:
        agenda = Agenda()
        self._plan = plan
        self._desk = Desk(plan.hours, agenda, Post(plan.number, agenda))
        self._span = plan.hours * HOUR
        self._agents: dict[str, tuple[Agent, Port]] = {}
        self._listeners: dict[tuple[str, type[Message]], list[str]] = defaultdict(list)
        self._started = self._failed = False

    def step(self, request: Request) -> Reply:
        """Do what is due. The first request builds and starts the agents."""
        desk, failure = self._desk, None
        try:
            if not self._failed:
                self._advance(request)
        except (Exception, SystemExit) as error:
            failure = Failure.of(error, desk.now, desk.round, desk.agent)
            self._failed = True
        journal = None
        if request.collect:
            journal, desk.journal = desk.journal, Journal()
        return Reply(desk.agenda.next_prompt, desk.post.seal(), journal, failure)

    def _advance(self, request: Request) -> None:
        desk = self._desk
        if not self._started:
            self._start()
        desk.post.open(request.sealed)
        # Once a message from here can prompt another host, an answer may be on its way.
        while due := desk.agenda.pop(min(request.until, desk.post.first_prompt)):
            time, moment = due
            self._close_rounds(time // self._span)
            desk.now = time
            self._handle(moment)
        if request.collect:
            self._close_rounds((request.until + 1) // self._span)

    def _start(self) -> None:
        self._started = True
        for cls, settings in self._plan.blueprints:
            name = self._desk.agent = settings.id
            routes = self._plan.routes[name]
            agent = cls(settings, random_stream(self._plan.seed, name))
            port = Port(name, cls.role, routes, self._desk)
            self._agents[name] = agent, port
            for contact, route in routes.items():
                for rule in route.incoming.values():
                    if rule.public:
                        self._listeners[contact, rule.message].append(name)
            port.log("info", "agent started", host=self._plan.number, pid=os.getpid())
            agent.start(port)

    def _handle(self, moment: Moment) -> None:
        desk, routes, traffic = self._desk, self._plan.routes, self._desk.journal.traffic
        for sender, _, recipient, message in sorted(moment.envelopes):
            kind = type(message)
            label = kind.__name__
            for name in self._listeners[sender, kind] if recipient is None else (recipient,):
                agent, port = self._agents[name]
                desk.agent = name
                desk.silenced_by = label if routes[name][sender].incoming[kind].final else None
                traffic[sender, name, label] += 1
                agent.receive(port, sender, message)
        desk.silenced_by = None
        for name, timer in moment.timers:
            agent, port = self._agents[name]
            desk.agent = name
            agent.wake(port, timer)

    def _close_rounds(self, end: int) -> None:
        """Nothing can be sent at the close of a round, so it can wait for the host's next turn."""
        desk = self._desk
        while desk.round < end:
            desk.now = (desk.round + 1) * self._span - 1
            desk.silenced_by = "the close of a round"
            for desk.agent, (agent, port) in self._agents.items():
                agent.close_round(port)
            desk.round += 1
