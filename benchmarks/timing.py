"""What the benchmarks share: one side's result, and running bidwire or a peer for it."""

import json
import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import bidwire

PEERS = os.path.abspath(os.environ.get("PEERS", ".venv-peers/bin/python"))  # noqa: PTH100


class Timed(NamedTuple):
    seconds: float
    prices: list[float]


def ours(source, answer=lambda results: results.prices["price"], files=None, **options):
    """The time is that of simulating and writing the results, without start-up."""
    with TemporaryDirectory() as folder:
        for name, text in (files or {}).items():
            Path(folder, name).write_text(text)
        if isinstance(source, dict):
            (path := Path(folder, "scenario.json")).write_text(json.dumps(source))
            source = path
        results = bidwire.run(source, out=Path(folder, "out"), **{"runtime": "inline"} | options)
        return Timed(results.manifest["seconds"]["simulation"], list(answer(results)))


def peer(script, work):
    with TemporaryDirectory() as folder:
        command = [PEERS, Path(__file__).parent / "peers" / script]
        done = subprocess.run(
            command, input=json.dumps(work), cwd=folder, capture_output=True, text=True
        )
    if done.returncode:
        raise SystemExit(done.stderr)
    return Timed(**json.loads(done.stdout.splitlines()[-1]))


def column(values):
    return "value\n" + "".join(f"{value}\n" for value in values)
