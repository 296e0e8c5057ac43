"""Where a run is placed. None of this changes its result."""

import hashlib
import math
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from actors.kinds import PACKAGES
from actors.runtime.cores import cores
from actors.runtime.plan import HostPlan, count_hosts
from actors.runtime.ray_cluster import (
    PATIENCE,
    ClusterError,
    Inspect,
    address_from_environment,
    check_nodes,
    cpu_slots,
    joined,
)
from actors.runtime.ray_session import CONNECTION
from actors.runtime.recipes import Cohort, Recipe
from actors.runtime.watch import TIMEOUT
from bidwire import __version__
from bidwire.progress import Progress
from scenarios.cohorts import stored
from scenarios.places import InputError
from scenarios.schema import Scenario

_SPEEDS = 0.001, 1e9
_LIBRARIES = ("numpy", "pyomo", "highspy", "pydantic", "pyarrow", "ray")


@cache
def versions() -> dict[str, str]:
    """Of everything that a result's last digits may depend on."""
    own = {"bidwire": __version__, "python": platform.python_version()}
    return own | {library: version(library) for library in _LIBRARIES}


@dataclass(frozen=True)
class Placing:
    runtime: str = "ray"
    actors: Any = "auto"
    address: str | None = None
    timeout: float = TIMEOUT
    nodes: int | None = None  # to wait for
    speed: float | None = None  # of a live run: simulated seconds in a real one

    def __post_init__(self) -> None:
        if self.runtime not in ("ray", "inline", "live"):
            raise InputError(f"`runtime` must be ray, inline or live. It is '{self.runtime}'.")
        if self.speed is not None and not self.is_live:
            raise InputError(
                "speed: only the runtime 'live' has a speed. Use that runtime, or leave the "
                "speed out."
            )
        if self.speed is not None and not (
            isinstance(self.speed, int | float) and _SPEEDS[0] <= self.speed <= _SPEEDS[1]
        ):
            mend = "must be from {:g} to {:,.0f} simulated seconds per real second".format(*_SPEEDS)
            raise InputError(f"`speed` {mend}. It is '{self.speed}'.")
        is_number = str(self.actors).isdecimal() and int(str(self.actors)) > 0
        if self.actors not in ("auto", "each") and not is_number:
            mend = "must be auto, each, or a whole number of 1 or more"
            raise InputError(f"`actors` {mend}. It is '{self.actors}'.")
        if self.address is not None and self.runtime == "inline":
            raise InputError(
                "address: the runtime 'inline' cannot use a cluster. Leave the address out, or "
                "use the runtime 'ray'."
            )
        if not (isinstance(self.timeout, int | float) and 0 <= self.timeout < math.inf):
            raise InputError(
                f"`timeout` must be a number of seconds, or 0 for no limit. It is '{self.timeout}'."
            )
        if self.nodes is not None and not (isinstance(self.nodes, int) and self.nodes > 0):
            raise InputError(f"`nodes` must be a whole number of 1 or more. It is '{self.nodes}'.")

    @property
    def is_live(self) -> bool:
        return self.runtime == "live"

    @cached_property
    def cluster(self) -> str | None:
        """The address to join."""
        return None if self.runtime == "inline" else self.address or address_from_environment()

    @contextmanager
    def connected(self, progress: Progress) -> Iterator[int]:
        """Join the cluster, if there is one, and yield the number of cores."""
        if not (self.cluster or (self.runtime != "inline" and CONNECTION.is_to_a_cluster())):
            if self.nodes:
                raise InputError(
                    "nodes: this option applies only to a Ray cluster. Give the cluster's "
                    "address, or leave the option out."
                )
            yield cores()
            return
        seconds = (self.timeout or math.inf) if self.nodes else PATIENCE
        try:
            with joined(self.cluster) as ray:
                slots = cpu_slots(ray, self.nodes or 1, seconds, progress.say)
                check_nodes(ray, set(slots), _inspector())
                yield len(slots)
        except ClusterError as error:
            setting = "address" if self.address else "RAY_ADDRESS"
            place = f"{setting} {self.cluster}" if self.cluster else "the Ray cluster"
            raise InputError(f"{place}: {error}") from None

    def plan(
        self, scenario: Scenario, cores: int, trace: bool, progress: Progress
    ) -> list[HostPlan]:
        actors = self.actors if self.actors in ("auto", "each") else int(str(self.actors))
        hosts, agents = count_hosts(actors, scenario.roster, cores, self.is_live), scenario.size
        if (self.runtime, actors) == ("inline", "auto"):
            hosts = 1
        elif actors == "auto" and hosts < agents:
            other = "--actors each gives each agent its own actor"
            progress.say(f"Packing {agents:,} agents into {hosts} Ray actors; {other}.")
        if self.is_live:  # the trace is its record
            return scenario.plan(hosts, trace=True, is_live=True, is_ideal=False)
        return scenario.plan(hosts, trace)

    def describe(self, plans: list[HostPlan]) -> dict[str, Any]:
        return {
            "runtime": self.runtime,
            "ray_actors": 0 if self.runtime == "inline" else len(plans),
            **({"on_cluster": True} if self.cluster else {}),
            "hosts": [list(map(_named, plan.recipes)) for plan in plans],
        }


def _named(recipe: Recipe) -> str | dict[str, Any]:
    return stored(recipe.stem, recipe.numbers) if isinstance(recipe, Cohort) else recipe.settings.id


def _inspector() -> Inspect:
    packages = PACKAGES

    def inspect() -> dict[str, str]:  # a closure travels whole, so it runs without bidwire
        import bidwire

        code = hashlib.sha256()
        root = Path(bidwire.__file__).parents[1]
        for path in sorted(path for name in packages for path in (root / name).rglob("*.py")):
            code.update(path.read_bytes().replace(b"\r", b""))
        own = {"bidwire": bidwire.__version__, "bidwire's source at": code.hexdigest()[:8]}
        return own | {library: version(library) for library in ("numpy", "pyomo", "highspy")}

    return inspect
