"""Users' classes: from a file, an installed package, or a script."""

import json
import shutil
from pathlib import Path

import pytest

import bidwire
from actors import kinds
from tests.helpers import ROOT, by, consumer, generator, inline, iso, line, simulate, write

MARKUP = """
import bidwire
class Markup(bidwire.Strategy):
    class Settings(bidwire.Settings):
        margin: float = 1.0
    def bid(self, situation):
        return situation.steps(margin=self.settings.margin)
"""
SCRATCH = """
import bidwire
class Seller(bidwire.Agent):
    role = "trader"
    class Settings(bidwire.Agent.Settings):
        market: str
        node: str = "system"
        price: float = 12.0
    earned = 0.0
    def receive(self, ctx, sender, message):
        if isinstance(message, bidwire.CallForBids):
            steps = [bidwire.Step(100, self.settings.price)]
            ctx.send(sender, bidwire.Bid(round=message.round, period=message.period, node=self.settings.node, side="sell", steps=steps))
        elif isinstance(message, bidwire.Statement):
            self.earned += message.trades[0].payment
    def close_round(self, ctx):
        self.record_payoff(ctx, self.earned)
        self.earned = 0.0
"""


def market(strategy="truthful", **more):
    return write(
        iso(), generator("gen", 100, 10, strategy=strategy, **more), consumer("con", 50, 90)
    )


def price(results):
    return results.metrics["price.iso.energy"]


def test_a_strategy_comes_from_a_file_with_its_settings_and_is_kept_with_the_results():
    Path("mine.py").write_text(MARKUP)
    results = inline(market({"kind": "mine.py:Markup", "margin": 7}))
    assert price(results) == 17
    Path("mine.py").unlink()
    (results.folder / "again.json").write_text(json.dumps(results.manifest["scenario"]))
    assert inline(results.folder / "again.json").digest == results.digest


def test_a_file_brings_the_files_beside_it_and_an_edit_takes_effect():
    Path("own").mkdir()
    Path("own/mine.py").write_text(
        "import my_numbers\n" + MARKUP.replace("1.0", "my_numbers.MARGIN")
    )
    for margin in 3, 4:
        Path("own/my_numbers.py").write_text(f"MARGIN = {margin}")
        results = inline(market("own/mine.py:Markup"))
        assert price(results) == 10 + margin
    assert (results.folder / "inputs/my_numbers.py").exists()


def test_an_agent_can_be_written_from_scratch():
    Path("mine.py").write_text(SCRATCH)
    results = simulate(
        iso(), {"id": "own", "kind": "mine.py:Seller", "market": "iso"}, consumer("con", 50, 90)
    )
    assert results.metrics["payoff.own"] == 600
    bidwire.check("mine.py:Seller")


def test_two_classes_of_one_name_stay_apart():
    def made(margin):
        class Same(bidwire.Strategy):
            def bid(self, situation):
                return situation.steps(margin=margin)

        return Same

    source = write(iso(), generator("gen", 100, 10, count=2), consumer("con", 50, 90))
    results = inline(source, set={"gen-1.strategy": made(1), "gen-2.strategy": made(2)})
    assert by(results.bids, "agent", "price") == {"con": 90, "gen-1": 11, "gen-2": 12}
    swept = bidwire.sweep(market(), vary={"gen.strategy": [made(1), made(5)]}, runtime="inline")
    assert by(swept.runs, "gen.strategy", "price.iso.energy") == {"Same": 11, "Same (2)": 15}


def test_a_kind_comes_from_an_installed_entry_point(monkeypatch):
    Path("their-1.0.dist-info").mkdir()
    Path("their-1.0.dist-info/METADATA").write_text("Name: their\nVersion: 1.0\n")
    Path("their-1.0.dist-info/entry_points.txt").write_text(
        "[bidwire.kinds]\ntheirs = their_package:Markup\n"
    )
    Path("their_package.py").write_text(MARKUP)
    monkeypatch.syspath_prepend(Path.cwd())
    kinds.installed.cache_clear()
    try:
        assert price(inline(market({"kind": "theirs", "margin": 2}))) == 12
    finally:
        kinds.installed.cache_clear()


def test_a_users_customers_and_learner_get_the_metrics_of_the_built_in_ones():
    class Home(bidwire.built_in("customer")):
        pass

    class Local(bidwire.built_in("local-market")):
        pass

    class Learns(bidwire.built_in("q-learning")):
        pass

    few = {"customers.count": 4, "network.metered": True, "measure": {}}
    own = {"customers.kind": Home, "local.kind": Local, "customers.strategy.kind": Learns}
    built_in, users = (inline("local-dr", rounds=3, set=few | more) for more in ({}, own))
    assert (users.digest, users.metrics) == (built_in.digest, built_in.metrics)


