import json
import os
import subprocess
import sys
from pathlib import Path

from typer.testing import CliRunner

import bidwire
from bidwire.cli import app

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "bidwire"]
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
