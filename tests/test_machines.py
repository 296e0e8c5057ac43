"""Containers, shared file systems, power cuts, and a user's own HiGHS."""

import errno
import os
import sys
from pathlib import Path

import pytest

import bidwire
from actors.runtime import cores
from tests.helpers import ROOT, cli, inline, output_of


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"cpu.max": "200000 100000"}, 2),
        (
            {
                "cpu.max": "max 100000",
                "job/cpu.max": "250000 100000",
                "job/step/cpu.max": "max 100000",
            },
            3,
        ),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_a_containers_limit_counts_among_the_cores(files, expected, monkeypatch):
    for name, text in (files | {"membership": "1:cpu,cpuacct:/\n0::/job/step"}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{text}\n")
    monkeypatch.setattr(cores, "_GROUPS", Path.cwd())
    monkeypatch.setattr(cores, "_MEMBERSHIP", Path("membership"))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert cores.cores() == expected


@pytest.mark.parametrize(
    "first", ["", "h = highspy.Highs(); h.silent(); h.setOptionValue('threads', 3); h.run()"]
)
def test_highs_keeps_to_one_thread_unless_the_user_has_started_more(first):
    script = f"""
import highspy
{first}
from solvers import highs
from solvers.day_ahead.clearing import clear
from tests.solvers.test_day_ahead import Unit, day
print(clear(day([Unit(0, 0, ((50, 10),))], [20]), 0, plain=True).cost, highs._solver().getOptionValue("threads")[1])
"""
    assert output_of(sys.executable, "-c", script, cwd=ROOT).split() == [
        "200.0",
        "0" if first else "1",
    ]


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS])
@pytest.mark.parametrize("command", ["run", "sweep"])
def test_a_file_system_without_locks_is_used_with_a_note(number, command, monkeypatch):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", flock)
    done = cli(command, "two-node-competitive", "--runtime=inline", "--out=out")
    assert (done.exit_code, "has no locks" in done.stderr) == (0, True)


@pytest.mark.parametrize("is_sweep", [False, True])
def test_all_that_a_manifest_lists_is_on_the_disk_before_it(is_sweep, monkeypatch):
    synced, fsync = [], os.fsync
    monkeypatch.setattr(
        os, "fsync", lambda file: (synced.append(os.fstat(file).st_ino), fsync(file))
    )
    if is_sweep:
        [folder] = (
            bidwire.sweep("two-node-competitive", runtime="inline", out="new/out").folder / "runs"
        ).iterdir()
    else:
        folder = inline("two-node-competitive", out="new/out").folder
    last = len(synced) - synced[::-1].index((folder / "manifest.json").stat().st_ino)
    needed = [*folder.glob("*/*"), *folder.glob("*/"), folder, folder.parent, Path("new")]
    assert {path.stat().st_ino for path in needed} <= set(synced if is_sweep else synced[:last])
