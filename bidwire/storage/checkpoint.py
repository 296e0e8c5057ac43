"""The last checkpoint on disk. It is a cache: if anything is wrong with it, a replay will do."""

import hashlib
import json
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from actors.runtime.driver import Checkpoint
from actors.runtime.journal import Journal
from bidwire.storage.files import whole
from bidwire.storage.log import Warnings

FILE = "checkpoint.bin"


class Saved(NamedTuple):
    """The agents, and the counts of all that happened until then."""

    checkpoint: Checkpoint
    journal: Journal
    warnings: Warnings


class CheckpointFile:
    """It opens only for the same `conditions`: all that the saved state depends on."""

    def __init__(self, folder: Path, conditions: Any) -> None:
        self._path, self._conditions = folder / FILE, conditions

    def write(self, content: bytes) -> None:
        """`content` is a pickled `Saved`."""
        with suppress(OSError), whole(self._path) as draft, draft.open("wb") as file:
            file.writelines([self._seal(content), content])

    def read(self) -> Saved | None:
        with suppress(Exception), self._path.open("rb") as file:
            seal, content = file.read(32), file.read()
            if seal == self._seal(content):
                saved: Saved = pickle.loads(content)
                return saved
        return None

    def _seal(self, content: bytes) -> bytes:
        seal = hashlib.sha256(json.dumps(self._conditions).encode())
        seal.update(content)
        return seal.digest()


def remove_checkpoint(folder: Path) -> None:
    (folder / FILE).unlink(missing_ok=True)
