"""Assets that trade day-ahead and then in the order books, and are then balanced."""

import ast
import json
import re
from importlib import import_module

import numpy as np
import pytest

import bidwire
from actors.markets.intraday.bidder import BookBidder
from actors.markets.intraday.situation import Costs, Situation
from actors.markets.intraday.strategies import ForecastFollower, MarketMaker
from actors.participants.assets.forecast_error import ForecastError, Forecasts
from actors.streams import random_stream
from bidwire import traffic
from protocols.intraday import Depth, Feed
from scenarios.bench import _BENCHES
from tests.helpers import ROOT, by, cli, consumer, generator, inline, write
from tests.intraday import assert_books_balance, trades_of

BENCH = _BENCHES / "9-intraday.yaml"
RESERVES = {
    "up": [{"quantity": 5, "price": 100}, {"price": 150}],
    "down": [{"quantity": 5, "price": 10}, {"price": -20}],
}
FAULTS = {"loss": 0.2, "duplication": 0.3, "delay_ms": 50, "jitter_ms": 400}
RANDOM = {
    "kind": "zero-intelligence",
    "constrained": False,
    "size": 1000,
    "lowest": 20,
    "highest": 60,
}


def run(*traders, iso=None, book=None, tso=None, **header):
    operators = [
        {"id": "iso", "kind": "exchange", "price_cap": 500} | (iso or {}),
        {"id": "book", "kind": "intraday-market", "market": "iso", "price_cap": 500} | (book or {}),
        {"id": "tso", "kind": "balancing-tso", "market": "iso", **RESERVES} | (tso or {}),
    ]
    return inline({"agents": [*operators, *traders]} | header)


def trading(entry, strategy="flexible"):
    return entry | {"later_markets": {"book": strategy, "tso": None}}


class Idle(bidwire.Strategy):
    def bid(self, situation):
        return []


class Partial(bidwire.Strategy):
    """Bids a fixed amount day-ahead, whatever its asset will do."""

    class Settings(bidwire.Settings):
        mw: float

    def bid(self, situation):
        return situation._replace(minimum=0, maximum=self.settings.mw).truthful()


@pytest.fixture
def misjudged(monkeypatch):
    """Day-ahead, each forecast is the truth times 1 + its `size`, or for the sun, 1 - its `size`."""

    def begin(self, ctx, settings, agent, group):
        self.error = settings.size * (-1 if agent == "sun" else 1)

    monkeypatch.setattr(Forecasts, "__init__", begin)
    monkeypatch.setattr(Forecasts, "factor", lambda self, _, ahead: 1 + self.error * (ahead > 1e9))


def renewable(name, size, strategy=Idle, **settings):
    return trading(
        generator(name, 100, 0, availability=0.4, must_run=1, forecast_error=size, **settings),
        strategy,
    )


def test_a_wind_farm_buys_back_what_it_oversold_from_the_cheapest_plant(misjudged):
    """It sold 50 MW at 30 and has 40. Gas asks 30 + 2, which is less than balancing would cost."""
    gas, town = trading(generator("gas", 100, 30)), trading(consumer("town", 80, 400), Idle)
    wind = renewable(
        "wind", 0.25, {"kind": "forecast-follower", "within_ms": 1, "patience_minutes": 1}
    )
    results = run(gas, town, wind)
    assert trades_of(results) == [("gas", "wind", 10, 32)]
    assert by(results.payoffs, "agent", "payoff") == {
        "book": 0,
        "tso": 0,
        "gas": 20,
        "wind": 1500 - 320,
        "town": 80 * 370,
    }
    assert (results.metrics["system.cost"], results.metrics["balancing.energy"]) == (40 * 30, 0)

    closed = run(gas, town, wind, book={"opens_minutes": 30})
    assert closed.metrics["system.cost"] == 30 * 30 + 5 * 100 + 5 * 150
    assert "unbilled" not in closed.manifest["tables"]


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize(
    ("sizes", "pricing", "price", "cost", "wind", "sun"),
    [
        ((0.25, 0.1), "single", 150, 500 + 150, 10 * 150, -4 * 150),
        ((0.25, 0.1), "dual", 150, 500 + 150, 10 * 150, -4 * 30),
        ((0.1, 0.3), "single", -20, -50 + 60, 4 * -20, -12 * -20),
        ((0.1, 0.3), "dual", -20, -50 + 60, 4 * 30, -12 * -20),
        ((0.1, 0.225), "single", 10, -50, 4 * 10, -9 * 10),
        ((0.1, 0.1), "single", 55, 0, 4 * 55, -4 * 55),
        ((0.1, 0.1), "dual", 55, 0, 4 * 30, -4 * 30),
    ],
)
def test_the_balancing_energy_sets_the_price_of_imbalance(
    misjudged, minutes, sizes, pricing, price, cost, wind, sun
):
    others = trading(generator("gas", 100, 30), Idle), trading(consumer("town", 120, 400), Idle)
    results = run(
        renewable("wind", sizes[0]),
        renewable("sun", sizes[1]),
        *others,
        tso={"pricing": pricing},
        period_minutes=minutes,
    )
    assert results.metrics["price.tso.imbalance"] == price
    assert results.metrics["balancing.cost"] == pytest.approx(cost)
    assert results.table("imbalances").groupby("agent")["payment"].sum().to_dict() == pytest.approx(
        {"wind": wind, "sun": sun}
    )
    assert_books_balance(results)


