"""The least social cost of a drawn scenario, stated anew and solved by SciPy."""

import math
from collections import defaultdict

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import coo_matrix


class Programme:
    """Variables enter named rows, each of which must come to 0 unless `bounds` says otherwise."""

    def __init__(self):
        self._columns, self._entries, self._rows = [], [], defaultdict(lambda: len(self._rows))
        self.bounds = {}

    def add(self, cost, least, most, rows, whole=False):
        self._entries += [
            (factor, self._rows[row], len(self._columns)) for row, factor in rows.items()
        ]
        self._columns.append((cost, least, most, whole))

    def least(self):
        cost, least, most, whole = np.array(self._columns, float).T
        factors, *places = zip(*self._entries, strict=True)
        matrix = coo_matrix((factors, places), (len(self._rows), len(cost)))
        low, high = np.array([self.bounds.get(row, (0, 0)) for row in self._rows], float).T
        found = milp(
            cost,
            integrality=whole,
            bounds=(least, most),
            constraints=LinearConstraint(matrix, low, high),
            options={"mip_rel_gap": 0},
        )
        return found.fun if found.success else math.inf


def optimum(draw, hours=range(24), extra=None, on=None):
    """`extra` is more load, as a node and MW. `on` fixes which day-ahead units run."""
    programme, [market] = Programme(), [a for a in draw.agents if a["id"] == "m"]
    build = {"joint-iso": _joint, "tso": _tender, "day-ahead-iso": _day_ahead}.get(
        market["kind"], _energy
    )
    build(programme, draw, market, hours, *([on] if on is not None else []))
    if extra:
        row, mw = extra
        troubles = [("trouble", s, row[1]) for s in range(len(market.get("scenarios", ())))]
        programme.add(0, mw, mw, dict.fromkeys([row, *troubles], -1))
    return programme.least()


def _energy(p, draw, market, hours):
    lines = next((agent["lines"] for agent in draw.agents if "lines" in agent), ())
    by_id = {agent["id"]: agent for agent in draw.agents}
    for t in hours:
        angles = defaultdict(dict)
        for k, line in enumerate(lines):
            limit = line["limit"] or math.inf
            p.add(
                0,
                -limit,
                limit,
                {(line["from"], t): -1, (line["to"], t): 1, ("line", k, t): line["reactance"]},
            )
            angles[line["from"]]["line", k, t], angles[line["to"]]["line", k, t] = -1, 1
        for link in market.get("links", ()):
            ends = {(link["from"], t): -1, (link["to"], t): 1}
            p.add(0, -link["reverse_limit"], link["limit"], ends)
        for rows in angles.values():
            p.add(0, -math.inf, math.inf, rows)
        for own in draw.of("generator"):
            most = own["capacity"] * draw.value(own.get("availability", 1), t)
            p.add(
                own["marginal_cost"],
                0 if own.get("committable") else own.get("minimum", 0),  # a bound, if it switches
                most,
                {(own.get("node"), t): 1, (own["id"], t): 1},
            )
            p.bounds[own["id"], t] = 0, most
        for own in draw.of("consumer"):
            mw = draw.value(own["demand"], t)
            utility = own["marginal_utility"] * (mw > 0)
            p.add(-utility, min(mw, own.get("firm_share", 0) * mw), mw, {(own.get("node"), t): -1})
        _stores(p, draw, hours, t, lambda own, t=t: (own.get("node"), t))
        for own in draw.of("customer"):
            usual, local = draw.series[own["load"]["file"]], by_id[own["market"]]
            p.add(
                0,
                0.6 * usual[t],
                max(usual),
                {(local.get("node"), t): -1, ("feeder", t): 1, own["id"]: 1},
            )
            p.bounds["feeder", t] = 0, local.get("feeder_limit") or math.inf
    for own in draw.of("customer"):
        p.add(own["penalty"], 0, math.inf, {own["id"]: 1})
        p.bounds[own["id"]] = (sum(draw.series[own["load"]["file"]]),) * 2
    for tso in draw.of("tso"):
        p.bounds["reserve"] = tso["demand"], math.inf
        for own in (agent for agent in draw.agents if "reserve_market" in agent):
            p.add(0, 0, math.inf, {"reserve": 1} | {(own["id"], t): 1 for t in hours})


def _stores(p, draw, hours, t, row, holds_reserve=False):
    for own in draw.of("storage"):
        later = [("level", hour) for hour in hours if hour >= t]
        for sign, stored in (1, 1), (-1, 0.9):
            rows = {row(own): sign, (own["id"], t): sign} | dict.fromkeys(later, sign * stored)
            p.add(sign * stored * own["value"], 0, own["capacity"], rows)
        if holds_reserve:
            p.add(0, 0, math.inf, {("reserve", t): 1, (own["id"], t): 1})
        p.bounds[own["id"], t] = -math.inf, own["capacity"]
        p.bounds["level", t] = -own["energy"] / 2, own["energy"] / 2


