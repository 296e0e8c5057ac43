"""Runs against the wall clock, on real Ray.

Each gate stays open for half a second or more, which is about fifty times what a bid takes.
"""

import json
import pickle
import signal
import time
from pathlib import Path

import pandas as pd
import pytest

import bidwire
from actors.runtime.ray_actors import RayActors
from actors.runtime.ray_hosts import RayHosts
from scenarios.bench import _BENCHES
from tests import intraday
from tests.helpers import (
    COMMAND,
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
from tests.live import assert_books_balance
from tests.policies import policy_for

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore:.*(Missed gates|keep up)")]

HALF_AN_HOUR = 1_800_000
UNRELIABLE = """
import os, time, bidwire
class Unreliable(bidwire.Strategy):
    class Settings(bidwire.Settings):
        seconds: float = 0
        dies: tuple[int, ...] = ()
        hangs: tuple[int, ...] = ()
        forgets: bool = False
    bids = 0
    def bid(self, situation):
        time.sleep(1000 if situation.call.round in self.settings.hangs else self.settings.seconds)
        if situation.call.round in self.settings.dies:
            os._exit(1)
        self.bids += 1
        return situation.steps(margin=os.getpid() % 97 / 97 if self.settings.forgets else self.bids / 10)

class Doomed(bidwire.built_in("generator")):
    def close_round(self, ctx):
        os._exit(1)

class Sluggish(bidwire.built_in("nodal-iso")):
    def clear(self, ctx, book):
        time.sleep(0.6)
        super().clear(ctx, book)

class Mortal(bidwire.built_in("nodal-iso")):
    def clear(self, ctx, book):
        if ctx.round == 5 and os.path.exists(ORDER):
            os.remove(ORDER)
            os._exit(1)
        super().clear(ctx, book)
"""


def market(rounds=6, operator=(), network=None, **strategy):
    Path("mine.py").write_text(f"{UNRELIABLE}\nORDER = {str(Path('order').absolute())!r}")
    return write(
        iso(gate_closure_ms=HALF_AN_HOUR, **dict(operator)),
        generator("gen", 60, 10, strategy={"kind": "mine.py:Unreliable", **strategy}),
        generator("rival", 90, 30, strategy="exp3"),
        consumer("con", 80, 90),
        rounds=rounds,
        network=network or {},
    )


def live(source, speed=3600, **options):
    return bidwire.run(source, runtime="live", speed=speed, **options)


def assert_replays(results):
    again = bidwire.replay(results.folder)
    assert again.manifest["placement"]["runtime"] == "inline"
    assert (again.digest, again.metrics) == (results.digest, results.metrics)
    assert again.manifest["tables"].keys() == results.manifest["tables"].keys()
    for name in results.manifest["tables"]:
        pd.testing.assert_frame_equal(again.table(name), results.table(name))


def missed(results):
    return [
        *results.table("missed_gates")[["round", "agent", "cause"]].itertuples(
            index=False, name=None
        )
    ]


@pytest.mark.usefixtures("shared_ray")
class TestOnOneMachine:
    def test_with_time_to_spare_it_gives_the_inline_result_and_real_delays(self):
        source, began = market(rounds=4), time.monotonic()
        results = live(source)
        assert time.monotonic() - began > 4
        assert (results.digest, missed(results)) == (inline(source).digest, [])
        figures, bids = results.manifest["live"], results.table("trace").query("message == 'Bid'")
        delays = (bids["arrival_ms"] - bids["sent_ms"]) / 3600
        assert (figures["kept_up"], len(bids), delays.nunique() > 6) == (True, 12, True)
        assert 0 < delays.min() <= delays.max() <= 1.1 * figures["delay_ms"]["max"]
        assert_replays(results)

    def test_a_trained_policy_bids_as_it_does_inline(self):
        changes = {"gen.strategy": policy_for(source := market(rounds=3), "gen")}
        assert live(source, set=changes).digest == inline(source, set=changes).digest

    def test_a_slow_agent_alone_misses_its_gates(self):
        results = live(market(seconds=0.75))
        assert missed(results) == [(round, "gen", "thinking") for round in range(6)]
        assert (results.manifest["live"]["kept_up"], "gen" in set(results.awards["agent"])) == (
            True,
            False,
        )
        assert_books_balance(results)
        assert_replays(results)

    def test_a_statement_that_leaves_after_its_round_is_still_booked_in_it(self):
        results = live(market(rounds=3, operator={"kind": "mine.py:Sluggish"}), actors=2)
        assert (results.manifest["live"]["behind_seconds"] > 0.1, len(results.awards)) == (True, 9)
        assert_books_balance(results)

    def test_a_speed_that_the_machine_cannot_keep_is_said_plainly(self):
        done = cli(
            "run", market(rounds=300), "--runtime=live", "--speed=1e8", "--out=out", "--json"
        )
        assert "this machine could not keep up with --speed 1e+08" in done.stderr
        assert not json.loads(done.stdout)["live"]["kept_up"]
        assert_books_balance(results := bidwire.load("out"))
        assert_replays(results)

    def test_the_scenarios_network_acts_on_top_of_the_real_one(self):
        network = {"delay_ms": 20_000, "jitter_ms": 1000, "loss": 0.25, "duplication": 0.2}
        source = market(network=network)
        results, alone = live(source), inline(source, trace=True)
        assert results.digest == alone.digest != inline(market()).digest
        assert results.manifest["messages"] == alone.manifest["messages"]
        key = ["sender", "sequence", "recipient", "part"]
        both = (
            results.table("trace")
            .merge(alone.table("trace"), on=key)
            .query("message_x == 'Bid'")
            .dropna()
        )
        assert (
            both["arrival_ms_x"] - both["sent_ms_x"] > both["arrival_ms_y"] - both["sent_ms_y"]
        ).all()
        assert {cause for *_, cause in missed(results)} == {"scenario"}
        assert_replays(results)

    @pytest.mark.parametrize("fault", [{"dies": [3, 10]}, {"hangs": [3]}], ids=str)
    def test_a_participant_that_dies_or_hangs_is_restarted_while_the_market_goes_on(self, fault):
        results = live(market(rounds=17, **fault), timeout=2)
        gates = missed(results)
        assert ({gate[1:] for gate in gates}, gates[0][0]) == ({("gen", "restart")}, 3)
        assert [row["event"] for row in log_of(results) if row["level"] == "error"] == [
            "restarted"
        ] * len(*fault.values())
        # It has forgotten none of its bids, though the last save was before some of them.
        prices = list(results.bids.query("agent == 'gen'")["price"])
        assert prices == pytest.approx([10 + (k + 1) / 10 for k in range(17 - len(gates))])
        assert len(prices) > 3
        assert set(results.awards.query("agent == 'rival'")["round"]) == set(range(17))
        assert_books_balance(results)
        assert_replays(results)

    def test_after_the_loss_of_an_operator_all_go_back_to_their_last_save(self):
        source = market(rounds=7, operator={"kind": "mine.py:Mortal"})
        Path("order").touch()
        results = live(source, actors=2)
        assert [row["round"] for row in log_of(results) if row["event"] == "rolled back"] == [4]
        assert results.digest == inline(source).digest
        assert_replays(results)

    def test_an_agent_that_always_dies_in_the_same_place_ends_the_run(self, monkeypatch):
        monkeypatch.setattr("actors.runtime.live.driver.MOST_RESTARTS", 1)
        with pytest.raises(bidwire.RunError, match=r"holds 'gen' has died\. This happened 2 times"):
            live(market(), set={"gen.kind": "mine.py:Doomed"})

    def test_a_replay_that_differs_is_an_error(self):
        results = live(market(rounds=2, forgets=True), actors=1)
        Path(results.folder, "inputs/mine.py").write_text(
            UNRELIABLE.replace("% 97 / 97", "* 0 + 2")
        )
        done = cli("replay", results.folder)
        assert (done.exit_code, "the replay's tables differ" in done.stderr) == (1, True)

    def test_the_conversation_is_still_enforced(self, doubles):
        cheat = generator("gen", 1, 1, kind="Trickster", trick="whisper")
        source = write(iso(gate_closure_ms=HALF_AN_HOUR), cheat, generator("rival", 1, 1), rounds=3)
        with pytest.raises(bidwire.RunError, match="'gen' is in no conversation with 'rival'"):
            live(source, actors=2, out="out")
        assert "cannot be resumed" in cli("resume", "out").stderr
        assert "Only a finished run" in cli("replay", "out").stderr

    @pytest.mark.parametrize(
        "bench", ["2-local", "4-joint", "7-day-ahead", "8-coupled", "9-exchange", "9-firm"]
    )
    def test_every_market_replays_however_many_gates_are_missed(self, bench):
        assert_replays(live(_BENCHES / f"{bench}.yaml", speed=30_000, rounds=2, actors=3))

    def test_the_intraday_study_balances_its_books_and_replays(self):
        fewer = {"intraday.opens_minutes": 90, "day-ahead.gate_closure_ms": HALF_AN_HOUR}
        results = live("intraday", rounds=1, actors=3, set=fewer)
        assert len(results.table("trades")) > 50
        intraday.assert_books_balance(results)
        assert_replays(results)

    def test_the_driver_is_handed_no_market_message(self, monkeypatch):
        def watched(self, *arguments):
            handed.extend(found := answers(self, *arguments))
            return found

        def messages_in(things):
            packed = pickle.dumps(things)  # a packet's or a bundle's bytes would show in it too
            return [name for name in (b"protocols.energy", b"protocols.auction") if name in packed]

        answers, handed, source = RayActors.answers, [], market(rounds=2)
        monkeypatch.setattr(RayActors, "answers", watched)
        assert live(source).metrics["quantity.iso.energy"] > 0
        assert (len(handed) > 20, messages_in(handed)) == (True, [])
        # The control: in the repeatable runtime, they do pass through the driver.
        monkeypatch.setattr(RayHosts, "step", RayHosts._step_by_calls)
        bidwire.run(source, actors=2)
        assert messages_in(handed)


def test_the_market_goes_on_while_the_driver_is_frozen():
    source = market(rounds=7)
    process = spawn(*COMMAND, "run", source, "--runtime=live", "--speed=3600", "--out=out")
    wait_for(process, "out/log.jsonl", "hosts started")
    process.send_signal(signal.SIGSTOP)
    time.sleep(5)
    process.send_signal(signal.SIGCONT)
    _, err = process.communicate(timeout=120)
    assert process.returncode == 0, err
    assert (bidwire.load("out").digest, missed(bidwire.load("out"))) == (inline(source).digest, [])


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--speed=60"], "only the runtime 'live' has a speed"),
        (["--runtime=live", "--speed=0"], "simulated seconds per real second"),
        (["--runtime=live", "--speed=nan"], "simulated seconds per real second"),
        (["--nodes=2"], "applies only to a Ray cluster"),
    ],
)
def test_flags_that_do_not_fit_are_refused(flags, said):
    done = cli("run", "two-node-duopoly", *flags)
    assert (done.exit_code, said in done.stderr) == (2, True)
