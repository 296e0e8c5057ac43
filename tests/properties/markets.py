"""Small random scenarios of every market, each of one day. Equal seeds give equal scenarios."""

import random
from pathlib import Path

from tests.helpers import line, simulate

MARKETS = ("wholesale", "nodal", "joint", "tender", "day-ahead", "local", "planner", "coupled")
# With a plus, every kind of asset that can join is there, and plants switch and ramp.
MARKETS += ("wholesale+", "nodal+", "joint+", "tender+", "day-ahead+", "planner+", "coupled+")
MARKETS += ("zones", "exchange", "exchange+")
NODES = ("a", "b", "c")


class Draw:
    """With `rich`, costs slope and the bidders choose at random, which no optimum here covers."""

    def __init__(self, market, seed, rich=False):
        self.market, self._rich, self._rng = market, rich, random.Random(f"{market} {seed}")
        self.series = {}  # by the file that holds each
        self.agents = getattr(self, f"_{market.replace('-', '_').rstrip('+')}")()
        if market.endswith("+"):
            self.agents += getattr(self, f"_more_{market[:-1].replace('-', '_')}")()

    def run(self, seed=1, **header):
        return simulate(*self.agents, round_length="day", seed=seed, **header)

    def of(self, *kinds):
        return [agent for agent in self.agents if agent["kind"] in kinds]

    def value(self, setting, hour):
        return self.series[setting["file"]][hour] if isinstance(setting, dict) else setting

    def faults(self):
        """A lossy network, with imbalance prices that are often far too low."""
        for agent in self.of("generator", "consumer", "storage", "customer", "responsive-demand"):
            agent["imbalance_price"] = self._pick(0, 5, 200)
        for agent in self.of("wholesale", "nodal-iso", "joint-iso", "local-market"):
            agent["missing_bid"] = self._pick("leave-out", "leave-out", "last")
        victim = self._rng.choice([agent for agent in self.agents if "market" in agent])["id"]
        return self._pick({"loss": 0.1}, {"loss": 0.4}, {"links": [{"from": victim, "loss": 1}]})

    def _pick(self, *values):
        return self._rng.choice(values)

    def _hourly(self, *values):
        file = f"series-{len(self.series)}.csv"
        self.series[file] = [self._pick(*values) for _ in range(24)]
        Path(file).write_text("value\n" + "".join(f"{value}\n" for value in self.series[file]))
        return {"file": file, "column": "value"}

    def _bidder(self, kind, name, market="m", **settings):
        entry = {"id": name, "kind": kind, "market": market} | settings
        return entry | ({"strategy": "random"} if self._rich and self._pick(0, 1) else {})

    def _cost(self):
        return {
            "marginal_cost": self._pick(10, 25, 60, 300),
            "cost_slope": self._pick(0, 0.2) * self._rich,
        }

    def _generators(self, **settings):
        """The last is large and dear, so that firm load can always be served."""
        found = [
            self._bidder(
                "generator", f"gen-{k}", capacity=self._pick(30, 60), **self._cost(), **settings
            )
            | {"minimum": self._pick(0, 0, 4), "availability": self._hourly(1, 1, 0.5)}
            for k in range(3)
        ]
        return [
            *found,
            self._bidder("generator", "gen-3", capacity=300, marginal_cost=400, **settings),
        ]

    def _consumers(self):
        town = self._bidder(
            "consumer", "town", demand=self._hourly(30, 50, 90), firm_share=self._pick(0.6, 1)
        )
        roofs = self._bidder("consumer", "roofs", demand=self._hourly(-5, 0, 20), feeds_in=True)
        slope = {"utility_slope": self._pick(0, 0.5) * self._rich}
        return [own | slope | {"marginal_utility": self._pick(70, 900)} for own in (town, roofs)]

    def _customers(self, market):
        return [
            self._bidder("customer", f"home-{k}", market, load=self._hourly(10, 15, 25))
            | {"penalty": self._pick(50, 500)}
            for k in range(2)
        ]

    def _store(self, **settings):
        return self._bidder(
            "storage", "store", capacity=10, energy=40, value=self._pick(20, 50), **settings
        )

    def _on_a_grid(self, agents):
        """The dear generator stands with the loads, so that no line is ever essential."""
        for agent in agents:
            is_remote = agent["kind"] in ("generator", "storage") and agent["id"] != "gen-3"
            agent["node"] = self._pick("a", "b") if is_remote else "c"
        return [
            line(*ends, self._pick(15, 30, None), self._pick(0.1, 0.2))
            for ends in ("ab", "bc", "ac")
        ]

    def _settlement(self):
        return {"settlement": self._pick("marginal", "pay-as-bid") if self._rich else "marginal"}

    def _wholesale(self):
        market = {"id": "m", "kind": "wholesale"} | self._settlement()
        return [market, *self._generators(), *self._consumers(), self._store()]

    def _nodal(self):
        traders = self._generators() + self._consumers()
        return [
            {"id": "m", "kind": "nodal-iso", "lines": self._on_a_grid(traders)}
            | self._settlement(),
            *traders,
        ]

    def _zones(self):
        market, *traders = self._wholesale()
        links = [
            {"from": own["from"], "to": own["to"], "limit": own["limit"] or 500}
            | {"reverse_limit": self._pick(20, 500)}
            for own in self._on_a_grid(traders)
        ]
        return [market | {"links": links}, *traders]

    def _exchange(self):
        market, *traders = self._zones()
        return [{"id": "m", "kind": "exchange", "links": market["links"]}, *traders]

    def _more_exchange(self):
        self._more_wholesale()
        coal, forecast = (
            self.of("generator")[0],
            {"kind": "given", "prices": self._hourly(5, 40, 400)},
        )
        coal |= {"forecast": forecast, "blocks": self._pick(False, True)}
        self.of("storage")[0]["forecast"] = forecast
        return []

    def _joint(self):
        units = [
            self._bidder(
                "reserve-generator", f"gen-{k}", capacity=self._pick(60, 90), **self._cost()
            )
            | {"reserve_capacity": self._pick(10, 30), "reserve_cost": self._pick(0, 4)}
            for k in range(3)
        ]
        market = {
            "id": "m",
            "kind": "joint-iso",
            "demand": self._hourly(45, 75, 130),
            "price_cap": 500,
        }
        return [market | {"reserve_price_cap": 10} | self._settlement(), *units]

    def _tender(self):
        def clusters():
            return [
                {"id": name, "quantity": 20, "marginal_cost": self._pick(5, 30, 90)}
                for name in "xy"
            ]

        producers = [
            self._bidder("hydro-producer", f"gen-{k}", clusters=clusters()) for k in range(3)
        ]
        market = {"id": "m", "kind": "tso", "demand": self._pick(50, 80), "price_cap": 100}
        return [market | {"min_quantity": 20, "quantity_step": 20}, *producers]

    def _day_ahead(self):
        units = [
            self._bidder("thermal-unit", f"gen-{k}", capacity=self._pick(60, 100), **self._cost())
            | self._pick({}, {"minimum": 20, "fixed_cost": 90}, {"minimum": 45})
            | {"reserve_cost": self._pick(0, 3), "start_cost": self._pick(0, 200) * self._rich}
            | (self._pick({}, {"deployment_cost": 350}) if self._rich else {})
            for k in range(3)
        ]
        demands = [
            self._bidder(
                "responsive-demand",
                f"town-{k}",
                load=self._hourly(30, 50),
                responsive_share=self._pick(0, 0.2),
            )
            for k in range(2)
        ]
        troubles = {"outage": "gen-0"}, {"load_error": 0.1}, {"load_error": -0.1}
        scenarios = [
            {"probability": self._pick(0.02, 0.2)} | t for t in troubles if self._pick(0, 1, 1)
        ]
        market = {"id": "m", "kind": "day-ahead-iso", "gap": 0, "scenarios": scenarios}
        return [market, *units, *demands]

    def _local(self):
        local = {
            "id": "local",
            "kind": "local-market",
            "market": "m",
            "feeder_limit": self._pick(None, 34),
        }
        return [
            {"id": "m", "kind": "wholesale"},
            local,
            *self._generators(),
            *self._customers("local"),
        ]

    def _planner(self):
        market = {
            "id": "m",
            "kind": self._pick("planner", "aggregator") if self._rich else "planner",
        }
        return [market, *self._generators(), *self._consumers(), *self._customers("m")]

    def _coupled(self):
        sellers = [*self._generators(redispatch_market="iso"), self._store(redispatch_market="iso")]
        for seller in sellers[1:3]:
            seller |= {"reserve_market": "tso", "reserve_price": self._pick(1, 2)}
        members = [
            *sellers,
            *self._consumers(),
            {"id": "local", "kind": "local-market", "market": "m"},
        ]
        return [
            {"id": "tso", "kind": "tso", "demand": 10, "price_cap": 5},
            {"id": "m", "kind": "wholesale", "opens_ms": 100_000},
            {
                "id": "iso",
                "kind": "redispatch-iso",
                "market": "m",
                "lines": self._on_a_grid(members),
            },
            *members,
            *self._customers("local"),
        ]

    def _more_wholesale(self, is_linked=True):
        coal, slow = self.of("generator")[:2]
        coal |= {"committable": True, "minimum": 12, "fixed_cost": self._pick(0, 80)}
        if is_linked:
            coal |= {"start_cost": 200, "min_up": self._pick(1, 3), "min_down": self._pick(1, 4)}
            coal["ramp"], slow["ramp"] = self._pick(None, 15), 8
        return []

    def _more_planner(self):
        return self._more_wholesale(is_linked=False)

    def _more_nodal(self):
        return [*self._more_wholesale(), self._store(node="a")]

    def _more_coupled(self):
        town, roofs = self.of("consumer")
        town |= {"firm_share": 0.6, "reserve_market": "tso", "reserve_price": self._pick(0.5, 3)}
        town["redispatch_market"] = roofs["redispatch_market"] = "iso"
        self.of("storage")[0] |= {"reserve_market": "tso", "reserve_price": self._pick(0.2, 4)}
        return self._more_wholesale()

    def _assets(self):
        wind = {
            "capacity": 40,
            "marginal_cost": self._pick(0, -5),
            "availability": self._hourly(0, 0.3, 1),
        }
        base = {
            "capacity": 30,
            "minimum": 8,
            "fixed_cost": 20,
            "availability": self._hourly(1, 1, 0.2),
        }
        town = {"demand": self._hourly(20, 40), "marginal_utility": self._pick(45, 450)}
        town |= {"firm_share": self._pick(0, 0.5), "responsive_share": self._pick(0, 0.2)}
        return [
            self._bidder("generator", "wind", **wind, reserve_capacity=0),
            self._bidder("generator", "base", **base, **self._cost(), reserve_capacity=10),
            self._bidder("consumer", "town", **town),
            self._store(),
        ]

    def _more_joint(self):
        if self._rich:
            self.agents[1] |= {"committable": True, "minimum": 12, "start_cost": 50, "ramp": 25}
        return self._assets()

    def _more_tender(self):
        self.agents[0] |= {"min_quantity": 5, "quantity_step": 5}
        return self._assets()[1:]

    def _more_day_ahead(self):
        if self._rich:
            self.agents[2] |= {"ramp": 30, "min_up": 3, "availability": self._hourly(1, 1, 1, 0)}
        else:
            self.agents[0]["scenarios"] = []
        return self._assets()
