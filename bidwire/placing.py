"""Where a run is placed. None of this changes its result."""

import hashlib
import math
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from actors.kinds import PACKAGES
from actors.runtime.cores import cores
from actors.runtime.plan import HostPlan, count_hosts
from actors.runtime.ray_cluster import ClusterError, Inspect, joined
from actors.runtime.watch import TIMEOUT
from bidwire import __version__
from bidwire.progress import Progress
from scenarios.places import InputError
from scenarios.schema import Scenario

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

    def __post_init__(self) -> None:
        if self.runtime not in ("ray", "inline"):
            raise InputError(f"runtime: '{self.runtime}' will not do: use ray or inline.")
        is_number = str(self.actors).isdecimal() and int(str(self.actors)) > 0
        if self.actors not in ("auto", "each") and not is_number:
            mend = "use auto, each, or a number from 1 up"
            raise InputError(f"actors: '{self.actors}' will not do: {mend}.")
        if self.address is not None and self.runtime != "ray":
            raise InputError("address: only the runtime 'ray' can use a cluster. Remove one.")
        if not (isinstance(self.timeout, int | float) and 0 <= self.timeout < math.inf):
            raise InputError(f"timeout: '{self.timeout}' will not do: give seconds, or 0 for none.")

    @contextmanager
    def connected(self) -> Iterator[int]:
        """Join the cluster, if there is one, and yield the number of cores."""
        if self.address is None:
            yield cores()
            return
        try:
            with joined(self.address, _inspector()) as found:
                yield found
        except ClusterError as error:
            raise InputError(f"address {self.address}: {error}") from None

    def plan(
        self, scenario: Scenario, cores: int, trace: bool, progress: Progress
    ) -> list[HostPlan]:
        actors = self.actors if self.actors in ("auto", "each") else int(str(self.actors))
        hosts, agents = count_hosts(actors, scenario.cast, cores), len(scenario.cast)
        if (self.runtime, actors) == ("inline", "auto"):
            hosts = 1
        elif actors == "auto" and hosts < agents:
            other = "--actors each gives each its own"
            progress.say(f"Packing {agents:,} agents into {hosts} Ray actors; {other}.")
        return scenario.plan(hosts, trace)

    def describe(self, plans: list[HostPlan]) -> dict[str, Any]:
        return {
            "runtime": self.runtime,
            "ray_actors": len(plans) if self.runtime == "ray" else 0,
            **({"on_cluster": True} if self.address else {}),
            "hosts": [list(plan.routes) for plan in plans],
        }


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
