"""Plays a scenario's rounds into its folder, from the start or from where it stopped."""

import pickle
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from actors.runtime.driver import Checkpoint, Driver
from actors.runtime.failure import LostError, RunError, StateError
from actors.runtime.inline import inline_hosts
from actors.runtime.interrupts import uninterrupted
from actors.runtime.journal import Journal
from actors.runtime.plan import HostPlan
from actors.runtime.ray_hosts import ray_hosts
from bidwire.metrics import outcome
from bidwire.placing import Placing, versions
from bidwire.progress import Progress
from bidwire.storage.checkpoint import CheckpointFile, Saved, remove_checkpoint
from bidwire.storage.files import input_hashes
from bidwire.storage.log import RunLog, Warnings, run_log
from bidwire.storage.reader import Reader
from bidwire.storage.writer import Writer
from bidwire.unbilled import add_unbilled
from bidwire.window import caution
from scenarios.schema import Scenario

_LEAST_SECONDS = 5.0  # between checkpoints
_SPARING = 50  # times a checkpoint's own time must pass before the next
_SECONDS_PER_AGENT = 1e-4  # a first guess at that time

Advance = Callable[[int], None]  # takes the rounds that are done


@dataclass
class Simulation:
    scenario: Scenario
    placing: Placing
    plans: list[HostPlan]
    writer: Writer
    progress: Progress
    _started: float = field(init=False, default=0.0)
    _nodes: int = field(init=False, default=0)
    _how_to_go_on: ClassVar[str] = "\n`bidwire resume` goes on from there."

    def run(self) -> None:
        try:
            with run_log(self.writer.folder) as log:
                try:
                    self._simulate(log)
                except BaseException as error:
                    self._end_early(error, log)
                    raise
        except OSError as error:
            raise unwritable(self.writer.folder, error) from error

    def _simulate(self, log: RunLog) -> None:
        writer, name, rounds = self.writer, self.scenario.name, self.scenario.header.rounds
        began = time.perf_counter()
        if writer.stored:
            log.write("info", "run resumed", round=writer.rounds, versions=versions())
        else:
            log.write("info", "run started", name=name, seed=self.scenario.header.seed)
        with self.progress.bar(name, rounds, "rounds") as advance:
            self._run_hosts(log, advance)
            with uninterrupted():
                writer.flush()
                writer.write_traffic()
                writer.write_learned()
                self._write_more()
        seconds = {
            "startup": self._started - began,
            "simulation": time.perf_counter() - self._started,
        }
        if text := caution(self.scenario):
            log.add([{"level": "warning", "event": text, "agent": None, "round": rounds - 1}])
        warnings = {"count": log.warnings.number, "first": log.warnings.first}
        writer.update(
            status="done",
            seconds={name: round(value, 3) for name, value in seconds.items()},
            warnings=warnings | ({"measure": text} if text else {}),
            metrics=outcome(Reader(writer.folder, writer.manifest)).metrics(),
        )
        remove_checkpoint(writer.folder)
        log.write("info", "run done", round=rounds - 1, digest=writer.manifest["digest"])

    def _run_hosts(self, log: RunLog, advance: Advance) -> None:
        place = ray_hosts if self.placing.runtime == "ray" else inline_hosts
        with place(self.plans, self.placing.timeout) as hosts:
            driver, file = (
                Driver(hosts, self.plans, partial(self._on_loss, log)),
                self._checkpoint_file(),
            )
            is_restored = self._start(driver, file, log)
            self._note_start(hosts.nodes, log)
            advance(driver.done)
            if self.writer.stored:
                self._catch_up(driver, is_restored, log, advance)
            self._play(driver, file, log, advance)

    def _write_more(self) -> None:
        """Whatever else the folder holds, once the run has ended."""

    def _note_start(self, nodes: list[str], log: RunLog) -> None:
        self._started, self._nodes = time.perf_counter(), len(set(nodes))
        log.write("info", "hosts started", nodes=nodes)
        if not self.writer.stored:
            self.writer.place(self._placement())

    def _placement(self) -> dict[str, Any]:
        return self.placing.describe(self.plans) | {"ray_nodes": self._nodes}

    def _on_loss(self, log: RunLog, error: LostError, round: int | None) -> None:
        """Without a round to go back to, only the lost host is restarted."""
        then = "It is restarted" if round is None else f"Back to round {round:,}"
        self.progress.say(f"{str(error)[0].upper()}{str(error)[1:]}. {then}.")
        event = "restarted" if round is None else "rolled back"
        log.write("error", event, round=round, error=str(error), **error.details)

    def _store(self, done: int, journal: Journal, log: RunLog) -> bool:
        """Say whether all finished rounds are now on disk."""
        add_unbilled(self.scenario, journal)
        with uninterrupted():
            log.add(journal.log)
            return self.writer.add(done, journal)

    def _checkpoint_file(self) -> CheckpointFile:
        manifest, inputs = self.writer.manifest, input_hashes(self.writer.folder)
        hosts = len(self.plans), self.plans[0].setup.trace
        return CheckpointFile(self.writer.folder, [manifest["scenario"], inputs, versions(), hosts])

    def _start(self, driver: Driver, file: CheckpointFile, log: RunLog) -> bool:
        """Say whether it starts from a checkpoint."""
        saved = file.read() if self.writer.stored else None
        if saved and saved.checkpoint.round < self.writer.rounds:
            with suppress(StateError):
                driver.start(saved.checkpoint)
                self.writer.journal, log.warnings = saved.journal, saved.warnings
                return True
        self._start_anew(driver, log)
        return False

    def _start_anew(self, driver: Driver, log: RunLog) -> None:
        if self.writer.rounds:
            self.progress.say(
                "There is no usable checkpoint, so the run is replayed from the start."
            )
        self.writer.reset_journal()
        log.warnings = Warnings()
        driver.start(Checkpoint())

    def _catch_up(self, driver: Driver, is_restored: bool, log: RunLog, advance: Advance) -> None:
        """Play the stored rounds that the checkpoint lacks, and write nothing unless they agree."""
        first = driver.done
        log.write("info", "replaying", round=first)
        try:
            for journal in driver.run(self.writer.rounds):
                add_unbilled(self.scenario, journal)
                log.add(journal.log, is_new=False)
                self.writer.check(range(first, driver.done), journal)
                advance(first := driver.done)
        except RunError:
            if not is_restored:
                raise
            self._start_anew(driver, log)  # an agent may keep state that no checkpoint holds
            self._catch_up(driver, False, log, advance)
            return
        with uninterrupted():
            notes = self.writer.take_over(self._placement(), versions())
        for note in notes:
            self.progress.say(note)

    def _play(self, driver: Driver, file: CheckpointFile, log: RunLog, advance: Advance) -> None:
        writer, rounds = self.writer, self.scenario.header.rounds
        cost, saved_at = _SECONDS_PER_AGENT * self.scenario.size, time.monotonic()
        waiting = None  # it is stored with the next rounds, so that resuming has some to check
        for journal in driver.run(rounds):
            is_written = self._store(driver.done, journal, log)
            advance(driver.done)
            if is_written and waiting:
                file.write(waiting)
                waiting = None
            is_due = (now := time.monotonic()) - saved_at >= max(_LEAST_SECONDS, _SPARING * cost)
            if is_written and is_due and driver.is_sound and driver.done < rounds:
                try:
                    waiting = pickle.dumps(Saved(driver.save(), writer.journal, log.warnings))
                    cost = (saved_at := time.monotonic()) - now
                    log.write("info", "checkpoint", round=driver.done, seconds=round(cost, 4))
                except StateError as error:
                    cost = float("inf")
                    self.progress.say(f"This run has no checkpoints: {error}")
                    log.write("info", "no checkpoints", error=str(error))

    def _end_early(self, error: BaseException, log: RunLog) -> None:
        """Keep the finished rounds, and record why there are no more."""
        writer, status = self.writer, "failed" if isinstance(error, Exception) else "interrupted"
        if writer.stored:  # it has not got past the stored rounds, so they stay as they are
            return
        with uninterrupted():
            with suppress(OSError, RunError):  # the fault may be in the rows or the disk themselves
                writer.flush()
                if not self.plans[0].setup.is_crowd:
                    writer.write_traffic()
                self._write_more()
            with suppress(OSError):
                writer.update(status=status, error=str(error) or None)
                details = getattr(error, "details", {})
                log.write("error", f"run {status}", error=str(error), **details)
        kept = f"The log and the finished rounds ({writer.manifest['rounds_done']:,})"
        error.add_note(f"{kept} are in {writer.folder}{self._how_to_go_on}")


def unwritable(folder: Path, error: OSError) -> RunError:
    mend = "Free some disk space, and then continue with `bidwire resume`."
    return RunError(f"{folder}: cannot be written ({error}). {mend}")
