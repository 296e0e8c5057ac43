"""A figure covers what its reader thinks it covers, and regret is a real search."""

import random
import warnings
from pathlib import Path

import pytest

import bidwire
from bidwire.reporting import run_view
from tests.bidwire.test_report import charts
from tests.helpers import by, consumer, generator, inline, iso, simulate
from tests.properties.markets import Draw


def varying(seed, rounds, **header):
    """A market whose load, wind or outages change, or in which nothing does."""
    rng = random.Random(seed)
    cause = ("demand", "availability", "outages", None)[seed % 4]
    values = [rng.choice([0.3, 0.3, 0.3, 1]) for _ in range(rounds - 3)] + [0.6] * 3
    Path("share.csv").write_text("share\n" + "".join(f"{value}\n" for value in values))
    column = {"file": "share.csv", "column": "share"}
    wind = generator("wind", 100, 5, availability=column if cause == "availability" else 0.5)
    wind["outages"] = [{"start": rounds - 2}] * (cause == "outages")
    town = consumer("town", column | {"scale": 100} if cause == "demand" else 40, 99)
    idle = generator(
        "idle", 50, 95, strategy={"kind": "q-learning", "learning_rounds": 0, "markups": [0]}
    )
    with warnings.catch_warnings(record=True, action="always") as said:
        results = simulate(
            iso(),
            wind,
            generator("gas", 100, 50, cost_slope=0.1),
            idle,
            town,
            rounds=rounds,
            **header,
        )
        found = bidwire.analyze(results.folder)
    return (
        cause,
        results,
        found,
        [str(warning.message) for warning in said if warning.category is UserWarning],
    )


@pytest.mark.parametrize("seed", range(8))
def test_a_headline_or_a_verdict_covers_all_hours_or_warns(seed):
    cause, results, found, said = varying(seed, 30)
    if results.metrics["price.iso.energy"] != pytest.approx(results.prices["price"].mean()):
        assert f"{cause.rstrip('s')}" in results.manifest["warnings"]["measure"]
    assert (len(said), len(found["warnings"])) == ((2, 1) if cause else (0, 0))


def test_figures_over_the_whole_run_need_no_warning():
    _, results, _, _ = varying(0, 30, measure={"last_rounds": 30})
    assert results.manifest["warnings"]["count"] == 0


@pytest.mark.parametrize("seed", range(2))
def test_a_thinned_chart_keeps_its_peaks(seed, monkeypatch):
    monkeypatch.setattr(run_view, "_MOST_PERIODS", 9)
    monkeypatch.setattr(run_view, "_MOST_POINTS", 10)
    _, results, _, _ = varying(seed, 200)
    drawn = charts(results.folder)
    for title, values in (
        ("iso: energy prices by round", results.prices["price"]),
        ("Payoff", results.payoffs["payoff"]),
    ):
        points = [y for trace in drawn[title].values() for y in trace["y"]]
        assert max(len(trace["y"]) for trace in drawn[title].values()) == 10
        assert (min(points), max(points)) == pytest.approx((values.min(), values.max()))


class Guesser(bidwire.Strategy):
    """Offers at random, with no menu."""

    class Settings(bidwire.Settings):
        draw: int

    def bid(self, situation):
        rng = random.Random(self.settings.draw)
        price, share = (
            rng.choice([9, 24, 59, 69, 89, 299, 399]) + rng.random(),
            rng.choice([1, 1, rng.random()]),
        )
        if hasattr(situation, "pairs"):
            mw = min(rng.choice([20, 40]), situation.portfolio.capacity // 5 * 5)
            return [(mw, min(price, 100))] * (mw > 0)
        if hasattr(situation, "costs"):
            return situation.costs._replace(intercept=price, reserve_price=10 * rng.random())
        true = situation.curve.spans[0].price
        margin = price - true if situation.side == "sell" else true - price
        return situation.steps(quantity=share * situation.maximum, margin=max(0, margin))


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", [0, 2, 3, 4, 5, 6])
@pytest.mark.parametrize("market", ["wholesale", "nodal", "joint", "tender", "tender+"])
def test_no_offer_that_is_really_played_gains_more_than_the_regret(market, seed):
    draw = Draw(market, seed, rich=True)
    agents = [
        {k: v for k, v in a.items() if k != "strategy"}
        for a in draw.agents
        if a["kind"] != "storage"
    ]
    results = simulate(*agents)  # one hour
    regret, earned = (
        bidwire.analyze(results.folder)["regret"],
        by(results.payoffs, "agent", "payoff"),
    )
    for attempt in range(12):
        name = sorted(regret)[attempt % len(regret)]
        other = inline(
            "scenario.json",
            set={f"{name}.strategy": {"kind": Guesser, "draw": 99 * seed + attempt}},
        )
        assert by(other.payoffs, "agent", "payoff")[name] - earned[name] <= regret[name] + 0.5
