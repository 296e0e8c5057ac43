"""The order book beside a naive one, and a day of 96 products and 100 traders.

python -m benchmarks.intraday
"""

import random
import tempfile
import time

import bidwire
from solvers.intraday.book import Book, Order
from solvers.intraday.links import Link
from tests.solvers.naive_book import NaiveBook

DAY = {
    "period_minutes": 15,
    "wind.count": 45,
    "wind.capacity": 7,
    "sun.count": 20,
    "sun.capacity": 10,
    "town.count": 20,
    "town.demand.scale": 0.1,
    "coal.count": 4,
    "coal.capacity": 50,
    "gas.count": 4,
    "gas.capacity": 125,
    "battery.count": 4,
}


def stream(count, zones):
    """Orders around a drifting price. Each that rests is cancelled 1,000 orders later."""
    rng, middle = random.Random(1), 5000.0
    for _ in range(count):
        middle, sign = middle + rng.gauss(0, 2), rng.choice((1, -1))
        price = round(middle + sign * rng.gauss(50, 100))
        yield str(rng.randrange(100)), rng.randrange(zones), sign, price, rng.randint(1, 100)


def our_book(terms, zones, links):
    book, orders, traded = Book(zones, links), [], 0
    for number, own in enumerate(terms):
        orders.append(order := Order(*own))
        _, meets_own = book.match(order)
        traded += own[-1] - order.lots
        if order.lots and not meets_own:
            book.rest(order)
        if number >= 1000:
            book.remove(orders[number - 1000])
    return traded


def naive_book(terms, zones, links):
    book, traded = NaiveBook(zones, links), 0
    for number, own in enumerate(terms):
        traded += sum(lots for _, lots, _ in book.submit(number, *own))
        book.cancel(number - 1000)
    return traded


def timed(work, *arguments, **options):
    began = time.perf_counter()
    return work(*arguments, **options), time.perf_counter() - began


def day(label, changes):
    with tempfile.TemporaryDirectory() as out:
        options = {"rounds": 1, "runtime": "inline", "set": DAY | changes, "out": out}
        results, seconds = timed(bidwire.run, "intraday", **options)
        traders, orders = (
            results.table("positions")["agent"].nunique(),
            len(results.table("orders")),
        )
        print(
            f"{label}: {seconds:.1f} s for {traders} traders, {len(results.table('intraday'))} "
            f"products, {orders:,} orders and {len(results.table('trades')):,} trades"
        )


if __name__ == "__main__":
    for zones, links in (1, []), (3, [Link(0, 1, 500, 500), Link(1, 2, 500, 500)]):
        terms = list(stream(200_000, zones))
        ours = min(timed(our_book, terms, zones, links)[1] for _ in range(3)) / len(terms)
        traded, theirs = timed(naive_book, some := terms[:5000], zones, links)
        assert traded == our_book(some, zones, links)
        print(
            f"{zones} zones: {1 / ours:,.0f} orders a second, "
            f"{theirs / len(some) / ours:.0f} times as fast as the naive book"
        )
    day("the study's network", {})
    day("an ideal network", {"network": {}})
    day("with jitter", {"network.jitter_ms": 20})
