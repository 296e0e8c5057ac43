"""A user's market has the standing of a built-in one."""

import re
import shutil
from typing import NamedTuple

import pytest

import bidwire
from tests.helpers import ROOT, by, cli, generator, inline, write

EXAMPLE = ROOT / "examples/market"
TRUTHFUL = {"coal.strategy": "truthful"}


def test_the_example_pays_what_the_others_would_have_asked():
    results = inline(EXAMPLE, rounds=2, set=TRUTHFUL)
    # Without hydro, 50 MW more of coal and 50 of gas. Without coal, 50 MW of gas.
    payments = by(results.awards.query("round == 0"), "agent", "payment")
    assert payments == {"hydro": 50 * 30 + 50 * 40, "coal": 50 * 40, "gas": 0}
    assert results.metrics["premiums.above_offers"] == 5500 - 100 * 10 - 50 * 30


def test_a_later_market_adds_to_the_position_that_the_exchange_left():
    results = inline(ROOT / "examples/later-market", set={"period_minutes": 30})
    assert results.metrics["payoff.gas"] == 40 * (45 - 30)
    assert list(results.table("positions")["output"]) == [100, 100]
    cheap = inline(ROOT / "examples/later-market", set={"export.share": 0.9})
    assert list(cheap.table("positions")["output"]) == [60]


def test_its_folder_is_read_without_its_code():
    folder = inline(EXAMPLE, rounds=5, out="run").folder
    (folder / "inputs/vickrey.py").write_text("raise SystemExit('it ran')")
    assert [cli(c, folder).exit_code for c in ("report", "export", "analyze")] == [0, 0, 0]
    page = (folder / "report.html").read_text("utf-8")
    assert "Each seller&#39;s premium" in page
    assert "above offers (currency/round)" in page
    assert (folder / "csv/premiums.csv").exists()
    assert "--run-code" in bidwire.analyze(folder)["not_covered"]["auction"]


def test_truth_is_an_equilibrium_there_and_a_markup_is_not():
    assert bidwire.analyze(inline(EXAMPLE, rounds=2, set=TRUTHFUL).folder, run_code=True)["nash"]
    greedy = inline(
        EXAMPLE, rounds=2, set={"coal.strategy": {"kind": "fixed-markup", "markup": 0.5}}
    )
    found = bidwire.analyze(greedy.folder, run_code=True)
    assert found["regret"] == {"coal": 50 * (40 - 30), "gas": 0, "hydro": 0}
    assert found["markets"]["auction"]["lost_welfare"] == 50 * (40 - 30)


def test_it_can_be_swept_checked_and_steered():
    sweep = bidwire.sweep(
        EXAMPLE, vary={"auction.demand": [50, 150]}, rounds=2, set=TRUTHFUL, runtime="inline"
    )
    assert list(sweep.runs["premiums.paid"]) == [50 * 30, 5500]
    assert cli("report", sweep.folder).exit_code == 0
    assert "paid (currency/round)" in (sweep.folder / "report.html").read_text("utf-8")
    bidwire.check(f"{EXAMPLE}/vickrey.py:Vickrey")
    env = bidwire.parallel_env(EXAMPLE, ["coal"], rounds=2)
    env.reset()
    assert env.step({"coal": 0})[1] == {"coal": 500}


class Entry(bidwire.SealedBid):
    mw: float


class Drawn(bidwire.Dated):
    winners: int


class Ticket(NamedTuple):
    winner: str
    is_first: bool
    mw: float


class Entering(bidwire.Bidder):
    """Enters all of its asset's MW, and asks no strategy."""

    def bid(self, ctx, call):
        most = self.participant.capability(ctx, call.period).most
        return Entry(round=call.round, period=call.period, mw=most)

    def worth(self, ctx, period, trades):
        return trades[0].payment


class Lottery(bidwire.Auction):
    """Has its own messages and its own bidder, and posts no price."""

    conversation = bidwire.sealed_bids("lottery", "trader", bidwire.Call, Entry, Drawn)
    bidders_by_side = {"sell": Entering}  # noqa: RUF012
    tickets = bidwire.Table(
        "tickets",
        Ticket,
        metrics=[bidwire.Metric("largest", "mw", total="max")],
        charts=[bidwire.Chart("<b>Winners</b>", ["mw", "is_first"], "<i>MW")],
    )

    def call(self, ctx, gate_closure):
        return bidwire.Call(round=ctx.round, period=self.period, gate_closure=gate_closure)

    def lots(self, bid):
        return [bidwire.Lot("ticket", (bidwire.Step(bid.mw, 0),))]

    def objection(self, bid):
        return None

    def clear(self, ctx, book):
        winner = book[self.draw(len(book))[0]]
        won = [entry.bid.mw * (entry is winner) for entry in book]
        self.settle(
            ctx, book, [[[mw]] for mw in won], [(bidwire.Trade("ticket", mw, 1, mw),) for mw in won]
        )
        ctx.record(self.tickets, [Ticket(winner.agent, winner is book[0], winner.bid.mw)])


def lottery(**options):
    source = write(
        {"id": "iso", "kind": "wholesale"}, generator("a", 7, 1), generator("b", 7, 1), rounds=6
    )
    return bidwire.run(source, set={"iso.kind": Lottery}, **options)


def test_a_market_with_messages_of_its_own_gets_its_figures():
    results = lottery(runtime="inline")
    assert (results.metrics["tickets.largest"], results.metrics["payoff"]) == (7, 7)
    assert cli("report", results.folder).exit_code == 0
    assert not re.search("<b>Winners|<i>MW", (results.folder / "report.html").read_text("utf-8"))


@pytest.mark.long
def test_both_run_on_ray(shared_ray):
    shutil.copytree(EXAMPLE, "market")
    assert bidwire.run("market", rounds=20).digest == inline("market", rounds=20).digest
    assert lottery(actors=2).digest == lottery(runtime="inline").digest


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"name": "../up"}, "needs a name in lower-case letters"),
        ({"name": "inputs"}, "reserved: inputs"),
        ({"key": ("market",)}, "must start with round"),
        ({"author": "winner"}, "no field called round or winner"),
        ({"metrics": [bidwire.Metric("x", "winner")]}, "no column of numbers called 'winner'"),
        ({"charts": [bidwire.Chart("x", ["mw"], by="who")]}, "has only the columns"),
        ({"metrics": [bidwire.Metric("x", "mw", total="mode")]}, "Use sum, mean, min, max"),
    ],
)
def test_a_table_that_cannot_be_stored_is_refused_where_it_is_declared(changes, said):
    with pytest.raises(ValueError, match=said):
        bidwire.Table(**{"name": "tickets", "row": Ticket} | changes)


def test_shared_code_names_no_kind_of_market():
    words = (
        r"wholesale|nodal|joint|\btso\b|tender|day.ahead|redispatch|local.market|aggregator|planner"
    )
    files = (path for path in (ROOT / "bidwire").rglob("*.*") if path.suffix in (".py", ".html"))
    shared = (path for path in files if path.parents[1].name != "markets")
    assert not [path for path in shared if re.search(words, path.read_text("utf-8"), re.IGNORECASE)]
