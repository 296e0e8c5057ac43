"""Reads a result folder. It runs no code from it, and never returns a table with a part missing."""

import json
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel, PositiveInt, StringConstraints, ValidationError

from actors.kinds import CONTACTS, LATER
from actors.runtime.columns import in_step, pieces
from actors.settings import suggest
from bidwire.storage.files import (
    COHORTS_FORMAT,
    MANIFEST,
    SWEEP_MANIFEST,
    TRAFFIC,
    TRAINING_MANIFEST,
    part_path,
)
from protocols.records import Chart, Metric
from scenarios.cohorts import ids_of, spelled_out
from scenarios.places import InputError
from scenarios.schema import Measure
from scenarios.world import Calendar

_SPAN_ROWS = 100_000


class _Part(BaseModel):
    first_round: int
    end_round: int
    rows: int


class _Table(BaseModel):
    key: list[str]
    parts: list[_Part]
    metrics: list[Metric] = []
    charts: list[Chart] = []


class _Scenario(BaseModel):
    description: str
    rounds: int
    round_length: Literal["hour", "day", "week"] | PositiveInt
    measure: Measure
    agents: list[dict[str, Any]]


class _Manifest(BaseModel):
    """The part of a manifest that reading relies on."""

    name: str
    status: str
    rounds_done: int
    digest: str | None
    scenario: _Scenario
    seed: int
    notes: list[str]
    versions: dict[str, str]
    placement: dict[str, Any]
    plugins: dict[str, str | None] = {}
    tables: dict[Annotated[str, StringConstraints(pattern=r"^[\w-]+$")], _Table]


