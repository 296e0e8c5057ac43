"""A run's books, from its stored files alone. Nothing here comes from bidwire."""

import json
from collections import defaultdict

import pandas as pd


class Ledger:
    """Each participant's `cash`, and the true `cost` of what its asset did, less any utility."""

    def __init__(self, folder):
        self._folder = folder
        agents = json.loads((folder / "manifest.json").read_text())["scenario"]["agents"]
        self.agents = {agent["id"]: agent for agent in agents}
        self.cash, self.cost = defaultdict(float), defaultdict(float)
        self.surplus = defaultdict(float)  # what each operator takes in less what it pays out
        self.payoffs = {row.agent: row.payoff for row in self.rows("payoffs")}
        self.outside = sum(row.payment for row in self.rows("imbalances"))
        self.unbilled = sum(row.cost for row in self.rows("unbilled"))
        self._sold = defaultdict(float)  # by agent, product and hour; a purchase is below zero
        for row in self.rows("awards"):
            sign = 1 if row.side == "sell" else -1
            self._pay(row.market, row.agent, sign * row.payment)
            product = "energy" if row.product.startswith("redispatch") else row.product
            self._sold[row.agent, product, row.period] += sign * row.quantity
        for row in self.rows("imbalances"):
            self.cash[row.agent] -= row.payment
            self._sold[row.agent, "energy", row.period] -= row.quantity
        for row in self.rows("commitment"):
            self._pay(row.market, row.agent, row.make_whole)
        for name, agent in self.agents.items():
            if "strategy" in agent:
                self.cost[name] = getattr(self, f"_{agent['kind'].replace('-', '_')}")(agent)

    def rows(self, table):
        path = self._folder / table
        return list(pd.read_parquet(path).itertuples()) if path.exists() else []

    @property
    def social_cost(self):
        return sum(self.cost.values()) + self.outside + self.unbilled + self._troubles()

    def _pay(self, operator, agent, amount):
        self.surplus[operator] -= amount
        (self.cash if "strategy" in self.agents[agent] else self.surplus)[agent] += amount

    def _hours(self, agent, product="energy"):
        return [self._sold[agent["id"], product, hour] for hour in range(24)]

    @staticmethod
    def _fuel(agent, mw):
        return agent["marginal_cost"] * mw + agent["cost_slope"] * mw**2 / 2

    def _generator(self, agent):
        return sum(self._fuel(agent, mw) for mw in self._hours(agent))

    def _consumer(self, agent):
        used = [max(0, -mw) for mw in self._hours(agent)]  # what it feeds in is worth nothing to it
        return -sum(
            agent["marginal_utility"] * mw - agent["utility_slope"] * mw**2 / 2 for mw in used
        )

    def _storage(self, agent):
        return agent["value"] * sum(
            mw * (1 if mw > 0 else agent["efficiency"]) for mw in self._hours(agent)
        )

    def _customer(self, agent):
        return agent["penalty"] * (sum(self._series(agent["load"])) + sum(self._hours(agent)))

    def _reserve_generator(self, agent):
        return self._generator(agent) + agent["reserve_cost"] * sum(self._hours(agent, "reserve"))

    def _hydro_producer(self, agent):
        left, cost = self._hours(agent, "reserve")[0], 0
        for cluster in sorted(agent["clusters"], key=lambda cluster: cluster["marginal_cost"]):
            cost += 24 * cluster["marginal_cost"] * (held := min(left, cluster["quantity"]))
            left -= held
        return cost

    def _thermal_unit(self, agent):
        energy, price = self._hours(agent), agent["deployment_cost"]
        cost = agent["reserve_cost"] * self._reserve(agent)
        for row in (row for row in self.rows("commitment") if row.agent == agent["id"]):
            cost += row.on * agent["fixed_cost"] + self._fuel(agent, energy[row.period])
            cost += row.started * agent["start_cost"]
        for row in (row for row in self.rows("deployments") if row.agent == agent["id"]):
            mw = energy[row.period]
            if row.fails:
                instead = -agent["fixed_cost"]
            elif price is None:
                instead = self._fuel(agent, mw + row.up - row.down)
            else:
                instead = self._fuel(agent, mw - row.down) + price * row.up
            cost += row.probability * (instead - self._fuel(agent, mw))
        return cost

    def _responsive_demand(self, agent):
        unserved = sum(self._series(agent["load"])) + sum(self._hours(agent))
        own = (row for row in self.rows("deployments") if row.agent == agent["id"])
        moved = sum(row.probability * (row.up + row.down) for row in own)
        return (
            agent["benefit"] * unserved
            + agent["reserve_price"] * self._reserve(agent)
            + agent["deployment_price"] * moved
        )

    def _reserve(self, agent):
        return sum(self._hours(agent, "reserve-up") + self._hours(agent, "reserve-down"))

    def _troubles(self):
        """A day-ahead market's surplus, and what no deployment makes up in a scenario."""
        iso = self.agents["m"]
        if iso["kind"] != "day-ahead-iso":
            return 0
        bidders = {row.agent for row in self.rows("awards")}
        moves, missing = defaultdict(float), 0
        for row in self.rows("deployments"):
            moves[row.scenario, row.period] += row.up - row.down
        loads = [
            self._series(a["load"])
            for name, a in self.agents.items()
            if "load" in a and name in bidders
        ]
        for hour in range(24):
            missing += sum(self._sold[name, "energy", hour] for name in bidders)
            for number, scenario in enumerate(iso["scenarios"]):
                trouble = scenario["load_error"] * sum(load[hour] for load in loads)
                trouble += self._sold[scenario["outage"], "energy", hour]
                missing += scenario["probability"] * abs(trouble - moves[number, hour])
        return iso["value_of_lost_load"] * missing

    def _series(self, setting):
        return pd.read_csv(self._folder / setting["file"])["value"].tolist()
