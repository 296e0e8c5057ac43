"""Train a bidder from outside on the Gymnasium environment, and then run it like any other."""

import sys

import numpy as np

import bidwire

STUDY, AGENT = "two-node-competitive", "gen-1"
MENU = {"quantity_step": 50, "price_step": 5}

env = bidwire.gym_env(
    STUDY, AGENT, rounds=400, set={f"{AGENT}.strategy": {"kind": "random", **MENU}}
)
rng, is_over = np.random.default_rng(0), False
totals, visits = np.zeros((2, env.action_space.n))
env.reset(seed=1)
while not is_over:  # try each action once, and then mostly the best
    means = np.divide(totals, visits, out=np.full_like(totals, np.inf), where=visits > 0)
    action = rng.integers(len(means)) if rng.random() < 0.1 else means.argmax()
    observation, reward, _, is_over, _ = env.step(action)
    totals[action] += reward
    visits[action] += 1
BEST = int(np.argmax(totals / visits))


class Trained(bidwire.Learner):
    def choose(self, state):
        return BEST

    def learn(self, state, action, reward, next_state):
        pass


runtime = sys.argv[1] if len(sys.argv) > 1 else "inline"
for name, strategy in ("truthful", "truthful"), ("trained", {"kind": Trained, **MENU}):
    run = bidwire.run(
        STUDY, rounds=20, set={f"{AGENT}.strategy": strategy}, runtime=runtime, actors=2
    )
    print(f"{name}: {run.metrics[f'payoff.{AGENT}']:.0f} a round, digest {run.digest}")
