"""Whether a user's class keeps the rules that a run relies on."""

import json
import random
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from io import StringIO
from os import PathLike
from types import FrameType
from typing import Any

import numpy as np

from actors import kinds
from actors.participants.participant import StrategistSettings
from actors.runtime.failure import RunError, StateError
from actors.runtime.journal import Journal
from actors.runtime.stepper import Stepper
from scenarios.bench import Bench, bench
from scenarios.network import Network
from scenarios.schema import Scenario

_CLOCKS = {"time", "monotonic", "perf_counter", "process_time", "localtime", "gmtime", "ctime"}
_CLOCKS |= {"now", "strftime", "utcnow", "today"}
_SKIPPED = "skipped"
_OWN_STREAM = "Draw from `self.rng` instead, which the run's seed sets."
_ALIKE = "Keep state on `self` alone: not on the class, in the module, or in a file."


def check(
    kind: str | type,
    *,
    like: str | None = None,
    set: Mapping[str, Any] | None = None,
    source: str | PathLike[str] | None = None,
) -> None:
    """Raise an `AssertionError` that says what to change, unless the class passes every check.

    It runs in a small market, in the place of the built-in agent `like` or as its strategy, with
    the settings `set`. Or it runs in `source`, a scenario that uses it.
    """
    found = findings(bench(kind, like, set or {}, source))
    if failures := [f"{name}: {fault}" for name, fault in found.items() if fault]:
        raise AssertionError("\n".join(failures))


def findings(trial: Bench) -> dict[str, str | None]:
    """Each check, with what to change if it fails. Those that a failure rules out are left out."""
    found: dict[str, str | None] = {}
    scenario = trial.scenario.changed(network=Network(), record="all")
    try:
        with _watched(trial) as impurities:
            first = _run(scenario)
    except RunError as error:
        return {"speaks its conversation": str(error)}
    found["speaks its conversation"] = _silence(first, trial)
    found["bids validly"] = _rejection(first, trial)

    def differs(other: Scenario, than: Journal, fault: str, restore: bool = False) -> str | None:
        return fault if _rows(_run(other, restore)) != _rows(than) else None

    def is_reproducible() -> str | None:
        again = "two runs with the same seed give different results. " + f"{_OWN_STREAM} {_ALIKE}"
        return next(iter(impurities), None) or differs(scenario, first, again)

    def copes() -> str | None:
        _run(scenario.changed(network=Network(loss=0.3, duplication=0.3, jitter_ms=20_000)))
        if found["gives one result for one seed"]:
            return _SKIPPED
        once, twice = (scenario.changed(network=Network(delay_ms=2, duplication=d)) for d in (0, 1))
        fault = (
            "a message that arrives twice is counted twice. Act only once for each round and "
            "period."
        )
        return differs(twice, _run(once), fault)

    def is_restored() -> str | None:
        fault = f"the results change when the run is saved and restored after each round. {_ALIKE}"
        restored = differs(scenario, first, fault, restore=True)
        return (
            _SKIPPED
            if found["gives one result for one seed"]
            else restored or _reloading(first, trial)
        )

    checks: dict[str, tuple[Callable[[], str | None], str]] = {
        "gives one result for one seed": (is_reproducible, _ALIKE),
        "copes with lost and duplicate messages": (
            copes,
            "Any message may be lost, late or doubled, and `close_round` may get None.",
        ),
        "survives being saved and restored": (is_restored, "Keep only plain data on `self`."),
    }
    for name, (test, mend) in checks.items():
        try:
            found[name] = test()
        except (RunError, StateError) as error:
            found[name] = f"{error}\n{mend}"
    return {name: fault for name, fault in found.items() if fault != _SKIPPED}


def _run(scenario: Scenario, restore: bool = False) -> Journal:
    journal = Journal()
    with redirect_stdout(StringIO()):
        run = Stepper(scenario.plan(1)[0])
        while run.round < scenario.header.rounds:
            journal.add(run.next_round())
            if restore:
                run.save_and_restore()
    return journal


def _rows(journal: Journal) -> dict[str, list[str]]:
    return {name: sorted(map(repr, rows)) for name, rows in journal.rows.items()}


def _reloading(journal: Journal, trial: Bench) -> str | None:
    """A learner that saves must load it again."""
    for _, settings in trial.scenario.blueprints:
        if settings.id in trial.agents and settings.id in journal.learned:
            assert isinstance(settings, StrategistSettings)
            choice, saved = settings.strategies()[0], json.loads(journal.learned[settings.id])
            learner = choice.cls(choice.settings, saved["actions"], np.random.default_rng(0))
            try:
                learner.load(saved["data"])
            except Exception as error:
                return f"`load` fails on the data that `save` returned: {error}."
            if (
                json.loads(json.dumps(learner.save(), default=lambda x: x.tolist()))
                != saved["data"]
            ):
                return (
                    "after `load`, `save` returns different data. Make `load` restore everything "
                    "that `save` returns."
                )
    return None


def _silence(journal: Journal, trial: Bench) -> str | None:
    speakers = {sender for sender, _, _ in journal.traffic}
    if trial.agents and not speakers.intersection(trial.agents):
        return (
            "the agent never sent a message. Answer the market's call with `ctx.send(sender, bid)`."
        )
    return None


def _rejection(journal: Journal, trial: Bench) -> str | None:
    for line in journal.log:
        if line["event"] == "bid rejected" and line["bidder"] in trial.agents:
            return (
                f"the agent's bid in round {line['round']} was rejected: {line['reason']}. Bid "
                "finite numbers, within the limits that the call gives, before gate closure."
            )
    return None


@contextmanager
def _watched(trial: Bench) -> Iterator[list[str]]:
    """Yield a list that fills with the class's uses of the clock and of global generators."""
    cls, code = trial.cls, trial.scenario.code
    modules = {cls.__module__, *(c.__module__ for c in cls.__mro__ if not kinds.is_ours(c))}
    modules |= {*code.sources, *code.by_value}
    found: list[str] = []

    def watch(frame: FrameType, event: str, function: Any) -> None:
        if event != "c_call" or found:
            return
        owner, caller = getattr(function, "__self__", None), frame
        is_global = owner is random._inst
        while is_global and caller.f_globals.get("__name__") == "random" and caller.f_back:
            caller = caller.f_back
        is_clock = function.__name__.removesuffix("_ns") in _CLOCKS and (
            getattr(owner, "__name__", "") in ("time", "datetime", "date")
        )
        if (is_global or is_clock) and caller.f_globals.get("__name__") in modules:
            clock = "reads the wall clock. Use the round and period of the call, or `ctx.now`."
            fault = clock if is_clock else f"uses the global random generator. {_OWN_STREAM}"
            found.append(f"{caller.f_code.co_filename}, line {caller.f_lineno} {fault}")

    def states() -> str:
        return repr((random.getstate(), np.random.get_state()))  # noqa: NPY002

    before, profiler = states(), sys.getprofile()
    sys.setprofile(watch)
    try:
        yield found
    finally:
        sys.setprofile(profiler)
    if states() != before:
        found.append(
            f"the code uses the global random generator, as `np.random` does. {_OWN_STREAM}"
        )
