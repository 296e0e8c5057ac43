"""Whatever stops a run, it ends with the tables of an undisturbed one."""

import json
import resource
import shutil
import signal
from pathlib import Path

import pytest

import bidwire
from scenarios.bench import _BENCHES
from tests.helpers import (
    HASTY,
    assert_same,
    cli,
    consumer,
    generator,
    inline,
    iso,
    log_of,
    spawn,
    wait_for,
    write,
)

pytestmark = pytest.mark.long

FRAGILE = """
import os, pathlib, time, bidwire
def fragile(kind):
    class Fragile(bidwire.built_in(kind)):
        def close_round(self, ctx):
            for order in pathlib.Path().glob(f"*.{self.settings.id}.{ctx.round}"):
                how = order.name.partition(".")[0]
                if how != "crash":
                    order.unlink()
                if how == "interrupt":
                    raise KeyboardInterrupt
                while how == "spin":
                    try:
                        sum(range(1000))  # the hanging line
                    except Exception:
                        pass
                time.sleep(1000) if how == "sleep" else os._exit(1)
            super().close_round(ctx)
    Fragile.__qualname__ = Fragile.__name__ = kind.title().replace("-", "")
    return Fragile
Generator, NodalIso = fragile("generator"), fragile("nodal-iso")
"""
# Messages take so long that some are always in flight between two rounds.
SLOW = {"loss": 0.1, "jitter_ms": 1_500_000, "duplication": 0.1}


@pytest.fixture(autouse=True)
def _hasty(monkeypatch):
    monkeypatch.setattr("bidwire.storage.writer._PART_SECONDS", 0)
    monkeypatch.setattr("bidwire.simulation._LEAST_SECONDS", 0)
    monkeypatch.setattr("bidwire.simulation._SPARING", 0)


@pytest.fixture
def source():
    Path("fragile.py").write_text(FRAGILE)
    operator = iso(kind="fragile.py:NodalIso", gate_closure_ms=1_800_000)
    learner = generator("gen", 90, 10, kind="fragile.py:Generator", strategy="sa-q")
    others = generator("rival", 90, 20, strategy="exp3"), consumer("con", 100, 90)
    return write(operator, learner, *others, rounds=60, network=SLOW)


def stopped(source, round=40, **options):
    Path(f"interrupt.gen.{round}").touch()
    with pytest.raises(KeyboardInterrupt):
        inline(source, out="out", **options)
    return bidwire.load("out")


def replayed_from(results):
    return [row["round"] for row in log_of(results) if row["event"] == "replaying"]


def test_resume_goes_on_from_the_checkpoint_with_messages_in_flight(source):
    kept = stopped(source, trace=True, actors=2)
    assert (kept.status, kept.rounds) == ("interrupted", 21)
    Path("fragile.py").rename("gone.py")
    done = cli("resume", "out", "--json")
    Path("gone.py").rename("fragile.py")
    whole = inline(source, trace=True)
    assert json.loads(done.stdout)["digest"] == whole.digest
    assert replayed_from(kept) == [5]
    assert_same(bidwire.load("out"), whole)
    assert not Path("out/checkpoint.bin").exists()
    assert "already done" in cli("resume", "out").stderr


@pytest.mark.parametrize("harm", ["cut", "flipped", "gone", "release", "placement"])
def test_without_a_checkpoint_that_fits_it_replays_from_the_start(source, harm, monkeypatch):
    kept, path = stopped(source), Path("out/checkpoint.bin")
    data = path.read_bytes()
    path.write_bytes({"cut": data[:-9], "flipped": data[:99] + b"?" + data[100:]}.get(harm, data))
    if harm == "gone":
        path.unlink()
    if harm == "release":
        monkeypatch.setattr("bidwire.simulation.versions", lambda: {"bidwire": "9"})
    shutil.copy(
        "out/prices/from-round-000000001.parquet",
        f"out/prices/from-round-{kept.rounds + 1:09}.parquet",
    )
    results = bidwire.resume("out", actors=3 if harm == "placement" else None)
    assert replayed_from(results) == [0]
    assert_same(results, inline(source))


def test_a_replay_that_differs_overwrites_nothing(source):
    stopped(source)
    with Path("out/inputs/fragile.py").open("a") as file:
        file.write("Generator.base_payoff = lambda self, ctx: float(ctx.round > 9)")

    def files():
        return {
            p: p.read_bytes()
            for p in Path("out").rglob("*")
            if p.is_file() and p.name != "log.jsonl"
        }

    before, done = files(), cli("resume", "out")
    assert (done.exit_code, files()) == (1, before)
    assert "rounds 5 to 20 were played again, and differ from the stored rounds" in done.stderr


def test_state_that_no_checkpoint_holds_makes_it_replay_from_the_start_and_an_edit_is_noted(source):
    with Path("fragile.py").open("a") as file:
        file.write(
            "import itertools; count = itertools.count()\nGenerator.base_payoff = lambda *_: next(count)\n"
        )
    stopped(source)
    results = bidwire.resume("out")
    assert replayed_from(results) == [5, 0]
    assert_same(results, inline(source))
    shutil.rmtree("out")
    stopped(source)
    Path("out/inputs/fragile.py").write_text(Path("fragile.py").read_text() + "# mended")
    assert "inputs/fragile.py was changed" in bidwire.resume("out").manifest["notes"][-1]


