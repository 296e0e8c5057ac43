"""The command as a real process, with the private Ray that it starts."""

import ipaddress
import json
import os
import shutil
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import bidwire
from tests.helpers import COMMAND, ROOT, inline, output_of, spawn

pytestmark = pytest.mark.long

DEMO = ["run", "two-node-duopoly", "--out", "out"]


def watch(process, until=lambda: False):
    """Every process and network address of a run, until it ends or `until` holds."""
    family, addresses, deadline = {psutil.Process(process.pid)}, set(), time.monotonic() + 180
    while process.poll() is None and not until():
        if time.monotonic() > deadline:
            process.kill()
            pytest.fail("the run hangs")
        for member in list(family):
            with suppress(psutil.NoSuchProcess, psutil.AccessDenied):
                family.update(member.children())
                for socket in member.net_connections("inet"):
                    addresses.update(end.ip for end in (socket.laddr, socket.raddr) if end)
        time.sleep(0.1)
    return family, addresses


def alive(family):
    survivors = []
    for member in family:
        with suppress(psutil.NoSuchProcess):
            if member.is_running() and member.status() != psutil.STATUS_ZOMBIE:
                survivors.append(member)
    return survivors


def is_loopback(text):
    address = ipaddress.ip_address(text)
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


@pytest.mark.oldest
def test_a_run_uses_only_loopback_and_leaves_no_process():
    process = spawn(*COMMAND, *DEMO, "--rounds", 200, "--json")
    family, addresses = watch(process)
    out, err = process.communicate()
    assert process.returncode == 0, err
    assert json.loads(out)["ray_actors"] == 5
    assert len(family) > 8
    assert addresses
    assert [address for address in addresses if not is_loopback(address)] == []
    assert alive(family) == []


@pytest.mark.oldest
def test_a_script_can_import_ray_first_and_run_twice():
    script = """
import os, ray, bidwire
before = dict(os.environ)
for _ in range(2):
    print(bidwire.run("two-node-duopoly", rounds=20, actors=1).digest)
assert not ray.is_initialized() and os.environ["HOME"] == before["HOME"]
"""
    process = spawn(sys.executable, "-c", script)
    family, addresses = watch(process)
    out, err = process.communicate()
    assert process.returncode == 0, err
    assert out.split() == [inline("two-node-duopoly", rounds=20).digest] * 2
    assert all(map(is_loopback, addresses))
    assert alive(family) == []


@pytest.mark.parametrize(
    ("moment", "how"), [("start", "SIGINT"), ("middle", "SIGINT"), ("middle", "SIGTERM")]
)
def test_an_interrupt_leaves_no_process_and_keeps_the_finished_rounds(moment, how):
    def as_in_a_terminal():  # a shell's background job ignores SIGINT, and its children inherit that
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = [*COMMAND, *DEMO, "--rounds", 10**6]
    process = spawn(*command, start_new_session=True, preexec_fn=as_in_a_terminal)

    def is_time():
        if moment == "start":
            return len(psutil.Process(process.pid).children(recursive=True)) >= 2
        return Path("out/prices").exists()

    family, _ = watch(process, is_time)
    if how == "SIGINT":
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    else:
        process.terminate()
    family |= watch(process)[0]
    _, err = process.communicate()
    assert process.returncode == 130, err
    assert "Traceback" not in err
    assert alive(family) == []
    kept = bidwire.load("out")
    assert kept.status == "interrupted"
    if moment == "middle":
        assert kept.digest == inline("two-node-duopoly", rounds=kept.rounds).digest


def test_the_digest_does_not_depend_on_string_hashing():
    command = [
        *COMMAND,
        "run",
        "two-node-demand-bidding",
        "--rounds=60",
        "--runtime=inline",
        "--json",
    ]
    runs = [output_of(*command, env={"PYTHONHASHSEED": seed}) for seed in ("1", "2")]
    expected = inline("two-node-demand-bidding", rounds=60).digest
    assert [json.loads(run)["digest"] for run in runs] == [expected] * 2


