"""Let the five largest owners on a PyPSA network learn their markups, in its hour of peak load.

A column `owner` of the network's generators says who owns what. Without one, the owners are
synthetic: the map is cut into nine boxes, and each box's conventional plants share an owner.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

import bidwire

BOXES = [["south-west", "south", "south-east"], ["west", "centre", "east"]]
BOXES += [["north-west", "north", "north-east"]]
MARKUPS = [0, 0.1, 0.25, 0.5, 1, 2]
FINER_MARKUPS = [0, 0.05, 0.1, 0.25, 0.5, 0.75, 1, 1.5, 2]


def peak_hour(path):
    """Without its stores, which have nothing to plan in one hour."""
    network = pypsa.Network(path)
    load = network.get_switchable_as_dense("Load", "p_set").sum(axis=1)
    network.set_snapshots([load.idxmax()])
    network.remove("StorageUnit", network.storage_units.index)
    return network


def synthetic_owners(network):
    plants = network.generators.drop(network.generators_t.p_max_pu.columns)  # not wind and sun
    row, column = (pd.cut(network.buses[axis], 3, labels=False) for axis in "yx")
    return plants["bus"].map(lambda bus: BOXES[row[bus]][column[bus]])


def study(network, rounds, out):
    """A table of prices, and a table of the five owners."""
    plants = network.generators
    owners = plants["owner"] if "owner" in plants else synthetic_owners(network)
    sizes = plants["p_nom"].groupby(owners).sum().nlargest(5)
    plants["owner"] = owners.where(owners.isin(sizes.index), "").reindex(
        plants.index, fill_value=""
    )

    firms = {f"{name}.kind": "firm" for name in sizes.index}
    learner = {"kind": "q-learning", "markups": MARKUPS, "most_withheld": 0}
    learner |= {"learning_rounds": rounds // 2, "exploration": 0}
    learning = firms | {f"{name}.strategy": learner for name in sizes.index}
    runs = {
        name: bidwire.run(
            network, set=changes, rounds=count, out=out / name, runtime="inline", progress=True
        )
        for name, changes, count in (("competitive", firms, 1), ("learning", learning, rounds))
    }

    prices, table = {}, {("", "MW"): sizes}
    for name, results in runs.items():
        last = results.prices[results.prices["round"] == results.rounds - 1]
        prices[name] = last["price"].describe()[["min", "50%", "max"]]
        prices[name]["mean by load"] = np.average(last["price"], weights=last["volume"])
        menu = {"markups": FINER_MARKUPS, "most_withheld": 0}
        found = bidwire.analyze(results.folder, only=list(sizes.index), menu=menu)
        for figure in "payoff", "regret":
            table[name, figure] = {owner: found["owners"][owner][figure] for owner in sizes.index}
    actions = runs["learning"].table("actions").groupby("agent")["action"].last()
    table["learning", "markup (%)"] = actions.map(lambda action: 100 * MARKUPS[action])
    return pd.DataFrame(prices), pd.DataFrame(table)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", help="a PyPSA network, such as scigrid-de.nc")
    parser.add_argument("--rounds", type=int, default=400)
    parser.add_argument("--out", type=Path, default=Path("results/owners"))
    options = parser.parse_args()
    pypsa.options.general.allow_network_requests = False
    for result in study(peak_hour(options.network), options.rounds, options.out):
        print(result.to_string(float_format="{:,.2f}".format), end="\n\n")