def _assets(p, draw, hours, t, is_joint):
    """Plants that are never off, plain consumers and stores. Only the joint market buys reserve."""
    for own in draw.of("generator"):
        most = own["capacity"] * draw.value(own["availability"], t)
        least = min(own.get("minimum", 0), most)
        p.add(own["marginal_cost"], least, most, {("energy", t): 1, (own["id"], t): 1})
        p.add(own.get("fixed_cost", 0), 1, 1, {})
        p.add(0, 0, own["reserve_capacity"] * is_joint, {("reserve", t): 1, (own["id"], t): 1})
        p.bounds[own["id"], t] = 0, most
    for own in draw.of("consumer"):
        mw, utility = draw.value(own["demand"], t), own["marginal_utility"]
        p.add(-utility, 0, mw, {("energy", t): -1, (own["id"], t): 1})
        p.bounds[own["id"], t] = own["firm_share"] * mw, mw
        if is_joint:
            p.add(0, mw, mw, {("reserve", t): -0.1})
            p.add(2, 0, own["responsive_share"] * mw, {("reserve", t): 1, (own["id"], t): -1})
        else:  # the day-ahead market counts the benefit that is lost
            p.add(utility, mw, mw, {})
    _stores(p, draw, hours, t, lambda own: ("energy", t), is_joint)


def _joint(p, draw, market, hours):
    for t in hours:
        load = draw.value(market["demand"], t)
        p.add(0, load, load, {("energy", t): -1, ("reserve", t): -0.1})
        _assets(p, draw, hours, t, is_joint=True)
        for own in draw.of("reserve-generator"):
            p.add(own["marginal_cost"], 0, math.inf, {("energy", t): 1, (own["id"], t): 1})
            p.add(
                own["reserve_cost"],
                0,
                own["reserve_capacity"],
                {("reserve", t): 1, (own["id"], t): 1},
            )
            p.bounds[own["id"], t] = 0, own["capacity"]


def _tender(p, draw, market, hours):
    p.bounds["reserve"] = market["demand"], math.inf
    for own in draw.of(
        "generator", "consumer", "storage"
    ):  # a bound: each could hold 10 MW for free
        p.add(0, 0, 10, {"reserve": 1})
        p.add(24 * own.get("fixed_cost", 0), 1, 1, {})
    for own in draw.of("hydro-producer"):
        for cluster in own["clusters"]:
            p.add(
                24 * cluster["quantity"] * cluster["marginal_cost"],
                0,
                1,
                {"reserve": cluster["quantity"]},
                whole=True,
            )


def _day_ahead(p, draw, market, hours, on=None):
    """With a unit's output in each scenario, where bidwire states its change."""
    scenarios, below, above = market["scenarios"], (-math.inf, 0), (0, math.inf)
    calm = 1 - sum(scenario["probability"] for scenario in scenarios)
    for t in hours:
        p.add(
            3000,
            0,
            math.inf,
            {("energy", t): -1} | {("trouble", s, t): -1 for s in range(len(scenarios))},
        )
        _assets(p, draw, hours, t, is_joint=False)
        load = sum(draw.value(own["load"], t) for own in draw.of("responsive-demand"))
        for s, scenario in enumerate(scenarios):
            p.bounds["trouble", s, t] = (scenario.get("load_error", 0) * load,) * 2
            p.add(3000 * scenario["probability"], 0, math.inf, {("trouble", s, t): _way(scenario)})
        for own in draw.of("thermal-unit"):
            name, cost = own["id"], own["marginal_cost"]
            cases = {s: case for s, case in enumerate(scenarios) if case.get("outage") != name}
            runs = calm + sum(case["probability"] for case in cases.values())
            least, most = (0, 1) if on is None else (name in on,) * 2
            p.add(
                runs * own.get("fixed_cost", 0),
                least,
                most,
                {("top", name, t): -own["capacity"], ("bottom", name, t): -own.get("minimum", 0)},
                whole=True,
            )
            p.bounds["top", name, t], p.bounds["bottom", name, t] = below, above
            moves = {("move", name, s, t): -_way(case) for s, case in cases.items()}
            steady = {("steady", name, s, t): -_way(case) for s, case in cases.items()}
            p.add(
                calm * cost,
                0,
                math.inf,
                {("energy", t): 1, ("top", name, t): 1, ("bottom", name, t): 1} | moves | steady,
            )
            for way, edge in (1, "top"), (-1, "bottom"):
                covered = {
                    ("move", name, s, t): -1 for s, case in cases.items() if _way(case) == way
                }
                p.add(own["reserve_cost"], 0, math.inf, {(edge, name, t): way} | covered)
            for s, case in cases.items():
                rows = {
                    ("trouble", s, t): 1,
                    ("move", name, s, t): _way(case),
                    ("steady", name, s, t): _way(case),
                }
                p.add(case["probability"] * cost, 0, math.inf, rows)
                p.bounds["move", name, s, t], p.bounds["steady", name, s, t] = below, above
        for own in draw.of("responsive-demand"):
            name, mw = own["id"], draw.value(own["load"], t)
            taken = {("energy", t): -1} | {("trouble", s, t): -1 for s in range(len(scenarios))}
            p.add(0, 0, mw, taken | {("served", name, t): 1, ("up", name, t): -1})
            p.add(500, 0, mw, {("served", name, t): 1})
            p.bounds["served", name, t], p.bounds["up", name, t] = (mw, mw), below
            for way in 1, -1:
                covered = {
                    ("move", name, s, t): -1
                    for s, case in enumerate(scenarios)
                    if _way(case) == way
                }
                p.add(2, 0, own["responsive_share"] * mw, covered | {("up", name, t): way > 0})
            for s, case in enumerate(scenarios):
                p.add(
                    40 * case["probability"],
                    0,
                    math.inf,
                    {("trouble", s, t): _way(case), ("move", name, s, t): 1},
                )
                p.bounds["move", name, s, t] = below


def _way(scenario):
    return -1 if scenario.get("load_error", 0) < 0 else 1
