"""What must hold in every market, held to books and optima that share no code with bidwire."""

import pytest

from tests.properties.ledger import Ledger
from tests.properties.markets import MARKETS, Draw
from tests.properties.optimum import optimum

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SEEDS = [1, *(pytest.param(seed, marks=pytest.mark.long) for seed in (0, *range(2, 14)))]
EVERY_MARKET = [pytest.param(m, marks=[pytest.mark.long] * m.endswith("+")) for m in MARKETS]


def money(amount):
    return pytest.approx(amount, rel=1e-7, abs=0.02)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("market", EVERY_MARKET)
def test_the_books_balance(market, seed):
    draw = Draw(market, seed, rich=True)
    results = draw.run(seed, network=draw.faults() if seed % 2 else {})
    books, market = Ledger(results.folder), market.rstrip("+")
    assert not list(books.impossibilities())
    # Their charges are no awards, and `reward: gain` is no surplus.
    demands = [a["id"] for a in draw.of("responsive-demand", "consumer") if market == "day-ahead"]
    for name in books.cost.keys() - demands:
        assert books.payoffs[name] == money(books.cash[name] - books.cost[name]), name

    unbilled = {
        name: sum(row.cost for row in books.rows("unbilled") if row.market == name)
        for name in books.agents
    }
    kept = 0.0  # by operators whose surplus is no part of their payoff
    for name in books.agents.keys() - books.cost.keys():
        if name == "m" and market != "planner":
            kept += books.surplus[name]
            assert books.payoffs.get(name, 0) == money(-unbilled[name]) or market == "day-ahead"
        else:
            assert books.payoffs[name] == money(books.surplus[name] - unbilled[name]), name
    if market == "day-ahead":
        assert results.metrics["reserve.social_cost"] == money(books.social_cost)
    else:
        assert results.metrics["payoff"] + kept == money(-books.social_cost)
    if market in ("local", "planner", "coupled"):
        assert results.metrics["response.social_cost"] == money(books.social_cost)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("market", EVERY_MARKET)
@pytest.mark.long
def test_less_information_never_helps(market, seed):
    draw = Draw(market, seed)
    least = optimum(draw)
    if market in (
        "nodal",
        "joint",
        "day-ahead",
        "day-ahead+",
        "planner",
    ):  # so it is no loose bound
        rules = {"cover_load": False} if "day-ahead" in market else {}
        draw.agents[0] |= rules
        assert Ledger(draw.run().folder).social_cost == money(least)
    for attempt in range(2):
        lossy = draw.run(attempt, network=draw.faults())
        assert Ledger(lossy.folder).social_cost >= least - 0.02


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "market",
    [
        "wholesale",
        "nodal",
        "zones",
        "exchange",
        "joint",
        "joint+",
        "day-ahead",
        "day-ahead+",
        "planner",
    ],
)
def test_a_price_lies_between_the_costs_of_a_little_less_and_a_little_more_demand(market, seed):
    draw, market = Draw(market, seed), market.rstrip("+")
    draw.agents = [agent for agent in draw.agents if agent["kind"] != "storage"]  # it does not plan
    draw.agents[0]["price_rule"] = ("highest", "lowest", "midpoint")[seed % 3]
    if market == "day-ahead" and seed % 2:  # with none, a load often just fills the running units
        draw.agents[0]["scenarios"] = []
    results, step = draw.run(), 0.01
    prices = results.prices.query("product in ('energy', 'reserve') and period < 8")
    for row in prices.itertuples():
        place = {"joint": row.product, "day-ahead": "energy"}.get(market)
        place = row.node if market in ("nodal", "zones", "exchange") else place
        options = {} if market == "planner" else {"hours": [row.period]}
        if market == "day-ahead":
            running = results.table("commitment").query("period == @row.period and on == 1")
            free = {own["id"] for own in draw.of("thermal-unit") if "minimum" not in own}
            options["on"] = {*running["agent"], *free}
        less, same, more = (
            optimum(draw, extra=((place, row.period), mw), **options) for mw in (-step, 0, step)
        )
        assert (same - less) / step - 0.01 <= row.price <= (more - same) / step + 0.01, row


@pytest.mark.parametrize("seed", SEEDS)
def test_a_local_price_lies_between_the_blocks_that_are_served_and_those_that_are_not(seed):
    results = Draw("local", seed, rich=True).run(seed)
    prices = results.prices.query("market == 'local'").set_index("period")["price"]
    blocks = results.bids.query("market == 'local' and step > 0 and quantity > 0")
    gap = blocks["price"] - blocks["period"].map(prices)
    assert len(blocks)
    assert (gap[blocks["awarded"] > 1e-6] >= -1e-6).all()
    assert (gap[blocks["awarded"] < blocks["quantity"] - 1e-6] <= 1e-6).all()
