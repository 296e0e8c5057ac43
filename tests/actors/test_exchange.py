"""Links, the exchange's order types and replayed order books, against figures worked by hand."""

import gzip
from pathlib import Path

import pytest

import bidwire
from tests.helpers import by, consumer, generator, inline, line, log_of, simulate, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
START = "2025-04-01T00:00+02:00"


def link(start, end, limit, **settings):
    return {"from": start, "to": end, "limit": limit} | settings


def exchange(**settings):
    return {"id": "iso", "kind": "exchange", "price_cap": 500, "price_floor": -100} | settings


def book(orders, blocks=None, head="period,side,price,quantity"):
    """Rows are apart by spaces."""
    entry = {"id": "book", "kind": "order-book", "market": "iso", "orders": "orders.csv"}
    Path("orders.csv").write_text("\n".join([head, *orders.split()]))
    if blocks:
        rows = [row + "," * (7 - row.count(",")) for row in blocks.split()]
        head = "block,period,side,price,quantity,min_share,parent,group"
        Path("blocks.csv").write_text("\n".join([head, *rows]))
    return entry | ({"blocks": "blocks.csv"} if blocks else {})


def cleared(orders, blocks, **settings):
    """An hour of two periods."""
    results = simulate(exchange(**settings), book(orders, blocks), period_minutes=30)
    return by(results.table("blocks"), "block", "accepted"), list(results.prices["price"]), results


ZONES = (
    generator("wind", 200, 10, node="north"),
    generator("gas", 200, 50, node="south"),
    consumer("village", 20, 90, node="north"),
    consumer("town", 100, 90, node="south"),
)


@pytest.mark.parametrize("kind", ["wholesale", "nodal-iso", "exchange"])
class TestLinks:
    def run(self, kind, links, **header):
        return simulate({"id": "iso", "kind": kind, "links": links}, *ZONES, **header)

    def test_a_full_link_parts_the_prices_and_earns_their_difference(self, kind):
        results = self.run(kind, [link("north", "south", 30)])
        assert by(results.prices, "node", "price") == {"north": 10, "south": 50}
        assert by(results.flows, "line", "flow") == {"north-south": 30}
        assert results.metrics["congestion_rent.iso"] == 30 * 40
        assert results.metrics["payoff"] == 20 * 80 + 100 * 40

    def test_the_reverse_limit_holds_the_other_way(self, kind):
        results = self.run(kind, [link("south", "north", 500, reverse_limit=60)])
        assert list(results.flows["flow"]) == [-60]
        results = self.run(kind, [link("south", "north", 0, reverse_limit=500)])
        assert list(results.flows["flow"]) == [-100]
        assert set(results.prices["price"]) == {10}

    def test_a_table_with_times_makes_the_limits_vary(self, kind):
        rows = (f"2025-04-01T0{k}:00+02:00,north,south,{mw}" for k, mw in enumerate((5, 0, 300)))
        Path("links.csv").write_text("\n".join(["time,from,to,limit", *rows]))
        results = self.run(kind, {"file": "links.csv"}, start=START, rounds=3)
        assert list(results.flows["flow"]) == [5, 0, 100]

    def test_an_agent_at_no_zone_is_refused(self, kind):
        with pytest.raises(bidwire.InputError, match="'south' is not a node"):
            self.run(kind, [link("north", "west", 30)])


def test_a_link_beside_a_line_carries_what_the_line_cannot():
    grid = {"lines": [line("north", "south", 10)], "links": [link("north", "south", 25, id="dc")]}
    results = simulate({"id": "iso", "kind": "nodal-iso"} | grid, *ZONES)
    assert by(results.flows, "line", "flow") == {"north-south": 10, "dc": 25}


STAIRS = " ".join(f"{t},sell,20,60 {t},sell,50,100 {t},buy,100,100" for t in (0, 1))