class Reader:
    def __init__(self, folder: Path, manifest: dict[str, Any] | None = None) -> None:
        self.folder = folder
        self.manifest = manifest or read_manifest(folder)
        try:
            self.tables = _Manifest.model_validate(self.manifest).tables
            calendar = Calendar.of(self.manifest["scenario"])
            self.clock, self.cycle = calendar.clock, calendar.cycle
        except ValidationError as error:
            field = ".".join(map(str, error.errors()[0]["loc"]))
            raise damaged(folder / MANIFEST, f"'{field}' is missing or wrong") from None

    @property
    def names(self) -> list[str]:
        return list(self.tables)

    @property
    def plugins(self) -> dict[str, str | None]:
        """What each of the user's kinds is like: a built-in agent, or "learner"."""
        return dict(self.manifest.get("plugins", {}))

    @property
    def entries(self) -> list[dict[str, Any]]:
        """The scenario's agents as they are stored, where one entry may be a whole cohort."""
        return list(self.manifest["scenario"]["agents"])

    @cached_property
    def scenario(self) -> dict[str, Any]:
        """With an entry for each agent."""
        return dict(self.manifest["scenario"], agents=spelled_out(self.entries))

    @cached_property
    def hosts(self) -> list[list[str]]:
        """The agents of each."""
        return [
            [name for held in host for name in ([held] if isinstance(held, str) else ids_of(held))]
            for host in self.manifest["placement"]["hosts"]
        ]

    def kind_of(self, entry: dict[str, Any]) -> str:
        """For a user's class, this is the built-in kind that it derives from."""
        return str(self.manifest.get("plugins", {}).get(entry["kind"]) or entry["kind"])

    @cached_property
    def kinds(self) -> dict[str, str]:
        """By agent."""
        return {agent["id"]: self.kind_of(agent) for agent in self.scenario["agents"]}

    @cached_property
    def kinds_in_use(self) -> set[str]:
        return set(map(self.kind_of, self.entries))

    @cached_property
    def members(self) -> dict[str, list[str]]:
        """The agents that have joined each market."""
        found: dict[str, list[str]] = {}
        for agent in self.scenario["agents"]:
            for market in filter(None, (*map(agent.get, CONTACTS), *agent.get(LATER, ()))):
                found.setdefault(market, []).append(agent["id"])
        return found

    @cached_property
    def owners(self) -> dict[str, str]:
        """Of each agent that has one."""
        owned = (entry for entry in self.entries if isinstance(entry.get("owner"), str))
        return {name: entry["owner"] for entry in owned for name in ids_of(entry)}

    @property
    def a_round(self) -> str:
        """The words that follow an amount for one round."""
        return {1: "an hour", 24: "a day", 168: "a week"}.get(self.clock.hours, "a round")

    def of_kind(self, *kinds: str) -> list[str]:
        return [name for e in self.entries if self.kind_of(e) in kinds for name in ids_of(e)]

    def check_parts(self) -> None:
        """Raise an `InputError` unless every part is there."""
        for name, table in self.tables.items():
            for part in table.parts:
                if not (path := part_path(self.folder, name, part.first_round)).is_file():
                    raise damaged(path, "it is missing")

    def spans(self, first: int = 0) -> list[range]:
        """The rounds from `first` on, cut where the parts are cut: each span fits in memory."""
        cuts = {part.end_round for table in self.tables.values() for part in table.parts}
        ends = sorted(cut for cut in cuts if cut > first)
        return [range(start, end) for start, end in zip([first, *ends], ends, strict=False)]

    def even_spans(self, rounds: range) -> list[range]:
        """Such spans too, but the same however the parts were cut, so that their sums are."""
        rows = sum(
            part.rows for name, t in self.tables.items() if name != "trace" for part in t.parts
        )
        size = max(1, _SPAN_ROWS * self.manifest["rounds_done"] // max(1, rows))
        return [rounds[first : first + size] for first in range(0, len(rounds), size)]

    def parts(self, name: str, rounds: range | None = None) -> Iterator[pa.Table]:
        """A table in pieces, or just its rows in `rounds`. There is always at least one piece."""
        if name not in self.tables:
            raise InputError(
                f"{self.folder}: the run has no table '{name}'. {suggest(name, self.names)}"
            )
        listed = self.tables[name].parts
        if rounds is not None:
            near = [p for p in listed if p.first_round < rounds.stop and p.end_round > rounds.start]
            listed = near or listed[:1]
        for part in listed:
            with _opened(path := part_path(self.folder, name, part.first_round)) as file:
                if file.metadata.num_rows != part.rows:
                    raise damaged(path, f"it has {file.metadata.num_rows} rows, not {part.rows}")
                for table in pieces(file) if file.num_row_groups > 1 else [file.read()]:
                    if rounds is not None:
                        start, stop = np.searchsorted(table["round"], [rounds.start, rounds.stop])
                        table = table.slice(start, stop - start)
                    yield table

    def by_agents(self, rounds: range, *names: str) -> Iterator[list[pd.DataFrame]]:
        """Tables with a row for each round and agent, a few of the same agents at a time."""
        for tables in in_step([self.parts(name, rounds) for name in names], ("round", "agent")):
            yield [table.to_pandas() for table in tables]

    def frame(self, name: str, rounds: range | None = None) -> pd.DataFrame:
        frame: pd.DataFrame = pa.concat_tables(self.parts(name, rounds)).to_pandas()
        return frame

    def in_the_data(self, periods: Any) -> Any:
        """The periods whose data these play, which differ if the scenario has a `repeat`."""
        return periods % self.cycle if self.cycle else periods

    def times(self, periods: Any) -> pd.DatetimeIndex:
        """When these periods start, counted from the start of a run that has a `start`."""
        assert self.clock.start
        first = pd.Timestamp(self.clock.start)
        times = first.tz_convert("UTC") + pd.to_timedelta(
            self.in_the_data(np.asarray(periods)) * self.clock.minutes, "min"
        )
        return pd.DatetimeIndex(times, name="time").tz_convert(first.tz)

    def dated(self, frame: pd.DataFrame) -> pd.DataFrame:
        """With a column `time` after the period, if the run has a `start`."""
        if self.clock.start and "period" in frame and "time" not in frame:
            times = self.times(frame["round"] * self.clock.periods + frame["period"])
            frame.insert(list(frame).index("period") + 1, "time", times)
        return frame

    def traffic(self) -> pd.DataFrame:
        frame: pd.DataFrame = read_parquet(self.folder / TRAFFIC).to_pandas()
        return frame


def read_manifest(
    folder: Path, file: str = MANIFEST, needs: Collection[str] = ()
) -> dict[str, Any]:
    path = folder / file
    if not path.is_file() and (folder / SWEEP_MANIFEST).is_file():
        raise InputError(
            f"{folder}: this is a sweep. Its tables are runs.csv and summary.csv, "
            "bidwire.load_sweep opens it, and each run has a folder under runs/."
        )
    if not path.is_file() and (folder / TRAINING_MANIFEST).is_file():
        mend = f"To get a run with its policies, use `bidwire run {folder}`"
        raise InputError(f"{folder}: this folder holds a training, not a run. {mend}.")
    if not path.is_file():
        fault = f"it has no {file}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder}: {fault}. Name a folder that bidwire wrote.")
    try:
        manifest: dict[str, Any] = json.loads(path.read_bytes())
        newer = manifest["format"] > COHORTS_FORMAT
    except (OSError, ValueError, KeyError, TypeError):
        raise damaged(path, "it is not a bidwire manifest") from None
    if newer:
        raise InputError(
            f"{path}: a newer version of bidwire wrote this file. Upgrade bidwire to read it."
        )
    if missing := set(needs) - set(manifest):
        raise damaged(path, f"'{min(missing)}' is missing")
    return manifest


def read_parquet(path: Path) -> pa.Table:
    with _opened(path) as file:
        return file.read()


@contextmanager
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            yield file
    except (OSError, pa.ArrowException):
        raise damaged(path, "it cannot be read" if path.exists() else "it is missing") from None


def damaged(path: Path, fault: str) -> InputError:
    return InputError(f"{path}: {fault}. Restore it from a copy, or run the scenario again.")