def test_without_a_tso_a_shortfall_costs_the_traders_own_price(misjudged):
    wind = generator("wind", 100, 0, availability=0.4, forecast_error=0.25, imbalance_price=70)
    agents = (
        {"id": "iso", "kind": "exchange"},
        wind,
        generator("gas", 100, 30),
        consumer("town", 80, 400),
    )
    assert inline(write(*agents)).metrics["payoff.wind"] == 50 * 30 - 10 * 70


@pytest.mark.parametrize("batch_ms", [None, 5000])
def test_zones_trade_up_to_what_the_exchange_left_of_their_link(batch_ms):
    """The exchange sends 20 MW over a link of 27. The town wants 30 more."""
    north, town = (
        generator("north", 100, 10, node="n"),
        consumer("town", 50, 400, node="s", strategy={"kind": Partial, "mw": 20}),
    )
    results = run(
        trading(north, "truthful"),
        trading(town, "truthful"),
        iso={"links": [{"from": "s", "to": "n", "limit": 5, "reverse_limit": 27}]},
        book={"batch_ms": batch_ms},
    )
    assert by(results.flows, "market", "flow") == {"iso": -20, "book": -7}
    assert results.table("quotes").iloc[-2:][["bid", "ask"]].fillna(0).to_numpy().tolist() == [
        [9.99, 10],
        [400, 400.01],
    ]
    assert results.metrics["payoff.book"] == (7 * 390 if batch_ms else 0)


def fleet(strategy):
    return [
        trading(generator("ramped", 60, 20, cost_slope=0.3, ramp=16, minimum=10), strategy),
        trading(generator("unit", 40, 20, committable=True, minimum=15), strategy),
        trading(generator("resting", 40, 300, committable=True, minimum=15), strategy),
        trading(
            {
                "id": "store",
                "kind": "storage",
                "market": "iso",
                "capacity": 30,
                "energy": 20,
                "value": 26,
                "inflow": 2,
            },
            strategy,
        ),
        trading(generator("free", 80, 35, cost_slope=0.2), strategy),
        trading(consumer("town", 70, 60, firm_share=0.5), strategy),
    ]


@pytest.mark.parametrize("seed", [1, *(pytest.param(k, marks=pytest.mark.long) for k in (2, 3))])
@pytest.mark.parametrize("batch_ms", [None, 500])
def test_on_a_bad_network_the_books_balance_and_no_asset_sells_what_it_cannot_deliver(
    seed, batch_ms
):
    """All want to trade as much as they can, and look again before most answers have come."""
    hasty = RANDOM | {"every_minutes": 2, "reacts": True}
    wind = renewable("wind", 0.3, "forecast-follower")
    network = {"links": [{"from": "book", **FAULTS}]}
    results = run(
        *fleet(hasty),
        wind,
        book={"batch_ms": batch_ms, "opens_minutes": 50},
        period_minutes=15,
        network=network,
        seed=seed,
        max_messages=10**5,
    )
    assert len(results.table("trades")) > 50
    assert min(results.manifest["messages"][fate] for fate in ("lost", "duplicated")) > 100
    assert_books_balance(results)
    assert set(results.table("imbalances")["agent"]) == {"wind"}
    outputs = results.table("positions").pivot(index="period", columns="agent", values="output")
    assert {"ramped", "unit", "store"} <= set(results.table("trades")["seller"])
    assert outputs["ramped"].diff().abs().max() <= 16 / 4 + 1e-9
    assert (outputs["unit"].min() >= 15, outputs["resting"].max()) == (True, 0)
    assert outputs["store"].abs().max() > 0