class TestBlocks:
    def test_a_block_that_gains_is_accepted(self):
        accepted, prices, results = cleared(STAIRS, "a,0,sell,30,30 a,1,sell,30,10")
        assert (accepted, prices) == ({"a": 1}, [50, 50])
        assert list(results.table("blocks")["surplus"]) == [20 * 20]
        assert results.metrics["payoff"] == 100 * 100 - 60 * 20 - 20 * 30 - 20 * 50
        assert list(results.table("auctions")["welfare"]) == [results.metrics["payoff"]]

    def test_a_block_that_would_push_the_price_under_its_own_is_paradoxically_rejected(self):
        accepted, prices, results = cleared(STAIRS, "a,0,sell,30,50 b,0,sell,70,5")
        assert (accepted, prices) == ({"a": 0, "b": 0}, [50, 50])
        paradoxes = by(results.table("blocks"), "block", "paradoxically_rejected")
        assert paradoxes == {"a": True, "b": False}

    def test_one_periods_gain_covers_anothers_loss(self):
        assert cleared(STAIRS, "a,0,sell,30,50 a,1,sell,30,30")[:2] == ({"a": 1}, [20, 50])

    def test_a_block_with_a_minimum_share_is_cut_down_and_sets_the_price(self):
        assert cleared(STAIRS, "a,0,sell,30,50,0.5")[:2] == ({"a": 0.8}, [30, 50])
        assert cleared(STAIRS, "a,0,sell,30,50,0.9")[:2] == ({"a": 0}, [50, 50])

    def test_a_child_covers_its_parents_loss_but_no_parent_its_childs(self):
        assert cleared(STAIRS, "a,0,sell,60,10 b,1,sell,10,10,1,a")[0] == {"a": 1, "b": 1}
        assert cleared(STAIRS, "a,0,sell,95,10 b,1,sell,10,10,1,a")[0] == {"a": 0, "b": 0}
        assert cleared(STAIRS, "a,0,sell,10,10 b,1,sell,60,10,1,a")[0] == {"a": 1, "b": 0}

    def test_of_an_exclusive_group_only_the_best_is_accepted_and_that_is_no_paradox(self):
        accepted, _, results = cleared(STAIRS, "a,0,sell,30,10,1,,g b,1,sell,30,20,1,,g")
        assert accepted == {"a": 0, "b": 1}
        assert not results.table("blocks")["paradoxically_rejected"].any()

    def test_the_price_rule_yields_as_far_as_an_accepted_block_needs(self):
        """Any price from 20 to 50 balances the first period."""
        rule = {"price_rule": "midpoint"}
        assert cleared(STAIRS, "a,0,sell,30,40", **rule)[1] == [35, 50]
        assert cleared(STAIRS, "a,0,sell,44,40", **rule)[1] == pytest.approx([44, 50])

    def test_a_search_that_is_cut_short_says_so_and_gives_its_gap(self):
        """The block would add half an hour of 40 * 20 - 10 * 10, if it had a price."""
        results = cleared(STAIRS, "a,0,sell,30,50", max_iterations=1)[2]
        assert results.table("auctions")[["gap", "proven"]].to_numpy().tolist() == [[350, False]]
        assert any("max_iterations" in row["event"] for row in log_of(results))
        assert cleared(STAIRS, "a,0,sell,30,50")[2].table("auctions")["proven"].all()


