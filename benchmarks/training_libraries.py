"""PPO in Stable-Baselines3 and in RLlib, on one environment and with the same settings.

python -m benchmarks.training_libraries. It needs the extra `train`, and `ray[rllib]`.
"""

import tempfile
import time

import torch

import bidwire
from actors.runtime.ray_session import ray_session

STEPS, STAGE = 10_240, 512


def ours(steps):
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        bidwire.train("rl-pivotal", "seller", steps=steps, out=out)
        return time.perf_counter() - began


def rllib(runners):
    from ray.rllib.algorithms.ppo import PPOConfig
    from ray.tune import register_env

    register_env("market", lambda _: bidwire.gym_env("rl-pivotal", "seller", actions="continuous"))
    config = (
        PPOConfig()
        .environment("market")
        .env_runners(num_env_runners=runners, num_envs_per_env_runner=16 // max(runners, 1))
        .training(train_batch_size_per_learner=STAGE, minibatch_size=256, num_epochs=6, gamma=0)
        .rl_module(model_config={"fcnet_hiddens": [64, 64], "fcnet_activation": "relu"})
    )
    algorithm = config.build_algo()
    algorithm.train()
    began = time.perf_counter()
    for _ in range(STEPS // STAGE):
        algorithm.train()
    seconds = time.perf_counter() - began
    algorithm.stop()
    return seconds


if __name__ == "__main__":
    torch.set_num_threads(1)
    ours(STAGE)  # for its imports
    seconds = ours(STEPS + STAGE) - ours(STAGE)  # neither side's start-up counts
    print(f"Stable-Baselines3: {STEPS / seconds:,.0f} steps a second")
    with ray_session():  # or RLlib would start a Ray that listens on every address
        for runners in 0, 2:
            theirs = rllib(runners)
            print(f"RLlib, {runners} remote runners: {theirs / seconds:.1f} times as long")