def test_a_store_plans_no_sale_that_would_leave_it_empty_for_a_later_one():
    """It holds 10 MWh, and has sold 5 of them for the last half hour."""
    store = {
        "id": "store",
        "kind": "storage",
        "market": "iso",
        "capacity": 30,
        "energy": 10,
        "fill": 1,
        "value": 20,
    }
    town = consumer("town", [0, 12], 400)
    buyer = consumer(
        "buyer", [50, 0], 100, market="book", strategy="truthful", later_markets={"tso": None}
    )
    results = run(trading(store), trading(town, Idle), buyer, period_minutes=30)
    assert list(results.table("positions").query("agent == 'store'")["output"]) == pytest.approx(
        [20 - 10, 10]
    )


class World:
    periods, period_hours = 6, 1.0

    def __init__(self, round):
        self.round = round

    def common_stream(self, name):
        return random_stream(1, name)


def test_forecast_errors_have_the_size_and_the_correlations_that_were_set():
    own = ForecastError(size=0.1, correlation=0.6, persistence=0.5, update_minutes=60)
    agents = {"a": "wind", "b": "wind", "c": "sun"}
    days = [
        {name: Forecasts(World(day), own, name, group) for name, group in agents.items()}
        for day in range(1500)
    ]

    def errors(agent, period, minutes):
        return np.array([day[agent].factor(period, minutes) - 1 for day in days])

    def correlation(one, other):
        return np.corrcoef(one, other)[0, 1]

    far, near = errors("a", 3, 720), errors("a", 3, 60)
    assert [far.std(), near.std()] == pytest.approx(
        [0.1 * (12.5 / 24) ** 0.5, 0.1 * (1.5 / 24) ** 0.5], rel=0.06
    )
    assert far.mean() == pytest.approx(0, abs=0.006)
    assert correlation(far, errors("b", 3, 720)) == pytest.approx(0.6, abs=0.06)
    assert correlation(far, errors("c", 3, 720)) == pytest.approx(0, abs=0.08)
    assert correlation(far - near, errors("a", 4, 780) - errors("a", 4, 120)) == pytest.approx(
        0.5, abs=0.06
    )
    assert correlation(far - near, near) == pytest.approx(
        0, abs=0.08
    )  # no correction foretells the next
    assert list(errors("a", 3, 59)) == list(near)  # until the next update


def test_the_weather_depends_on_the_seed_and_on_no_traders_strategy():
    def sold(**options):
        return list(
            inline(BENCH, rounds=2, **options).awards.query(
                "market == 'auction' and agent == 'wind'"
            )["quantity"]
        )

    assert (
        sold()
        == sold(set={"wind.later_markets.intraday-market": "zero-intelligence"})
        != sold(seed=2)
    )


def situation(**fields):
    usual = {
        "round": 0,
        "period": 0,
        "minutes_left": 90,
        "is_last": False,
        "book": Depth(),
        "day_ahead_price": 50,
    }
    usual |= {
        "price_floor": -500,
        "price_cap": 500,
        "tick": 0.01,
        "asset_side": "sell",
        "position": 30,
        "traded": 0,
        "orders": (),
    }
    costs = Costs(10, 50, ((-np.inf, np.inf, 20, 1),), 200, 4)
    return Situation(**usual | {"can_sell": 25, "can_buy": 25, "costs": costs} | fields)


def test_a_situation_prices_each_mw_by_the_asset_and_beyond_it_as_an_imbalance():
    assert situation().steps("sell") == ((10, 55), (10, 65), (5, 200))
    assert situation().steps("buy") == ((10, 45), (10, 35), (5, 0))
    assert (situation().limit("sell", 2), situation().limit("buy", 2)) == (51, 49)
    assert situation(price_cap=100).steps("sell") == ((10, 55), (10, 65))


def test_the_follower_and_the_market_maker_quote_as_described():
    def quotes(cls, **fields):
        return [
            quote[:3]
            for quote in cls(cls.Settings(), None).bid(situation(**fields))
            if quote.quantity
        ]

    short = {"position": 54, "can_sell": 0, "can_buy": 4}
    assert quotes(ForecastFollower, **short) == [("buy", 4, 50 + 40 / 2)]
    assert quotes(ForecastFollower, **short, is_last=True, book=Depth(trades=((190, 1),))) == [
        ("buy", 4, 200)
    ]
    assert quotes(MarketMaker, traded=2) == [("sell", 1, 55), ("buy", 1, 49)]
    assert quotes(MarketMaker, traded=2, is_last=True) == [("buy", 2, 90)]


