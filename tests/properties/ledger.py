"""A run's books, from its stored files alone. Nothing here comes from bidwire."""

import json
from collections import defaultdict
from itertools import groupby, pairwise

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
        if self._kind_of(agent) == "day-ahead-iso":
            return self._thermal_unit(agent) + 24 * agent["fixed_cost"] * (not agent["committable"])
        outputs = [round(mw, 6) for mw in self._hours(agent)]
        on = [mw > 0 or not agent["committable"] for mw in outputs]
        starts = sum(now and not before for before, now in pairwise([True, *on]))
        cost = sum(on) * agent["fixed_cost"] + starts * agent["start_cost"]
        fuel = sum(self._fuel(agent, mw) for mw in self._hours(agent))
        return cost + fuel + agent["reserve_cost"] * self._held(agent)

    _reserve_generator = _generator

    def _consumer(self, agent):
        if self._kind_of(agent) == "day-ahead-iso":
            names = {"load": agent["demand"], "benefit": agent["marginal_utility"]}
            hours = zip(self._series(agent["demand"]), self._hours(agent), strict=True)
            shed = sum(max(0, agent["firm_share"] * load + sold) for load, sold in hours)
            return (
                self._responsive_demand(agent | names) + (3000 - agent["marginal_utility"]) * shed
            )
        used = [max(0, -mw) for mw in self._hours(agent)]  # what it feeds in is worth nothing to it
        utility = (
            agent["marginal_utility"] * mw - agent["utility_slope"] * mw**2 / 2 for mw in used
        )
        return agent["reserve_price"] * self._held(agent) - sum(utility)

    def _storage(self, agent):
        def given_up(mw):
            return agent["value"] * mw * (1 if mw > 0 else agent["efficiency"])

        outputs = self._hours(agent)
        cost = sum(map(given_up, outputs))
        for row in (row for row in self.rows("deployments") if row.agent == agent["id"]):
            mw = outputs[row.period]
            cost += row.probability * (given_up(mw + row.up - row.down) - given_up(mw))
        return cost

    def _kind_of(self, agent):
        return self.agents[agent["market"]]["kind"]

    def _held(self, agent):
        """MW of reserve times hours. A tender's one period is the whole day."""
        hours = 1 if self._kind_of(agent) == "joint-iso" else 24
        return hours * sum(self._hours(agent, "reserve"))

    def impossibilities(self):
        """What the assets did that they cannot do."""
        for name, agent in self.agents.items():
            if agent["kind"] == "storage":
                level = agent["fill"] * agent["energy"]
                for mw in self._hours(agent):
                    level -= mw * (1 if mw > 0 else agent["efficiency"])
                    if (
                        not -1e-4 < level < agent["energy"] + 1e-4
                        or abs(mw) > agent["capacity"] + 1e-4
                    ):
                        yield name, "level or power"
            elif "committable" in agent and self._kind_of(agent) != "tso":
                yield from ((name, fault) for fault in self._plant_faults(agent))

    def _plant_faults(self, agent):
        share, outputs = agent["availability"], [round(mw, 4) for mw in self._hours(agent)]
        most = [
            agent["capacity"] * s
            for s in (self._series(share) if isinstance(share, dict) else [share] * 24)
        ]
        for hour, mw in enumerate(outputs):
            is_off = agent["committable"] and not mw
            if not (is_off or min(agent["minimum"], most[hour]) - 1e-3 < mw < most[hour] + 1e-3):
                yield f"limits in {hour}"
            before = outputs[max(hour - 1, 0)]
            step = max(agent["ramp"] or 1e9, agent["minimum"] * (not (mw and before)))
            if abs(mw - before) > step + 1e-3 and most[hour] == most[hour - 1]:
                yield f"ramp in {hour}"
        end = 0
        for is_on, hours in groupby(outputs, bool):
            first, end = end, end + len(list(hours))
            least = agent["min_up"] if is_on else agent["min_down"]
            if (
                agent["minimum"]
                and first > 0
                and end < 24
                and end - first < least
                and most[end] >= agent["minimum"]
            ):
                yield f"minimum time from {first}"

    def _customer(self, agent):
        return agent["penalty"] * (sum(self._series(agent["load"])) + sum(self._hours(agent)))

    def _hydro_producer(self, agent):
        left, cost = self._hours(agent, "reserve")[0], 0
        for cluster in sorted(agent["clusters"], key=lambda cluster: cluster["marginal_cost"]):
            cost += 24 * cluster["marginal_cost"] * (held := min(left, cluster["quantity"]))
            left -= held
        return cost

    def _thermal_unit(self, agent):
        energy, price = self._hours(agent), agent["deployment_cost"]
        fixed = agent["fixed_cost"] * agent["committable"]
        cost = agent["reserve_cost"] * self._reserve(agent) + sum(
            self._fuel(agent, mw) for mw in energy
        )
        for row in (row for row in self.rows("commitment") if row.agent == agent["id"]):
            cost += row.on * fixed + row.started * agent["start_cost"]
        for row in (row for row in self.rows("deployments") if row.agent == agent["id"]):
            mw = energy[row.period]
            if row.fails:
                instead = -fixed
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
            self._series(a.get("load") or a["demand"])
            for name, a in self.agents.items()
            if "responsive_share" in a and name in bidders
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
