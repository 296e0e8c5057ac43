"""The hydro paper's three claims that fail, under each reading of its learning step.

It also plays every characteristic, which shows what no learner could reach.
docs/studies/hydro.md gives the results. This takes a few minutes.
"""

from itertools import product
from tempfile import TemporaryDirectory

import numpy as np

import bidwire
from actors.participants.assets.portfolio import Portfolio, Source
from actors.participants.strategies.tender import TenderOpportunity
from protocols.tender import CallForTenders
from solvers import tender

SEEDS = 3
OURS = {"kind": "q-learning", "spread": 0.6}
AT_ONCE = {"learning_rounds": 0, "ties": "first"}
READINGS = {
    "ours": {},
    "no random stage": AT_ONCE,
    "a falling rate": {"learning_rounds": 4000, "learning_exploration": 0.05},
    "a rate of 1": AT_ONCE | {"learning_rate": 1},
    "the update as printed": AT_ONCE | {"update_from": "previous"},
    "pool profit in the reward": AT_ONCE | {"first_value": -1e6},
    "a wide draw": AT_ONCE | {"spread": 2},
}
TRUTHFUL = {"producer-*.strategy": "truthful"}
SCARCE = TRUTHFUL | {"producer-3.outages": [{"plant": f"plant-3{k}"} for k in "beg"]}


def mean(study, metric, changes, seeds=SEEDS, rounds=None):
    with TemporaryDirectory() as out:
        swept = bidwire.sweep(
            study, set=changes, seeds=seeds, rounds=rounds, out=out, runtime="inline"
        )
        return swept.runs[metric].mean()


def alone(strategy, **size):
    """Producer 3's margin a week, and producer 2's profit in scarcity with the pool."""
    return np.array(
        [
            mean(
                "hydro-tender",
                "payoff.producer-3",
                TRUTHFUL | {"producer-3.strategy": strategy},
                **size,
            ),
            mean(
                "hydro-portfolio",
                "payoff.producer-2",
                SCARCE | {"producer-2.strategy": strategy},
                **size,
            ),
        ]
    )


def costliest_awards_in_equilibrium():
    """Over all characteristics of the four that can win. A tie falls each way equally often."""
    with TemporaryDirectory() as out:
        run = bidwire.run("hydro-tender-competitive", out=out, runtime="inline")
    call = CallForTenders(
        round=0,
        period=0,
        gate_closure=0,
        demand=400,
        min_quantity=20,
        quantity_step=20,
        price_cap=3000,
    )
    portfolios = [
        Portfolio([Source(c["quantity"], c["marginal_cost"]) for c in agent["clusters"]], 6)
        for agent in run.manifest["scenario"]["agents"]
        if agent["id"][-1] in "1346"
    ]
    margins, costliest = np.zeros((10,) * 4 + (4,)), np.zeros((10,) * 4)
    for actions in product(range(10), repeat=4):
        bids = [
            TenderOpportunity(call, own).pairs(k)
            for own, k in zip(portfolios, actions, strict=True)
        ]
        for order in range(4), range(3, -1, -1):
            taken = enumerate(tender.clear(bids, call.demand, order))
            won = {place: bids[place][k] for place, k in taken if k is not None}
            costliest[actions] += max(price for _, price in won.values()) / 2
            for place, (quantity, price) in won.items():
                margins[actions][place] += (quantity * price - portfolios[place].cost(quantity)) / 2
    is_best = [margins[..., k] >= margins[..., k].max(k, keepdims=True) - 1e-6 for k in range(4)]
    return sorted(set(costliest[np.all(is_best, axis=0)].round(2).tolist())), costliest.max()


if __name__ == "__main__":
    once = {"seeds": 1, "rounds": 1}
    truthful = alone("truthful", **once)
    gains = [
        alone({"kind": "characteristic", "number": k + 1}, **once) - truthful for k in range(10)
    ]
    margin, profit = np.max(gains, axis=0)
    print(f"the best characteristic: {margin:,.0f} a week, {100 * profit / truthful[1]:.2f}%")
    print(
        "the costliest award in equilibria: {}; at most {:g}".format(
            *costliest_awards_in_equilibrium()
        )
    )
    for name, reading in READINGS.items():
        award = mean("hydro-tender", "price.tso.reserve", {"producer-*.strategy": OURS | reading})
        margin, profit = alone(OURS | reading) - truthful
        print(
            f"| {name} | {award:.2f} | {margin:,.0f} | {100 * profit / truthful[1]:.2f} |",
            flush=True,
        )
