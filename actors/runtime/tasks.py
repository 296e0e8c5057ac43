"""Independent jobs, spread over the cores of a machine or a cluster as Ray tasks."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from actors.runtime.failure import RunError
from actors.runtime.ray_session import ray_session
from actors.runtime.ray_workers import detached, task

Job = TypeVar("Job")
Result = TypeVar("Result")


def run_tasks(
    work: Callable[[Job], Result], jobs: Sequence[Job], workers: int | None = None
) -> Iterator[tuple[int, Result | RunError]]:
    """Yield each job's place and result as it ends. One whose worker dies is tried twice more."""
    if not jobs:
        return
    with ray_session() as ray:
        remote = task(ray, num_cpus=1, max_retries=2).remote
        waiting, running = enumerate(jobs), dict[Any, int]()
        try:
            while True:
                # Twice the cores, so that none waits for the driver, and results cannot pile up.
                room = workers or 2 * max(1, int(ray.cluster_resources().get("CPU", 1)))
                for place, job in islice(waiting, max(0, room - len(running))):
                    running[remote(detached(partial(work, job)))] = place
                if not running:
                    return
                [ended], _ = ray.wait(list(running))
                try:
                    result = ray.get(ended)
                except ray.exceptions.RayError as error:
                    cause = repr(getattr(error, "cause", None) or error)
                    result = RunError(f"the Ray task failed: {cause}")
                yield running.pop(ended), result
        finally:
            for pending in running:
                with suppress(ray.exceptions.RayError):
                    ray.cancel(pending)
