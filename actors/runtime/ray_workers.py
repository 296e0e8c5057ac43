"""How bidwire's code gets into a Ray worker.

Ray puts the user's folders first on a worker's import path, where a file such as `actors.py` would
shadow our package. The closures here travel whole, and mend that path before they import anything.
"""

import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import cloudpickle


def detached(work: Callable[[], Any]) -> Callable[[], Any]:
    """The same work, in a form that a worker can open without importing bidwire."""
    packed, users = cloudpickle.dumps(work), {""}
    # Where nodes share a disk, one can replace a job's working folder under the others.
    with suppress(OSError):
        users.add(str(Path.cwd()))
        users.add(str(Path(sys.argv[0] if sys.argv else "").resolve().parent))

    def run() -> Any:
        with suppress(OSError):
            users.add(str(Path.cwd()))
        sys.path.sort(key=lambda folder: folder in users or "working_dir_files" in folder)
        if home := os.environ.get("BIDWIRE_USER_HOME"):  # a private Ray has a home of its own
            os.environ["HOME"] = home
            os.chdir(os.environ["BIDWIRE_USER_FOLDER"])
        return pickle.loads(packed)()

    return run


def task(ray: Any, **options: Any) -> Any:
    """A Ray task that does `detached` work."""

    def work(run: Callable[[], Any]) -> Any:
        return run()

    return ray.remote(enable_task_events=False, **options)(work)


def actor_class(ray: Any, **options: Any) -> Any:
    """A Ray actor that builds an object by `detached` work, and passes calls on to it."""

    class HostActor:
        def build(self, make: Callable[[], Any]) -> None:
            self.own = make()

        def call(self, method: str, *arguments: Any) -> Any:
            return getattr(self.own, method)(*arguments)

    # An actor that reserved a core would leave the next ones waiting for ever on a laptop.
    return ray.remote(num_cpus=0, enable_task_events=False, **options)(HostActor)