@pytest.mark.long
def test_zip_traders_come_nearer_to_the_equilibrium_price_than_random_ones():
    def distance(kind):
        changes = {f"{side}.strategy.kind": kind for side in ("seller", "buyer")}
        trades = (
            inline("intraday-laboratory", rounds=4, set=changes).table("trades").query("round > 1")
        )
        assert len(trades) > 80
        return (trades["price"] - 100).abs().mean()

    assert distance("zip") < distance("zero-intelligence") / 2


@pytest.mark.parametrize("main", [False, True])
def test_a_learner_finds_the_best_margin_and_can_save_it(main):
    """The plant's cost is 30. Only if it asks too much does the town's bid of 45 set the price."""
    learner = {
        "kind": "q-learning",
        "margins": [2, 20, 10],
        "learning_rounds": 15,
        "exploration": 0,
        "within_ms": 1,
    }

    def played(strategy, **header):
        plant = generator(
            "plant", 10, 30, market="book", strategy=strategy, later_markets={"tso": None}
        )
        plant = plant if main else trading(generator("plant", 10, 30, strategy=Idle), strategy)
        return run(plant, trading(consumer("town", 10, 45, strategy=Idle), "truthful"), **header)

    first = played(learner, rounds=30)
    assert first.metrics["payoff.plant"] == 10 * 15
    assert list(first.table("actions")["action"][-3:]) == [1] * 3
    assert (
        played(learner | {"learned": str(first.folder), "frozen": True}).metrics["payoff.plant"]
        == 150
    )


def test_an_environment_steers_the_learner_in_the_order_book():
    def reward(action):
        env = bidwire.gym_env(BENCH, "plant")
        env.reset()
        assert "prices.0.price" in env.observation_labels
        return env.step(action)[1]

    assert reward(0) != reward(4)


class Greedy(bidwire.Strategy):
    class Settings(bidwire.Settings):
        answer: str

    def bid(self, situation):
        return eval(self.settings.answer)


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        ("[situation.sell(situation.can_sell + 1, 40)]", "wants to sell 21 MW, but can_sell is 20"),
        ("[situation.buy(1, float('nan'))]", "a finite price"),
        ("[situation.buy(1, 1, 'fok')]", "must be one of rest, immediate-or-cancel, fill-or-kill"),
        ("[(1, 40)]", "Return a list of orders made by `situation.sell`"),
        ("None", "Greedy returned None"),
    ],
)
def test_a_users_strategy_is_held_to_its_assets_limits(answer, said):
    with pytest.raises(bidwire.RunError, match=re.escape(said)):
        run(
            trading(generator("gas", 100, 30), {"kind": Greedy, "answer": answer}),
            consumer("town", 80, 400),
        )


def test_nobody_but_the_operator_learns_who_placed_an_order(monkeypatch):
    heard, receive = [], BookBidder.receive
    monkeypatch.setattr(BookBidder, "receive", lambda *own: (heard.append(own[2]), receive(*own)))
    results = inline(BENCH, set={"wind.owner": "acme"})
    assert any(book.trades for feed in heard if isinstance(feed, Feed) for book in feed.books[0])
    assert not re.search(
        "wind|plant|town|acme", json.dumps([message.model_dump() for message in heard])
    )
    found = traffic.audit(results._reader)
    assert set(found.query("data == 'orders'")["recipient"]) == {"intraday-market"}
    assert not {"wind", "plant", "town"} & set(found["recipient"])


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (
            {"wind.later_markets": ["balancing-tso"]},
            "wind.later_markets: give each market's id with a strategy",
        ),
        (
            {"wind.later_markets.intraday": "zip"},
            "wind.later_markets.intraday: 'intraday' is not a market that this agent can join",
        ),
        (
            {"wind.later_markets.auction": None},
            "can be of the kinds intraday-market, balancing-tso",
        ),
        ({"wind.market": "balancing-tso"}, "Or name 'balancing-tso' as its `later_markets`"),
        (
            {"wind.later_markets.intraday-market.premium": -1},
            "`wind.later_markets.intraday-market.premium` must be 0 or more. It is '-1'",
        ),
        ({"wind.later_markets.intraday-market.react": True}, "Did you mean 'reacts'?"),
        ({"wind.later_markets.balancing-tso": "q-learning"}, "takes no strategy"),
        ({"plant.strategy": "exp3"}, "can learn in only one of its markets"),
        ({"plant.forecast_error": 0.1, "plant.ramp": 5}, "cannot have a forecast error"),
        (
            {"wind.forecast_error": 15},
            "`wind.forecast_error.size` must be 1 or less. It is '15'",
        ),
        ({"intraday-market.market": None}, "the setting `market: auction`"),
        ({"intraday-market.gate_minutes": 300}, "would close before they open"),
        ({"balancing-tso.up": [{"price": 9, "quantity": 1}]}, "the last step must not"),
        ({"balancing-tso.down": [{"price": 1, "quantity": 1}, {"price": 2}]}, "by falling price"),
        ({"*.later_markets": {}, "auction.later_markets": None}, "later_markets"),
    ],
)
def test_a_mistake_is_named_with_its_mend(changes, said):
    with pytest.raises(bidwire.InputError, match=re.escape(said)):
        inline(BENCH, set=changes)


