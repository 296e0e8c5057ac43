"""The order book, against a naive one and against a linear programme."""

import random

import pytest
from scipy.optimize import linprog

from solvers.intraday.book import Book, Order
from solvers.intraday.links import Link
from tests.solvers.naive_book import NaiveBook


def grid(rng):
    zones = rng.randint(1, 4)
    ends = [rng.sample(range(zones), 2) for _ in range(rng.randint(0, 5) * (zones > 1))]
    return zones, [Link(a, b, rng.randint(0, 12), rng.randint(0, 12)) for a, b in ends]


def terms(rng, zones, firm):
    sign = rng.choice((1, -1))
    return firm, rng.randrange(zones), sign, rng.randint(-5, 5) + 2 * sign, rng.randint(1, 9)


@pytest.mark.parametrize("seed", range(40))
def test_it_matches_a_random_stream_as_the_naive_book_does(seed):
    rng = random.Random(seed)
    zones, links = grid(rng)
    book, naive, orders, trades = Book(zones, links), NaiveBook(zones, links), [], 0
    for name in range(300):
        own = terms(rng, zones, rng.choice("abcdefgh"))
        condition = rng.choice(["rest"] * 4 + ["immediate-or-cancel", "fill-or-kill"])
        orders.append(order := Order(*own, is_whole=condition == "fill-or-kill"))
        fills, meets_own = book.match(order)
        if order.lots and condition == "rest" and not meets_own:
            book.rest(order)
        found = [(orders.index(maker), lots, maker.price) for _, maker, lots in fills]
        assert found == naive.submit(name, *own, condition)
        trades += len(found)
        if rng.random() < 0.3:
            book.remove(orders[gone := rng.randint(0, name)])
            naive.cancel(gone)
    assert trades > 20
    assert [(k, o.lots) for k, o in enumerate(orders) if o.rank] == [
        (o["name"], o["lots"]) for o in naive.orders
    ]
    assert all(
        -link.spare_back <= flow <= link.spare
        for link, flow in zip(links, book.links.flows, strict=True)
    )

    for zone, sign in ((zone, sign) for zone in range(zones) for sign in (1, -1)):
        shown, before = {}, ([dict(o) for o in naive.orders], list(naive.exports))
        for _, lots, price in naive.submit(
            "all", "nobody", zone, -sign, 99 * sign, 10**4, "immediate-or-cancel"
        ):
            shown[price] = shown.get(price, 0) + lots
        assert book.depth(zone, sign, 2) == list(shown.items())[:2]
        naive.orders, naive.exports = before


@pytest.mark.parametrize("seed", range(60))
def test_a_batch_has_the_greatest_surplus_and_prices_that_suit_every_order(seed):
    rng = random.Random(seed)
    zones, links = grid(rng)
    given = [terms(rng, zones, str(k)) for k in range(30)]
    book, orders = Book(zones, links), [Order(*own) for own in given]
    for order in orders:
        book.rest(order)
    fills, prices = book.uncross()

    balance = [
        [o.sign * (o.zone == z) for o in orders] + [(k.end == z) - (k.start == z) for k in links]
        for z in range(zones)
    ]
    bounds = [(0, own[-1]) for own in given] + [(-k.spare_back, k.spare) for k in links]
    costs = [o.sign * o.price for o in orders] + [0] * len(links)
    best = linprog(costs, A_eq=balance, b_eq=[0] * zones, bounds=bounds)
    assert sum(lots * (bid.price - ask.price) for bid, ask, lots in fills) == pytest.approx(
        -best.fun
    )
    for order, own in zip(orders, given, strict=True):
        gain = order.sign * (prices.get(order.zone, order.price) - order.price)
        assert gain >= 0 or order.lots == own[-1]
        assert gain <= 0 or not order.lots
    for link, flow in zip(links, book.links.flows, strict=True):
        if {link.start, link.end} <= prices.keys():
            rise = prices[link.end] - prices[link.start]
            assert rise <= 0 or flow == link.spare
            assert rise >= 0 or flow == -link.spare_back


def test_a_batch_is_held_again_without_a_whole_order_that_it_would_split():
    book = Book()
    for own in ("a", 0, 1, 10, 5), ("b", 0, -1, 30, 8, True), ("c", 0, -1, 20, 3):
        book.rest(Order(*own))
    [(bid, ask, lots)], prices = book.uncross()
    assert (bid.firm, ask.firm, lots, prices) == ("c", "a", 3, {0: 10})  # two lots are left at 10
    assert (book.depth(0, 1, 5), book.depth(0, -1, 5)) == ([(10, 2)], [])
