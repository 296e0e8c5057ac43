"""Trained policies that are made up, so that testing them needs no PyTorch."""

import json
from pathlib import Path

import numpy as np

import bidwire
from scenarios.loader import load_scenario


def policy_for(source, agent, always=None, file="policy.json", **options):
    """A random network, or one that `always` plays one action. It returns that as a strategy."""
    env = bidwire.parallel_env(source, [agent], actions="continuous", **options)
    sizes, actions, rng = (
        env.steerings[agent].sizes,
        env.action_labels[agent],
        np.random.default_rng(1),
    )
    layers = [
        {"weights": rng.normal(0, 3 / ins**0.5, (outs, ins)).tolist(), "biases": [0.1] * outs}
        for ins, outs in ((len(sizes), 8), (8, len(actions)))
    ]
    if always:
        layers[1] = {
            "weights": [[0] * 8] * len(actions),
            "biases": np.resize(always, len(actions)).tolist(),
        }
    scenario = load_scenario(source)
    policy = {
        "learner": "trained",
        "market": scenario.strategists[agent].strategies()[0].bidder.__name__,
        "clock": [scenario.header.hours, scenario.header.period_minutes],
        "observations": sizes,
        "actions": actions,
        "network": {"layers": layers, "squashes": not always},
    }
    Path(file).write_text(json.dumps({"format": 1, "agents": {agent: policy}}))
    return {"kind": "trained", "learned": file}


def acting(agent, file="policy.json"):
    """The same network by matrix products, which shares no code with the strategy."""
    network = json.loads(Path(file).read_text())["agents"][agent]["network"]
    first, second = network["layers"]

    def act(observation):
        hidden = np.array(first["weights"]) @ observation + first["biases"]
        return np.tanh(np.array(second["weights"]) @ hidden.clip(0) + second["biases"])

    return act
