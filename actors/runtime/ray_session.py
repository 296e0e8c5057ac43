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
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil

from actors.runtime.cores import cores
from actors.runtime.failure import RunError
from actors.runtime.interrupts import handlers_kept, uninterrupted

_ROOT = Path(__file__).parents[2]
PRIVATE = "local"  # Ray's own word for the address of one that is started on the spot
NEWEST_TESTED = 2, 61
_UV = "RAY_ENABLE_UV_RUN_RUNTIME_ENV"  # else `uv run` would relaunch each worker through uv
# A call after the connection has gone must not start a Ray with none of our settings.
OF_DRIVERS = {_UV: "0", "RAY_ENABLE_AUTO_CONNECT": "0"}
_SPANS_HOSTS = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
LOOPBACK = {_SPANS_HOSTS: "0"}  # else Ray binds the outward address
_PRIVATE = {
    **LOOPBACK,
    **OF_DRIVERS,
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    "RAY_AUTH_MODE": "token",
    # It keeps other users of the machine out. Older Rays can use only one token in a process.
    "RAY_AUTH_TOKEN": secrets.token_hex(32),
    "RAY_enable_metrics_collection": "0",
}
_OF_WORKERS = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class _Connection:
    """A process has one, which its threads share. The last to leave closes it."""

    def __init__(self) -> None:
        self._lock, self._open, self._users = threading.Lock(), ExitStack(), 0
        self.address: str | None = None  # PRIVATE, a cluster's, or None if the user connected

    @contextmanager
    def using(
        self, address: str, opener: Callable[[], AbstractContextManager[None]]
    ) -> Iterator[Any]:
        """Connect unless that is done, and yield the `ray` module."""
        with self._lock:
            if not self._users and not is_connected():
                self._open.enter_context(_tidied(opener))
                self.address = address
            self._users += 1
        try:
            yield sys.modules["ray"]
        finally:
            with uninterrupted(), self._lock:
                self._users -= 1
                if not self._users:
                    self.address = None
                    self._open.close()

    def is_to_a_cluster(self) -> bool:
        with self._lock:
            return is_connected() and self.address != PRIVATE


CONNECTION = _Connection()


@contextmanager
def _tidied(opener: Callable[[], AbstractContextManager[None]]) -> Iterator[None]:
    try:
        with opener():
            yield
    finally:  # now that the environment is the user's again
        _forget_token(sys.modules.get("ray"))


def is_connected() -> bool:
    ray = sys.modules.get("ray")
    return bool(ray and hasattr(ray, "is_initialized") and ray.is_initialized())


def ray_session() -> AbstractContextManager[Any]:
    """Yield the `ray` module, connected. A Ray that is already connected is used, and kept."""
    return CONNECTION.using(PRIVATE, _private_ray)


@contextmanager
def _private_ray() -> Iterator[None]:
    if tuple(map(int, version("ray").split(".")[:2])) > NEWEST_TESTED:
        warnings.warn(
            f"bidwire has not been tested with Ray {version('ray')}, which may listen beyond this "
            "machine. To be sure that it does not, install ray=={}.{}.*".format(*NEWEST_TESTED),
            stacklevel=1,
        )
    # Socket paths must be short, and TMPDIR can be long.
    short = "/tmp" if os.access("/tmp", os.W_OK) else None
    with ExitStack() as stack:
        folder = tempfile.TemporaryDirectory(
            prefix="bidwire-", dir=short, ignore_cleanup_errors=True
        )
        home = Path(stack.enter_context(folder))
        stack.enter_context(environment(_PRIVATE))
        with uninterrupted():  # Ray cannot clean up after a start that was cut short
            head = stack.enter_context(_head(home))
            import ray  # while the other process starts

            try:
                stack.enter_context(connected(ray, _address_of(head, home), is_local=True))
            except Exception as error:
                mend = "The runtime 'inline' works without it."
                raise RunError(f"Ray did not start: {str(error) or repr(error)}\n{mend}") from error
        yield


@contextmanager
def _head(home: Path) -> Iterator["subprocess.Popen[str]"]:
    # Ray asks cloud metadata addresses where it runs, unless it finds this file in its home.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    inherited = dict.fromkeys(("HOME", "RAY_TMPDIR", "BIDWIRE_RAY_FOLDER"), str(home))
    inherited |= {"BIDWIRE_USER_HOME": str(Path.home()), "BIDWIRE_USER_FOLDER": str(Path.cwd())}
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
def connected(ray: Any, address: str, is_local: bool) -> Iterator[None]:
    """Join a running Ray, under the settings that are now in the environment.

    Ray reads some of them only once, on import, and has no public way to change them later.
    """
    private, is_on_linux = ray._private, sys.platform == "linux"
    spans_hosts = os.environ.get(_SPANS_HOSTS, "1" if is_on_linux else "0").lower() in ("1", "true")
    constants = {_UV: False, "ENABLE_RAY_CLUSTER": spans_hosts and not is_local}
    with _patched(private.auto_init_hook, {"enable_auto_connect": False}):
        try:
            with (
                _patched(private.ray_constants, constants),
                # That thread would print a long warning for every few actors beyond the cores.
                _patched(private.worker, {"listen_error_messages": lambda *_: None}),
                warnings.catch_warnings(action="ignore", category=FutureWarning),
                handlers_kept(),
            ):
                _forget_token(ray)
                ray.init(address, log_to_driver=False, logging_level=logging.ERROR)
            yield
        finally:
            with uninterrupted():
                ray.shutdown()


@contextmanager
def _patched(module: Any, values: Mapping[str, Any]) -> Iterator[None]:
    before = {name: getattr(module, name, None) for name in values}
    vars(module).update(values)
    try:
        yield
    finally:
        vars(module).update(before)


def private_folder() -> str | None:
    """In a worker of a private Ray, a folder that only the user can open."""
    return os.environ.get("BIDWIRE_RAY_FOLDER")


def _forget_token(ray: Any) -> None:
    """Ray keeps the first token that it reads, which would lock it out of the next cluster."""
    with suppress(AttributeError):
        ray._raylet.Config.initialize("")  # older ones also read RAY_AUTH_MODE only on import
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
