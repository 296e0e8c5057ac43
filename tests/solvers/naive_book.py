"""An order book that shares nothing with bidwire's: lists, one lot at a time, and cuts for links."""

from itertools import combinations


class NaiveBook:
    def __init__(self, zones, links):
        self.orders, self.exports = [], [0] * zones  # the orders are in order of arrival
        groups = (
            set(some) for size in range(1, zones) for some in combinations(range(zones), size)
        )
        self.cuts = [
            (
                group,
                sum(there for a, b, there, _ in links if a in group and b not in group)
                + sum(back for a, b, _, back in links if b in group and a not in group),
            )
            for group in groups
        ]

    def can_send(self, source, sink):
        """By Gale's theorem, the flows exist if no group of zones exports more than its links take."""
        return all(
            sum(self.exports[zone] for zone in group) < limit
            for group, limit in self.cuts
            if source in group and sink not in group
        )

    def submit(self, name, firm, zone, sign, price, lots, condition="rest"):
        """The trades, as the resting order's name, the lots and the price."""
        saved = [dict(order) for order in self.orders] if condition == "fill-or-kill" else None
        exports, trades = list(self.exports), {}
        while lots:
            crossing = [
                o for o in self.orders if o["sign"] != sign and sign * (o["price"] - price) >= 0
            ]
            reachable = [o for o in crossing if self.can_send(*(zone, o["zone"])[::sign])]
            if not reachable:
                break
            best = max(reachable, key=lambda other: sign * other["price"])  # the first of equals
            if best["firm"] == firm:
                condition = "immediate-or-cancel"
                break
            source, sink = (zone, best["zone"])[::sign]
            step = 1 if self.cuts else min(lots, best["lots"])
            self.exports[source] += step
            self.exports[sink] -= step
            lots, best["lots"] = lots - step, best["lots"] - step
            trades[best["name"], best["price"]] = (
                trades.get((best["name"], best["price"]), 0) + step
            )
            self.orders = [order for order in self.orders if order["lots"]]
        if lots and saved is not None:
            self.orders, self.exports = saved, exports
            return []
        if lots and condition == "rest":
            self.orders.append(
                {
                    "name": name,
                    "firm": firm,
                    "zone": zone,
                    "sign": sign,
                    "price": price,
                    "lots": lots,
                }
            )
        return [(other, traded, paid) for (other, paid), traded in trades.items()]

    def find(self, name):
        return next((order for order in self.orders if order["name"] == name), None)

    def cancel(self, name):
        self.orders = [order for order in self.orders if order["name"] != name]
