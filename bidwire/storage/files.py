"""The names in a result folder, and how a file gets there whole."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from scenarios.places import InputError

FORMAT = 1
MANIFEST = "manifest.json"
SWEEP_MANIFEST = "sweep.json"
LOG = "log.jsonl"
TRAFFIC = "traffic.parquet"


def part_path(folder: Path, table: str, first_round: int) -> Path:
    return folder / table / f"from-round-{first_round:09d}.parquet"


@contextmanager
def whole(path: Path) -> Iterator[Path]:
    """Yield a hidden path to write to, and give it the real name once it is complete."""
    draft = path.with_name(f".{path.name}.draft")
    try:
        yield draft
        with draft.open("rb+") as file:  # or a power cut could leave the name without the content
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def locked(folder: Path, is_new: bool = False) -> Iterator[None]:
    """Keep other processes from writing there. The lock ends with this one, however it ends."""
    path = folder / ".lock"
    try:
        (lock := FileLock(path)).acquire(blocking=False)
    except Timeout:
        mend = "Wait for it to end, or name another folder."
        raise InputError(f"{folder}: another bidwire is writing here. {mend}") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}).") from None
    try:
        if is_new and any(found != path for found in folder.iterdir()):
            raise InputError(f"{folder}: another bidwire has just written here. Name another.")
        yield
    finally:
        with suppress(OSError):
            path.unlink()
        lock.release()


def input_hashes(folder: Path) -> dict[str, str]:
    files = sorted(path for path in (folder / "inputs").glob("*") if path.is_file())
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write each content to its path under `folder`."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def new_folder(out: str | os.PathLike[str] | None, name: str) -> Path:
    """Make `out`, which may exist if it is empty; or else a fresh folder under results/."""
    stem = Path("results", f"{name}-{datetime.now():%Y%m%d-%H%M%S}")
    folder = stem if out is None else Path(out).expanduser()
    try:
        for number in count(2):
            try:
                folder.mkdir(parents=True)
                break
            except FileExistsError:
                if out is None and folder.exists():
                    folder = Path(f"{stem}-{number}")
                elif folder.is_dir() and not any(folder.iterdir()):
                    break
                else:
                    raise InputError(
                        f"{folder}: this already holds something, and bidwire overwrites nothing. "
                        "Name a new or empty folder."
                    ) from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be made ({error.strerror}). Name another.") from None
    return folder.absolute()
