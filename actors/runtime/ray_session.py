"""A private Ray that stays on loopback, and leaves nothing behind."""

import logging
import os
import secrets
import sys
import sysconfig
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, chdir, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from actors.runtime.failure import RunError
from actors.runtime.interrupts import uninterrupted

_ROOT = Path(__file__).parents[2]
_UV, _LOOPBACK = "RAY_ENABLE_UV_RUN_RUNTIME_ENV", {"ENABLE_RAY_CLUSTER": False}
_PRIVATE = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # bind loopback, not the outward address
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    _UV: "0",  # else `uv run` would relaunch each worker through uv
    "RAY_enable_metrics_collection": "0",
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
}


def cores() -> int:
    """The cores that this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@contextmanager
def ray_session() -> Iterator[Any]:
    """Yield the `ray` module, connected. A Ray that is already connected is used, and kept."""
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        yield sys.modules["ray"]
        return

    # Socket paths must be short, and TMPDIR can be long.
    short = "/tmp" if os.access("/tmp", os.W_OK) else None
    with ExitStack() as stack:
        home = stack.enter_context(
            tempfile.TemporaryDirectory(prefix="bidwire-", dir=short, ignore_cleanup_errors=True)
        )
        token = {"RAY_AUTH_TOKEN": secrets.token_hex(32)}  # keeps other users of the machine out
        stack.enter_context(environment(_PRIVATE | token))
        with uninterrupted():  # Ray cannot clean up after a start that was cut short
            import ray

            started: list[psutil.Process] = []
            stack.callback(_stop, ray, started)
            before = set(psutil.Process().children())
            try:
                _start(ray, Path(home))
            except Exception as error:
                raise RunError(
                    f"Ray did not start: {error}\nThe runtime 'inline' works without it."
                ) from error
            finally:
                started += set(psutil.Process().children()) - before
        yield ray


def _start(ray: Any, home: Path) -> None:
    # Ray asks cloud metadata addresses where it runs, unless it finds this file in its home.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    inherited = {"BIDWIRE_USER_HOME": str(Path.home()), "BIDWIRE_USER_FOLDER": str(Path.cwd())}
    inherited["BIDWIRE_RAY_FOLDER"] = str(home)
    if str(_ROOT) != sysconfig.get_path("purelib"):
        inherited["PYTHONPATH"] = os.pathsep.join(
            filter(None, [str(_ROOT), os.environ.get("PYTHONPATH")])
        )
    with environment({"HOME": str(home), **inherited}), quiet_start(ray, home, _LOOPBACK):
        ray.init(
            address="local",
            num_cpus=cores(),
            include_dashboard=False,
            log_to_driver=False,
            logging_level=logging.ERROR,
            _temp_dir=str(home / "ray"),
        )


@contextmanager
def quiet_start(ray: Any, empty: Path, constants: Mapping[str, Any]) -> Iterator[None]:
    """For `ray.init`. Ray reads `constants` when it is imported, which may have happened."""
    # Ray puts the working folder and the script's first on every worker's import path, where
    # a user's actors.py would shadow our package. So it is shown neither.
    arguments, sys.argv = sys.argv, [str(empty / "driver")]
    own, constants = vars(ray._private.ray_constants), {**constants, _UV: False}
    as_imported = {name: own[name] for name in constants}
    own.update(constants)
    # This thread would print a long warning for every few actors beyond the number of cores.
    worker = ray._private.worker
    listen, worker.listen_error_messages = worker.listen_error_messages, lambda *_: None
    forget_token(ray)
    try:
        with chdir(empty), warnings.catch_warnings(action="ignore", category=FutureWarning):
            yield
    finally:
        sys.argv, worker.listen_error_messages = arguments, listen
        own.update(as_imported)


def private_folder() -> str | None:
    """In a worker of a private Ray, a folder that only the user can open."""
    return os.environ.get("BIDWIRE_RAY_FOLDER")


def settle_worker() -> None:
    """In a worker of a private Ray, go back to the user's own home and working folder."""
    if home := os.environ.get("BIDWIRE_USER_HOME"):
        os.environ["HOME"] = home
        os.chdir(os.environ["BIDWIRE_USER_FOLDER"])


def _stop(ray: Any, started: list[psutil.Process]) -> None:
    with uninterrupted():
        family = list(started)
        for process in started:
            with suppress(psutil.NoSuchProcess):
                family += process.children(recursive=True)
        ray.shutdown()
        forget_token(ray)
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        psutil.wait_procs(family, timeout=3)


def forget_token(ray: Any) -> None:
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
