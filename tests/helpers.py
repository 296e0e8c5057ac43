import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
from typer.testing import CliRunner

import bidwire
from bidwire.cli import app

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "bidwire"]
HASTY = [  # the command, with a part and a checkpoint after every batch of rounds
    sys.executable,
    "-c",
    "from bidwire import cli, simulation as s; from bidwire.storage import writer\n"
    "writer._PART_SECONDS = s._LEAST_SECONDS = s._SPARING = 0; cli.main()",
]
PLAIN_ENVIRONMENT = dict(os.environ)  # as it was before any test started Ray


def iso(**settings):
    return {"id": "iso", "kind": "nodal-iso", "price_cap": 100} | settings


def generator(name, capacity, cost, **settings):
    entry = {"id": name, "kind": "generator", "market": "iso"}
    return entry | {"capacity": capacity, "marginal_cost": cost} | settings


def consumer(name, demand, utility, **settings):
    entry = {"id": name, "kind": "consumer", "market": "iso"}
    return entry | {"demand": demand, "marginal_utility": utility} | settings


def line(start, end, limit=None, reactance=0.1, **settings):
    return {"from": start, "to": end, "reactance": reactance, "limit": limit} | settings


def write(*agents, file="scenario.json", **header):
    Path(file).write_text(json.dumps(header | {"agents": agents}, indent=1))
    return file


def inline(source, **options):
    return bidwire.run(source, runtime="inline", **options)


def simulate(*agents, **header):
    return inline(write(*agents, **header))


def by(frame, key, column):
    assert frame[key].is_unique
    return dict(zip(frame[key], frame[column], strict=True))


def log_of(results):
    return [json.loads(row) for row in (results.folder / "log.jsonl").read_text().splitlines()]


def cli(*arguments):
    """The command, in this process. An exception that would be a traceback fails the test."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def spawn(*arguments, env=None, **options):
    return subprocess.Popen(
        list(map(str, arguments)),
        env=PLAIN_ENVIRONMENT | (env or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


def output_of(*arguments, **options):
    process = spawn(*arguments, **options)
    out, err = process.communicate(timeout=300)
    assert process.returncode == 0, err
    return out


def wait_for(process, path, text=""):
    deadline = time.monotonic() + 120
    while not Path(path).exists() or (text and text not in Path(path).read_text()):
        assert process.poll() is None, process.communicate()[1]
        assert time.monotonic() < deadline
        time.sleep(0.02)


def assert_same(results, expected):
    """Also as any other program would read the folder, so that a stray part shows."""
    for key in "status", "digest", "messages", "warnings", "metrics":
        assert results.manifest[key] == expected.manifest[key]
    for name in *expected.manifest["tables"], "traffic.parquet":
        pd.testing.assert_frame_equal(
            *(pd.read_parquet(r.folder / name) for r in (results, expected))
        )
    learned = [[p.read_text() for p in r.folder.glob("learned.json")] for r in (results, expected)]
    assert learned[0] == learned[1]
