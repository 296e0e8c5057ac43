import re
from pathlib import Path

import pytest

import bidwire
from actors import kinds
from tests.helpers import ROOT, cli

STRATEGY = """
import datetime, random, time
from time import perf_counter
import numpy as np
import bidwire
class Mine(bidwire.Strategy):
    margin, shared = 0.0, []
    def bid(self, situation):
        {bid}
        return situation.steps(margin=self.margin)
    def hear(self, message):
        {hear}
    def close_round(self, payoff):
        {close}
"""
NEEDED = {"fixed-markup": {"markup": 0.1}, "characteristic": {"number": 4}}
BUILT_IN = [
    *((kind, None) for kind in (*kinds.AGENTS, *kinds.PROTOCOLS)),
    *(
        (kind, like)
        for like, table in kinds.STRATEGIES.items()
        for kind in table
        if like != "hydro-portfolio"
    ),
    *(
        (kind, like)
        for like in kinds.STRATEGIES
        for kind in kinds.LEARNERS
        if like not in ("hydro-portfolio", "consumer")
    ),
]


@pytest.mark.parametrize(("kind", "like"), BUILT_IN)
@pytest.mark.long
def test_every_built_in_passes_and_every_learner_works_in_every_market(kind, like):
    assert bidwire.check(kind, like=like, set=NEEDED.get(kind)) is None


@pytest.mark.parametrize(
    ("where", "code", "said"),
    [
        (
            "bid",
            "self.margin = random.uniform(0, 1)",
            "mine.py, line 9 uses the global random generator. Draw from `self.rng`",
        ),
        ("bid", "self.margin = np.random.rand()", "global random generator"),
        (
            "bid",
            "self.margin = np.random.default_rng().random()",
            "two runs with the same seed give different results",
        ),
        ("bid", "self.margin = time.time() // 1e9", "line 9 reads the wall clock"),
        ("bid", "self.margin = perf_counter() * 0", "line 9 reads the wall clock"),
        ("bid", "self.margin = datetime.datetime.now().year % 2", "line 9 reads the wall clock"),
        ("bid", "return [bidwire.Step(10, float('nan'))]", "bids validly: .*not finite"),
        ("bid", "self.margin = float('nan')", "given NaN"),
        ("bid", "return None", "has None as steps"),
        ("bid", "return [bidwire.Step(10, 1e6)]", "over the cap"),
        ("bid", "return [bidwire.Step(1e6, 20)]", "limits are 0 to 300 MW"),
        ("bid", "self.shared.append(1); self.margin = len(self.shared) / 100", "not on the class"),
        ("bid", "self.steps = (x for x in ())", "saved and restored: an agent cannot be pickled"),
        ("hear", "self.margin += 0.01", "arrives twice is counted twice"),
        ("close", "self.margin = payoff * 0", "(?s)lost and duplicate.*line 14.*may get None"),
    ],
)
@pytest.mark.long
def test_a_fault_is_caught_with_what_to_change(where, code, said):
    Path("mine.py").write_text(
        STRATEGY.format(**dict.fromkeys(("bid", "hear", "close"), "pass") | {where: code})
    )
    done = cli("check", "mine.py:Mine")
    assert (done.exit_code, done.stdout.count("FAILED")) == (1, 1)
    assert re.search(said, done.stdout)


def test_an_agent_that_breaks_its_conversation_or_keeps_silent_fails():
    class Gossip(bidwire.built_in("generator")):
        def start(self, ctx):
            ctx.send("rival", bidwire.Rejection(round=0, period=0, reason="psst"))

    class Mute(bidwire.built_in("generator")):
        def receive(self, ctx, sender, message):
            pass

    for cls, said in (Gossip, "in no conversation with 'rival'"), (Mute, "never sent a message"):
        with pytest.raises(AssertionError, match=f"speaks its conversation: .*{said}"):
            bidwire.check(cls)


@pytest.mark.long
def test_the_examples_pass():
    examples = ROOT / "examples"
    for kind, *more in (
        ("strategy/creeper.py:Creeper", "--set", "step=2"),
        ("operator/split.py:SplitTheGap",),
        ("constraint/carbon.py:CarbonCap", "--source", examples / "constraint"),
        ("protocol/booking.py:Booking",),
    ):
        done = cli("check", examples / kind, *more)
        assert (done.exit_code, done.stdout.count("ok  ")) == (0, 5), done.output


@pytest.mark.parametrize(
    ("saved", "said"), [({"0": 1}, "Give it a method `load`"), ({0: 1}, "be loaded as text")]
)
def test_a_learner_that_cannot_take_back_what_it_saves_fails(saved, said):
    class Forgetful(bidwire.built_in("random")):
        def save(self):
            return saved

    with pytest.raises(AssertionError, match=said):
        bidwire.check(Forgetful)