def test_a_market_that_clears_each_period_takes_no_forecast_errors():
    with pytest.raises(bidwire.InputError, match="does not trade the whole round ahead"):
        inline(
            write({"id": "iso", "kind": "wholesale"}, generator("wind", 9, 0, forecast_error=0.1))
        )


def test_the_report_draws_the_chosen_book_and_every_command_reads_the_folder():
    results = inline(BENCH)
    chart = results.chart("The order book", round=1, period=0)
    rows = results.table("quotes").query("round == 1 and period == 0 and node == 'n2'")
    [asks] = [line for line in chart.data if line.name == "n2: ask"]
    assert [y or 0 for y in asks.y] == list(rows["ask"].fillna(0))
    assert (asks.x[-1], chart.layout.xaxis.autorange) == (30, "reversed")
    assert [
        cli(command, results.folder).exit_code for command in ("report", "export", "analyze")
    ] == [0] * 3
    assert "intraday-market" in bidwire.analyze(results.folder)["not_covered"]


@pytest.mark.long
@pytest.mark.parametrize("kind", BookBidder.strategies)
def test_each_strategy_passes_the_checks(kind):
    own = {"kind": kind, "reacts": True} | ({"margin": 1} if kind == "fixed-markup" else {})
    cls = bidwire.built_in("intraday-market")
    bidwire.check(cls, source=BENCH, set={"town.later_markets.intraday-market": own})


@pytest.mark.long
@pytest.mark.parametrize("changes", [{}, {"intraday.batch_ms": 1000, "network.loss": 0.1}])
def test_the_study_has_one_digest_inline_and_on_ray_with_jitter(shared_ray, changes):
    options = {
        "rounds": 1,
        "set": {"network.jitter_ms": 30, "intraday.opens_minutes": 70} | changes,
    }
    results = bidwire.run("intraday", actors=3, **options)
    assert results.digest == inline("intraday", **options).digest
    assert_books_balance(results)


@pytest.mark.long
def test_its_claims_hold(shared_ray):
    claims = json.loads(cli("reproduce", "intraday", "--quick", "--json").stdout)["claims"]
    assert [claim["holds"] for claim in claims] == [True] * 7


def own_files():
    packages = ("bidwire", "scenarios", "actors", "solvers", "protocols")
    files = [
        path
        for name in packages
        for path in (ROOT / name).rglob("*")
        if path.suffix in (".py", ".html")
    ]
    return [path for path in files if "intraday" in str(path.relative_to(ROOT))], files


def test_no_shared_file_names_this_market():
    own, files = own_files()
    shared = [path for path in (*files, *(ROOT / "docs").rglob("*.py")) if path not in own]
    assert not [
        path
        for path in shared
        if re.search("intraday|balancing.tso", path.read_text("utf-8"), re.IGNORECASE)
    ]


def test_it_uses_only_what_a_users_market_could():
    public = [getattr(bidwire, name) for name in bidwire.__all__]
    public += [thing.Settings for thing in public if hasattr(thing, "Settings")]
    for path in (path for path in own_files()[0] if path.relative_to(ROOT).parts[0] != "bidwire"):
        for node in ast.parse(path.read_text("utf-8")).body:  # not the imports for types alone
            module = node.module if isinstance(node, ast.ImportFrom) else ""
            if (
                ROOT / module.partition(".")[0] / "__init__.py"
            ).exists() and "intraday" not in module:
                for alias in (alias for alias in node.names if alias.name != "intraday"):
                    assert any(
                        getattr(import_module(module), alias.name) is thing for thing in public
                    ), (path, alias.name)
