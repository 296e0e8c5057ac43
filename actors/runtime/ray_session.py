"""This process's connection to Ray, and a private Ray that stays on loopback."""

import logging
import os
import secrets
import subprocess
import sys
import sysconfig
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from actors.runtime.cores import cores
from actors.runtime.failure import RunError
from actors.runtime.interrupts import uninterrupted

_ROOT = Path(__file__).parents[2]
_UV = "RAY_ENABLE_UV_RUN_RUNTIME_ENV"  # else `uv run` would relaunch each worker through uv
LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}  # else Ray binds the outward address
_PRIVATE = {
    **LOOPBACK,
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    "RAY_AUTH_MODE": "token",
    _UV: "0",
    "RAY_enable_metrics_collection": "0",
}
_OF_WORKERS = {
    "RAY_ENABLE_AUTO_CONNECT": "0",
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
}


class _Connection:
    """A process has one, which its threads share. The last to leave closes it."""

    def __init__(self) -> None:
        self._lock, self._open, self._users = threading.Lock(), ExitStack(), 0
        self._address: str | None = None

    @contextmanager
    def using(
        self, address: str | None, opener: Callable[[], AbstractContextManager[None]]
    ) -> Iterator[bool]:
        """Connect unless that is done. Yield whether the connection is one to that address."""
        with self._lock:
            if not self._users:
                self._address = None
                if not ("ray" in sys.modules and sys.modules["ray"].is_initialized()):
                    self._open.enter_context(opener())
                    self._address = address
            self._users += 1
        try:
            yield self._address == address
        finally:
            with uninterrupted(), self._lock:
                self._users -= 1
                if not self._users:
                    self._open.close()


CONNECTION = _Connection()


@contextmanager
def ray_session() -> Iterator[Any]:
    """Yield the `ray` module, connected. A Ray that is already connected is used, and kept."""
    with CONNECTION.using(None, _private_ray):
        yield sys.modules["ray"]


@contextmanager
def _private_ray() -> Iterator[None]:
    # Socket paths must be short, and TMPDIR can be long.
    short = "/tmp" if os.access("/tmp", os.W_OK) else None
    with ExitStack() as stack:
        folder = tempfile.TemporaryDirectory(
            prefix="bidwire-", dir=short, ignore_cleanup_errors=True
        )
        home = Path(stack.enter_context(folder))
        token = {"RAY_AUTH_TOKEN": secrets.token_hex(32)}  # keeps other users of the machine out
        stack.enter_context(environment(_PRIVATE | token))
        with uninterrupted():  # Ray cannot clean up after a start that was cut short
            head = stack.enter_context(_head(home))
            import ray  # while the other process starts

            try:
                stack.enter_context(connected(ray, _address_of(head, home), is_local=True))
            except Exception as error:
                mend = "The runtime 'inline' works without it."
                raise RunError(f"Ray did not start: {error}\n{mend}") from error
        yield


@contextmanager
def _head(home: Path) -> Iterator["subprocess.Popen[str]"]:
    # Ray asks cloud metadata addresses where it runs, unless it finds this file in its home.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    own = {"HOME": home, "BIDWIRE_RAY_FOLDER": home, "BIDWIRE_USER_HOME": Path.home()}
    inherited = {
        name: str(path) for name, path in (own | {"BIDWIRE_USER_FOLDER": Path.cwd()}).items()
    }
    if str(_ROOT) != sysconfig.get_path("purelib"):
        paths = filter(None, [str(_ROOT), os.environ.get("PYTHONPATH")])
        inherited["PYTHONPATH"] = os.pathsep.join(paths)
    with (
        (home / "head.log").open("w") as log,
        subprocess.Popen(
            [sys.executable, "-m", "actors.runtime.ray_head", str(cores())],
            cwd=home,
            env=os.environ | _OF_WORKERS | inherited,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            start_new_session=True,  # Ctrl-C is for the driver, which stops it in order
        ) as head,
    ):
        try:
            yield head
        finally:
            _kill_with_descendants(head.pid)


def _address_of(head: "subprocess.Popen[str]", home: Path) -> str:
    for line in head.stdout or ():
        if line.startswith("ready "):
            return line.split()[1]
    raise RuntimeError((home / "head.log").read_text().strip().rpartition("\n")[2])


def _kill_with_descendants(pid: int) -> None:
    family = []
    with suppress(psutil.NoSuchProcess):
        family = [first := psutil.Process(pid), *first.children(recursive=True)]
    for process in family:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    deadline = time.monotonic() + 3
    for process in family:  # a dead one may wait long for the system to collect it
        with suppress(psutil.NoSuchProcess):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.01)


@contextmanager
def connected(ray: Any, address: str, is_local: bool, retries: int = 20) -> Iterator[None]:
    """Join a running Ray. What it read from the environment on import is overruled meanwhile."""

    class Job(ray.job_config.JobConfig):  # type: ignore[misc]
        def _serialize(self) -> Any:
            # Ray puts the working folder and the script's first on every worker's import path,
            # where a user's actors.py would shadow our package.
            self._py_driver_sys_path.clear()
            return super()._serialize()

    private = ray._private
    constants: dict[str, Any] = {_UV: False, "NUM_REDIS_GET_RETRIES": retries}
    constants |= {"ENABLE_RAY_CLUSTER": False} if is_local else {}
    # A call after the connection has gone must not start a Ray with none of our settings.
    with _patched(private.auto_init_hook, {"enable_auto_connect": False}):
        try:
            with (
                _patched(private.ray_constants, constants),
                # That thread would print a long warning for every few actors beyond the cores.
                _patched(private.worker, {"listen_error_messages": lambda *_: None}),
                warnings.catch_warnings(action="ignore", category=FutureWarning),
            ):
                _forget_token(ray)
                ray.init(
                    address, job_config=Job(), log_to_driver=False, logging_level=logging.ERROR
                )
            yield
        finally:
            with uninterrupted():
                ray.shutdown()
                _forget_token(ray)


@contextmanager
def _patched(module: Any, values: Mapping[str, Any]) -> Iterator[None]:
    before = {name: getattr(module, name) for name in values}
    vars(module).update(values)
    try:
        yield
    finally:
        vars(module).update(before)


def private_folder() -> str | None:
    """In a worker of a private Ray, a folder that only the user can open."""
    return os.environ.get("BIDWIRE_RAY_FOLDER")


def settle_worker() -> None:
    """In a worker of a private Ray, go back to the user's own home and working folder."""
    if home := os.environ.get("BIDWIRE_USER_HOME"):
        os.environ["HOME"] = home
        os.chdir(os.environ["BIDWIRE_USER_FOLDER"])


def _forget_token(ray: Any) -> None:
    """Ray keeps the first token that it reads, which would lock it out of the next cluster."""
    ray._raylet.AuthenticationTokenLoader.instance().reset_cache()


@contextmanager
def environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
