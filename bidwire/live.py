"""A run against the wall clock, what it measured, and its replay."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from actors.runtime.driver import Driver
from actors.runtime.failure import RunError
from actors.runtime.live.driver import LiveDriver, live_driver
from actors.runtime.plan import Arrivals
from bidwire.simulation import Advance, Simulation
from bidwire.storage.checkpoint import CheckpointFile
from bidwire.storage.log import RunLog
from bidwire.storage.reader import Reader
from bidwire.terminal import duration
from protocols.message import MINUTE
from protocols.records import MISSED_GATES, TRACE

_MOST_AGENTS = 100  # whose missed gates the manifest counts


@dataclass
class LiveSimulation(Simulation):
    _driver: LiveDriver | None = field(init=False, default=None)
    _how_to_go_on = ""

    @property
    def _speed(self) -> float:
        return self.placing.speed or 1.0

    def _run_hosts(self, log: RunLog, advance: Advance) -> None:
        seconds = self.plans[0].setup.end / 1000 / self._speed
        self.progress.say(f"At --speed {self._speed:g}, the rounds take {duration(seconds)}.")
        on_loss = partial(self._on_loss, log)
        with live_driver(self.plans, self._speed, self.placing.timeout, on_loss) as driver:
            self._driver = driver
            driver.start()
            self._note_start(driver.nodes, log)
            advance(0)
            for journal in driver.run():
                self._store(driver.done, journal, log)
                advance(driver.done)

    def _write_more(self) -> None:
        if driver := self._driver:
            missed = driver.measured.missed.items()
            rows = [(g.round, g.market, g.period, g.agent, cause) for g, cause in missed]
            self.writer.write_whole(MISSED_GATES, rows)
            self.writer.manifest["live"] = self._figures(driver)

    def _figures(self, driver: LiveDriver) -> dict[str, Any]:
        """Times are real ones."""
        delays, missed, behind = (
            (measured := driver.measured).delays,
            measured.missed,
            measured.behind,
        )
        values = np.array(sorted(delays) or [0.0])
        shares = np.cumsum([delays[value] for value in values]) / max(1, delays.total())
        quantiles = {"median": 0.5, "p99": 0.99, "max": 1.0}
        at = np.minimum(np.searchsorted(shares, [*quantiles.values()]), len(values) - 1)
        causes, agents = Counter(missed.values()), Counter(gate.agent for gate in missed)
        period = self.plans[0].setup.minutes * MINUTE
        return {
            "speed": self._speed,
            "kept_up": not causes["machine"] and behind < period,
            "behind_seconds": round(behind / self._speed / 1000, 4),
            "delay_ms": {
                name: float(f"{value / self._speed:.2g}")
                for name, value in zip(quantiles, values[at], strict=True)
            },
            "missed_gates": len(missed),
            "missed_by_cause": dict(causes.most_common()),
            "missed_by_agent": dict(agents.most_common(_MOST_AGENTS)),
            "restarts": driver.restarts,
        }


@dataclass
class Replay(Simulation):
    original: Reader
    _how_to_go_on = ""

    def _play(self, driver: Driver, file: CheckpointFile, log: RunLog, advance: Advance) -> None:
        for journal in driver.run(self.scenario.header.rounds):
            self._store(driver.done, journal, log)
            advance(driver.done)

    def _write_more(self) -> None:
        then = self.original.manifest
        if self.writer.manifest["digest"] != then["digest"]:
            raise RunError(
                f"the replay's tables differ from those of {self.original.folder}. Its inputs, its "
                f"code or its versions ({then['versions']}) have changed, or an agent of yours "
                "reads the real time or fails `bidwire check`."
            )
        if "live" in then:
            self.writer.copy_record(self.original, (TRACE.name, MISSED_GATES.name))


def arrivals(reader: Reader) -> Arrivals:
    """When each message of a live run reached its recipient."""
    found = defaultdict[Any, list[int]](list)
    for part in reader.parts(TRACE.name):
        names = "sender", "sequence", "recipient", "part", "arrival_ms"
        for *key, kind, arrival in zip(*(part[name].to_pylist() for name in names), strict=True):
            if arrival is not None and kind != "ack":
                found[tuple(key)].append(arrival)
    return dict(found)