def test_help_imports_no_heavy_library():
    process = spawn(sys.executable, "-X", "importtime", "-m", "bidwire", "--help")
    out, err = process.communicate()
    imported = {row.split("|")[-1].strip() for row in err.splitlines()}
    assert "validate" in out
    assert "typer" in imported
    assert not imported & {"ray", "pandas", "numpy", "pyomo", "pyarrow", "pydantic"}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """The environment of a process that finds bidwire as the wheel has it."""
    folder = tmp_path_factory.mktemp("wheel")
    output_of(
        sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder / "dist", ROOT
    )
    output_of(sys.executable, "-m", "zipfile", "-e", *(folder / "dist").iterdir(), folder / "site")
    return {"PYTHONPATH": str(folder / "site")}


def test_the_examples_run_on_the_wheel_beside_a_users_own_actors_and_scenarios(wheel):
    shutil.copytree(ROOT / "examples", "examples")
    Path("scenarios").mkdir()
    for name in ("actors.py", "solvers.py", "protocols.py", "scenarios/__init__.py"):
        Path(name).write_text("raise RuntimeError('the file of the user was imported')")
    Path("study.py").write_text("""
import runpy, sys, bidwire
from actors.runtime.ray_session import ray_session
print(bidwire.__file__)
with ray_session():  # once for them all
    for runtime in "inline", "ray":
        for example in "strategy", "operator", "constraint":
            print(bidwire.run(f"examples/{example}", runtime=runtime, actors=2).digest)
        sys.argv[1:] = [runtime]
        runpy.run_path("examples/training/train.py", run_name="__main__")
""")
    installed, *lines = output_of(sys.executable, "study.py", env=wheel).splitlines()
    assert installed == f"{wheel['PYTHONPATH']}/bidwire/__init__.py"
    assert lines[:5] == lines[5:]
    assert lines[0] == inline("examples/strategy").digest
    assert [line.partition(" a round")[0] for line in lines[3:5]] == [
        "truthful: 0",
        "trained: 3000",
    ]


def test_runs_in_two_threads_share_one_private_ray_and_leave_the_process_as_it_was():
    script = """
import os, time, bidwire
from threading import Thread
def state(): return os.environ.get("HOME"), os.getcwd()
before, seen, digests = state(), set(), {}
def run(rounds): digests[rounds] = bidwire.run("two-node-duopoly", rounds=rounds, actors=1).digest
threads = [Thread(target=run, args=[rounds]) for rounds in (5, 6000)]
for thread in threads:  # the one that starts Ray ends first
    thread.start()
    time.sleep(1)
while any(thread.is_alive() for thread in threads):
    seen.add(state())
    time.sleep(0.002)
import ray
assert seen == {before} and not ray.is_initialized()
print(digests[5], digests[6000])
"""
    process = spawn(sys.executable, "-c", script)
    family, addresses = watch(process)
    out, err = process.communicate()
    assert process.returncode == 0, err
    assert out.split() == [inline("two-node-duopoly", rounds=n).digest for n in (5, 6000)]
    assert all(map(is_loopback, addresses))
    assert alive(family) == []


def test_a_private_ray_ends_when_its_driver_is_killed():
    process = spawn(*COMMAND, *DEMO, "--rounds", 10**6, "--actors", 1)
    family, _ = watch(
        process,
        lambda: "hosts started" in "".join(map(Path.read_text, Path().glob("out/log.jsonl"))),
    )
    process.kill()
    process.communicate()
    deadline = time.monotonic() + 60
    while alive(family) and time.monotonic() < deadline:
        time.sleep(0.2)
    assert alive(family) == []


def test_the_wheel_works_beside_the_packages_that_its_users_have(wheel):
    script = """
import pypsa, stable_baselines3, bidwire
print(bidwire.run("template", rounds=1, set={"acme.strategy": "truthful"}, actors=2).digest)
"""
    alone = inline("template", rounds=1, set={"acme.strategy": "truthful"})
    assert output_of(sys.executable, "-c", script, env=wheel).split()[-1] == alone.digest