@pytest.mark.parametrize(
    ("text", "strategy", "said"),
    [
        (
            MARKUP,
            {"kind": "mine.py:Markup", "margin": "much"},
            "`gen.strategy.margin` must be a plain number, such as 12.5. It is 'much'",
        ),
        (MARKUP, {"kind": "mine.py:Markup", "margins": 1}, "no such setting. Use one of: margin"),
        (MARKUP, "mine.py:Markdown", "has no class 'Markdown'. Use one of: Markup"),
        (MARKUP, "mine.py", "name the class too"),
        (MARKUP, "other.py:Markup", "there is no file other.py"),
        (MARKUP + "1 / 0", "mine.py:Markup", "mine.py, line 8: ZeroDivisionError"),
        (MARKUP + "def", "mine.py:Markup", "mine.py, line 8: SyntaxError"),
        (MARKUP.replace("def bid", "def offer"), "mine.py:Markup", "Give it a method `bid`"),
        (
            MARKUP.replace("(bidwire.Settings)", ""),
            "mine.py:Markup",
            "Markup.Settings has the wrong base class",
        ),
        (SCRATCH, "mine.py:Seller", "Derive it from bidwire.Strategy or bidwire.Learner"),
        (
            MARKUP.replace("1.0", "1.0\n        def model_post_init(self, _): 1 / 0"),
            "mine.py:Markup",
            "line 6: ZeroDivisionError",
        ),
    ],
    ids=range(11),
)
def test_a_mistake_in_a_plug_in_is_named(text, strategy, said):
    Path("mine.py").write_text(text)
    with pytest.raises(bidwire.InputError, match=said):
        inline(market(strategy))


@pytest.mark.parametrize(
    ("example", "expected"),
    [
        ("operator", {"price.market.energy": 30 + 0.25 * (70 - 30)}),
        # 1.0 c + 0.4 g = 140 and c + g = 200. One more MW takes 5/3 of gas for 2/3 of coal.
        (
            "constraint",
            {"quantity.iso.energy.coal": 100, "price.iso.energy": 5 / 3 * 30 - 2 / 3 * 15},
        ),
    ],
)
def test_an_example_gives_the_result_by_hand(example, expected):
    metrics = inline(shutil.copytree(ROOT / "examples" / example, "example")).metrics
    assert {name: metrics[name] for name in expected} == pytest.approx(expected)


def constrained(add):
    import pyomo.core as pyo

    class Iso(bidwire.built_in("nodal-iso")):
        def constrain(self, ctx, model, awarded, flows):
            add(pyo, ctx, model, flows)

    units = generator("far", 99, 10, node="a"), generator("near", 99, 20, node="b")
    source = write(iso(lines=[line("a", "b")]), *units, consumer("con", 50, 90, node="b"), rounds=2)
    return inline(source, set={"iso.kind": Iso})


def test_a_constraint_may_change_from_hour_to_hour():
    def add(pyo, ctx, model, flows):
        model.derated = pyo.Constraint(expr=flows["a-b"] <= 10 + ctx.round)

    assert list(constrained(add).flows["flow"]) == [10, 11]


@pytest.mark.parametrize(
    ("part", "said"),
    [
        (lambda pyo, m: pyo.Var(within=pyo.Binary), "must not add integer variables"),
        (lambda pyo, m: pyo.Objective(expr=m.accepted[0]), "must not change the objective"),
        (
            lambda pyo, m: pyo.Constraint(expr=m.accepted[0] >= 1000),
            "constraints of Iso rule out every dispatch",
        ),
    ],
)
def test_what_the_clearing_would_ignore_is_refused(part, said):
    with pytest.raises(bidwire.RunError, match=said):
        constrained(lambda pyo, ctx, model, flows: model.add_component("own", part(pyo, model)))


def test_each_file_runs_once_in_a_run_and_afresh_for_the_next():
    Path("common.py").write_text("calls = []")
    for name in "one", "two":
        counting = MARKUP.replace(
            "self.settings.margin", "common.calls.append(1) or len(common.calls)"
        )
        Path(f"{name}.py").write_text(f"import common, one\n{counting}# {name}")
    units = (generator(name, 10, 0, strategy=f"{name}.py:Markup") for name in ("one", "two"))
    swept = bidwire.sweep(write(iso(), *units, consumer("con", 15, 90)), seeds=2, runtime="inline")
    assert list(swept.runs["price.iso.energy"]) == [2, 2]


def test_two_helpers_of_one_name_are_refused_together_and_kept_apart_in_a_sweep():
    for folder, margin in ("a", 1), ("b", 5):
        Path(folder).mkdir()
        Path(folder, "numbers_of.py").write_text(f"MARGIN = {margin}")
        Path(folder, "top.py").write_text(
            MARKUP.replace("return", "import numbers_of; return").replace(
                "self.settings.margin", "numbers_of.MARGIN"
            )
        )
    both = ["a/top.py:Markup", "b/top.py:Markup"]
    swept = bidwire.sweep(market(), vary={"gen.strategy": both}, runtime="inline")
    assert list(swept.runs["price.iso.energy"]) == [11, 15]
    with pytest.raises(bidwire.InputError, match="imported as 'numbers_of', and another file"):
        inline(market(both[0]), set={"con.strategy": both[1]})


def test_a_population_does_not_share_a_list_in_its_settings():
    class Grows(bidwire.Strategy):
        class Settings(bidwire.Settings):
            seen: list[int]

        def bid(self, situation):
            self.settings.seen.append(1)
            return situation.steps(margin=len(self.settings.seen))

    results = inline(market(count=2), set={"gen.strategy": {"kind": Grows, "seen": []}})
    assert list(results.bids["price"]) == [90, 11, 11]