class TestOrderBooks:
    def test_a_plant_that_joins_a_replayed_book_moves_its_price(self):
        orders = book(STAIRS)
        alone = simulate(exchange(), orders, rounds=2)
        joined = simulate(exchange(), orders, generator("new", 45, 5), rounds=2)
        assert (list(alone.prices["price"]), list(joined.prices["price"])) == ([50, 50], [20, 20])
        assert joined.metrics["payoff.new"] == 45 * 15

    def test_a_plant_learns_to_ask_the_price_of_the_next_order(self):
        orders = book("0,sell,50,100 0,buy,100,30") | {
            "orders": {"file": "orders.csv", "repeat": True}
        }
        learner = {"kind": "q-learning", "markups": [1, 8, 10], "learning_rounds": 40}
        plant = generator("new", 45, 5, strategy=learner | {"exploration": 0})
        assert simulate(exchange(), orders, plant, rounds=80).metrics["payoff.new"] == 30 * 40

    def test_each_node_gets_an_agent_and_exports_are_taken_at_any_price(self):
        Path("exports.csv").write_text("north,south\n-15,40\n")
        rows = "0,north,sell,10,100 0,south,sell,70,100"
        orders = book(rows, head="period,node,side,price,quantity")
        market = exchange(links=[link("north", "south", 25)])
        results = simulate(market, orders | {"exports": {"file": "exports.csv"}})
        sold = results.awards.query("side == 'sell'")
        assert by(sold, "agent", "quantity") == {"book-north": 25, "book-south": 15}
        assert by(results.prices, "node", "price") == {"north": 10, "south": 70}

    def test_tables_that_are_set_later_decide_the_nodes_and_none_is_replayed_twice(self):
        market = exchange(links=[link("a", "b", 9), link("b", "c", 9)])
        entry = book("0,a,sell,10,5 0,b,buy,70,9", head="period,node,side,price,quantity")
        Path("more.csv").write_text("block,period,node,side,price,quantity\nx,0,c,sell,20,3")
        results = inline(write(market, entry), set={"book.blocks": "more.csv"})
        assert by(results.table("blocks"), "agent", "accepted") == {"book-c": 1}
        Path("more.csv").write_text("block,period,side,price,quantity\nx,0,sell,20,3")
        for change in {"book.blocks": "more.csv"}, {"book.exports": 2}:
            with pytest.raises(
                bidwire.InputError, match="there are 2 nodes, so this setting needs"
            ):
                inline("scenario.json", set=change)

    def test_times_count_by_their_instants_and_must_begin_periods(self):
        def run(time):
            rows = f"{time},sell,20,60 {time},buy,90,40"
            return simulate(exchange(), book(rows, head="time,side,price,quantity"), start=START)

        assert list(run("2025-04-01T03:30+05:30").prices["volume"]) == [40]
        with pytest.raises(bidwire.InputError, match="not at the start of a period"):
            run("2025-04-01T00:30+02:00")

    def test_an_hourly_book_holds_through_quarter_hours_and_may_be_compressed(self):
        rows = f"{START},sell,20,60 {START},buy,90,40"
        entry = book(rows, head="time,side,price,quantity") | {"orders": "orders.csv.gz"}
        Path("orders.csv.gz").write_bytes(gzip.compress(Path("orders.csv").read_bytes()))
        results = simulate(exchange(), entry, start=START, period_minutes=15)
        assert list(results.prices["volume"]) == [40] * 4
        assert results.metrics["payoff"] == 40 * 70

    @pytest.mark.parametrize(
        ("orders", "blocks", "message"),
        [
            ("0,sel,20,60", None, r"orders.csv, line 2: side: 'sel' is not a valid side"),
            ("0,sell,20,-60", None, r"line 2: quantity: '-60'"),
            ("0,sell,x,60", None, r"orders.csv, line 2"),
            ("0,sell,20,60", None, "no orders for period 1"),
            (
                f"{STAIRS} 1,sell,900,5",
                None,
                "the price 900, outside the market's range of -100 to 500",
            ),
            (STAIRS, "a,0,sell,30,5 a,1,sell,31,5", "line 3: the block 'a' has a different price"),
            (STAIRS, "a,0,sell,30,5,1,b", "'b' is not a block"),
            (STAIRS, "a,0,sell,30,5,1.5", "min_share: '1.5'"),
            (STAIRS, "a,0,sell,30,5,1,b b,0,sell,30,5,1,a", "line .: parent"),
        ],
    )
    def test_a_fault_in_a_table_is_named_before_the_run(self, orders, blocks, message):
        with pytest.raises(bidwire.InputError, match=message):
            cleared(orders, blocks)