@pytest.mark.parametrize("bench", sorted(_BENCHES.glob("*.yaml")), ids=lambda path: path.stem)
def test_every_market_can_be_resumed(bench, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        patched.setattr("bidwire.storage.writer.Writer.write_learned", interrupt)
        with pytest.raises(KeyboardInterrupt):
            inline(bench, out="out")
    results = bidwire.resume("out")
    assert replayed_from(results) != [0]
    assert_same(results, inline(bench))


def test_a_class_from_a_script_is_there_to_resume_with(source):
    class Steady(bidwire.Strategy):
        def bid(self, situation):
            return situation.steps(margin=self.rng.random())

    stopped(source, set={"rival.strategy": Steady})
    assert_same(bidwire.resume("out"), inline(source, set={"rival.strategy": Steady}))


def test_a_killed_driver_is_resumed_and_until_then_no_other_can_write():
    process = spawn(*HASTY, "run", "two-node-duopoly", "--rounds=1200", "--actors=2", "--out=out")
    wait_for(process, "out/checkpoint.bin")
    process.send_signal(signal.SIGSTOP)
    refused = cli("resume", "out")
    process.kill()
    process.communicate(timeout=60)  # its Ray has ended, once nothing holds the pipes
    assert (refused.exit_code, "another bidwire command is writing here" in refused.stderr) == (
        2,
        True,
    )
    kept = bidwire.load("out")
    assert (kept.status, len(kept.payoffs)) == ("running", 4 * kept.rounds)
    assert_same(bidwire.resume("out", runtime="inline"), inline("two-node-duopoly", rounds=1200))


def test_a_full_disk_keeps_the_finished_rounds():
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))

    command = [*HASTY, "run", "two-node-duopoly", "--runtime=inline", "--out=out"]
    process = spawn(*command, preexec_fn=small_files, env={"PYTHONDONTWRITEBYTECODE": "1"})
    _, err = process.communicate()
    assert (process.returncode, "Traceback" in err, "Free some disk space" in err) == (
        1,
        False,
        True,
    )
    kept = bidwire.load("out")
    assert 0 < len(kept.payoffs) == 4 * kept.rounds
    assert_same(bidwire.resume("out"), inline("two-node-duopoly"))


@pytest.mark.parametrize("how", ["spin", "sleep"])
def test_an_agent_that_hangs_is_named_and_the_run_can_go_on(source, how):
    Path(f"{how}.gen.30").touch()
    with pytest.raises(
        bidwire.RunError,
        match=r"(?s)'gen' failed in round 30: the agent seems to hang.*fragile.py, line",
    ):
        inline(source, out="out", timeout=0.5)
    assert_same(bidwire.resume("out"), inline(source, timeout=0))


def test_two_agents_that_answer_each_other_for_ever_are_named():
    class Stubborn(bidwire.built_in("generator")):
        def receive(self, ctx, sender, message):
            if isinstance(message, bidwire.CallForBids | bidwire.Rejection):
                ctx.send(
                    sender, bidwire.Bid(round=9, period=0, node="system", side="sell", steps=[])
                )

    source = write(iso(), generator("gen", 1, 1), round_length="week")
    with pytest.raises(
        bidwire.RunError,
        match=r"'iso' failed in round 0: the agent has sent 'gen' more than 10,000 messages|'gen' failed in round 0: the agent has sent 'iso' more than 10,000",
    ):
        inline(source, set={"gen.kind": Stubborn})


@pytest.mark.usefixtures("shared_ray")
class TestOnRay:
    @pytest.fixture
    def source(self, source):
        here = f"pathlib.Path({str(Path.cwd())!r})"
        Path("fragile.py").write_text(FRAGILE.replace("pathlib.Path()", here))
        return source

    def test_a_participant_and_an_operator_are_killed(self, source):
        for order in "kill.gen.0", "kill.gen.30", "kill.iso.45":
            Path(order).touch()
        results = bidwire.run(source)
        back_to = [row["round"] for row in log_of(results) if row["event"] == "rolled back"]
        assert (len(back_to), back_to[0], back_to[1] > 0) == (3, 0, True)
        assert_same(results, inline(source))

    def test_a_roll_back_that_comes_out_differently_stops_the_run(self, source, monkeypatch):
        monkeypatch.setattr("bidwire.simulation._LEAST_SECONDS", 1000)
        with Path("fragile.py").open("a") as file:
            file.write("Generator.base_payoff = lambda *_: os.getpid()")
        Path("kill.gen.30").touch()
        with pytest.raises(bidwire.RunError, match="gave different results"):
            bidwire.run(source, actors=1)

    def test_an_actor_that_always_dies_ends_the_run(self, source):
        Path("crash.gen.2").touch()
        with pytest.raises(
            bidwire.RunError, match=r"holds 'gen' .*has died\. This happened 6 times"
        ):
            bidwire.run(source, actors=2)

    @pytest.mark.oldest
    def test_an_agent_that_hangs_is_named(self, source):
        Path("sleep.gen.30").touch()
        with pytest.raises(
            bidwire.RunError,
            match=r"(?s)'gen' failed in round 30: the agent seems to hang.*fragile.py, line",
        ):
            bidwire.run(source, actors=2, timeout=2)


def test_a_crowd_keeps_its_counts_on_the_hosts_and_ends_with_the_same(source, monkeypatch):
    whole = inline(source)
    monkeypatch.setattr("actors.runtime.plan.CROWD", 2)
    stopped(source, actors=2)
    assert not Path("out/traffic.parquet").exists()
    assert_same(bidwire.resume("out"), whole)
