"""The names in a result folder, and how a file gets there whole."""

import errno
import hashlib
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from scenarios.places import InputError

FORMAT = 1
COHORTS_FORMAT = 2  # of a run whose manifest names a cohort in the place of its members
MANIFEST = "manifest.json"
SWEEP_MANIFEST = "sweep.json"
TRAINING_MANIFEST = "training.json"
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
        sync_folder(path.parent)
    finally:
        draft.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """Make the names in it outlast a power cut, where the system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def make_folder(folder: Path) -> None:
    """With those above it, if they are missing."""
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        sync_folder(folder.parent)


@contextmanager
def locked(folder: Path, say: Callable[[str], None], is_new: bool = False) -> Iterator[None]:
    """Keep other processes from writing there. The lock ends with this one, however it ends."""
    path = folder / ".lock"
    try:
        (lock := FileLock(path, fallback_to_soft=False)).acquire(blocking=False)
    except Timeout:
        mend = "Wait for it to end, or name another folder."
        raise InputError(f"{folder}: another bidwire command is writing here. {mend}") from None
    except OSError as error:
        if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
            raise InputError(f"{folder}: cannot be written ({error.strerror}).") from None
        say(f"{folder}: its file system has no locks, so do not let two commands write there.")
    try:
        if is_new and any(found != path for found in folder.iterdir()):
            raise InputError(
                f"{folder}: another bidwire command has just written here. Name another folder."
            )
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
        make_folder((folder / name).parent)
        with (folder / name).open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    for parent in {(folder / name).parent for name in files}:
        sync_folder(parent)


def new_folder(out: str | os.PathLike[str] | None, name: str) -> Path:
    """Make `out`, which may exist if it is empty; or else a fresh folder under results/."""
    stem = Path("results", f"{name}-{datetime.now():%Y%m%d-%H%M%S}")
    folder = stem if out is None else Path(out).expanduser()
    try:
        for number in count(2):
            try:
                make_folder(folder.parent)
                folder.mkdir()
                sync_folder(folder.parent)
                break
            except FileExistsError:
                if out is None and folder.exists():
                    folder = Path(f"{stem}-{number}")
                elif folder.is_dir() and not any(folder.iterdir()):
                    break
                else:
                    raise InputError(
                        f"{folder}: this path already holds something, and bidwire never "
                        "overwrites files. Name a new or empty folder."
                    ) from None
    except OSError as error:
        raise InputError(
            f"{folder}: the folder cannot be created ({error.strerror}). Name another folder."
        ) from None
    return folder.absolute()
