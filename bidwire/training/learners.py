"""Stable-Baselines3's algorithms, learning side by side in the same markets.

The library drives a single policy from a loop of its own. So each policy's loop runs in a greenlet,
which pauses at every step until all policies have chosen, and the markets have cleared.
"""

import random
from collections.abc import Sequence
from copy import deepcopy
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import torch
from greenlet import getcurrent, greenlet
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.logger import Logger, configure
from stable_baselines3.common.utils import ConstantSchedule
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from actors.streams import random_stream
from bidwire.environments import MarketEnv
from bidwire.training.plan import Plan
from scenarios.places import InputError

COPIES, _ROUNDS = 16, 32  # of the market; and the rounds of each in one stage of learning
STAGE = COPIES * _ROUNDS  # steps
_ALGORITHMS: dict[str, tuple[Any, dict[str, Any]]] = {
    "ppo": (
        PPO,
        {
            "learning_rate": 2e-3,
            "n_steps": _ROUNDS,
            "batch_size": 256,
            "n_epochs": 6,
            "gae_lambda": 0.8,
        },
    ),
    "sac": (
        SAC,
        {
            "learning_rate": 2e-3,
            "learning_starts": STAGE,
            "gradient_steps": 2,
            "buffer_size": 20_000,
        },
    ),
}
_FIRST_NOISE, _LAST_NOISE = 0.8, 0.01  # the most that PPO's actions may scatter
# Among rivals the noise falls sooner. It makes supply scarce, which would teach them to withhold.
_HASTE = 0.65
_SLOWING = 0.7  # the rate of learning falls with this power of the noise
# The share of rounds in which one of several agents bids at random. Without that, its rivals would
# ignore a threat that it never carries out, and could end where it has much to gain.
_TREMBLES = 1 / 6
_NETWORK: dict[str, Any] = {"net_arch": [64, 64], "activation_fn": torch.nn.ReLU}


class _View(VecEnv):  # type: ignore[misc]
    """One policy's agents in every copy of the market, as the library's batch of environments."""

    def __init__(self, market: MarketEnv, agents: Sequence[str], first: np.ndarray) -> None:
        self._first = first
        spaces = market.observation_space(agents[0]), market.action_space(agents[0])
        super().__init__(COPIES * len(agents), *spaces)

    def reset(self) -> np.ndarray:
        return self._first

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        return getcurrent().parent.switch(self._actions)

    def get_attr(self, *_: Any, **__: Any) -> list[None]:
        return [None] * self.num_envs

    set_attr = env_method = env_is_wrapped = close = get_attr


class Learners:
    def __init__(self, market: MarketEnv, plan: Plan, seed: int) -> None:
        _check_alike(market, plan.groups)
        self._plan, self._markets = plan, [deepcopy(market) for _ in range(COPIES)]
        self._rng = random_stream(seed, "\0training")
        seeds = self._rng.integers(2**31, size=COPIES + 1).tolist()
        firsts = [
            _begun(own, seeds.pop(), k * plan.episode_rounds // COPIES)
            for k, own in enumerate(self._markets)
        ]
        cls, settings = _ALGORITHMS[plan.algorithm]
        self._models = []
        for place, agents in enumerate(plan.groups):
            view = _View(market, agents, np.stack([own[k] for own in firsts for k in agents]))
            env = VecNormalize(view, norm_obs=False, gamma=plan.discount)  # it scales the rewards
            own = {
                "gamma": plan.discount,
                "policy_kwargs": dict(_NETWORK),
                "seed": seeds[0] + place,
            }
            self._models.append(model := cls("MlpPolicy", env, device="cpu", **settings, **own))
            _layers(model)[-1].bias.data += torch.tensor(market.steerings[agents[0]].first_action)

    def __getstate__(self) -> dict[str, Any]:
        saved = []
        for model in self._models:
            model.save(file := BytesIO())
            parts = model.env, model.env.venv, getattr(model, "replay_buffer", None)
            saved.append((file.getvalue(), *parts))
        draws = random.getstate(), np.random.get_state(), torch.get_rng_state()  # noqa: NPY002
        return vars(self) | {"_models": (saved, draws)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state | {"_models": []})
        (saved, draws), cls = state["_models"], _ALGORITHMS[self._plan.algorithm][0]
        for file, env, view, memory in saved:
            env.set_venv(view)
            self._models.append(model := cls.load(BytesIO(file), env, "cpu", force_reset=False))
            model.replay_buffer = memory
        random.setstate(draws[0])
        np.random.set_state(draws[1])  # noqa: NPY002
        torch.set_rng_state(draws[2])

    def log_to(self, folders: Sequence[Path] | None) -> None:
        """A folder of TensorBoard's for each policy. `None` closes them."""
        for place, model in enumerate(self._models):
            if folders is None:
                model.logger.close()
            model.set_logger(
                configure(str(folders[place]), ["tensorboard"]) if folders else Logger(None, [])
            )

    def learn(self, done: int, steps: int) -> dict[str, float]:
        """The stage after `done` of so many steps. It returns each agent's mean payoff."""
        # Less and less noise, or a policy would end up best only against noisy rivals. The steps of
        # learning shrink with it, since a policy that hardly scatters is easily thrown off.
        share = (
            (_LAST_NOISE / _FIRST_NOISE)
            ** (done / steps)
            ** (_HASTE if len(self._plan.agents) > 1 else 1)
        )
        for model in self._models:
            model.lr_schedule = ConstantSchedule(model.learning_rate * share**_SLOWING)
            if isinstance(model, PPO):
                model.policy.log_std.data.clamp_(max=np.log(_FIRST_NOISE * share))
        threads, totals = torch.get_num_threads(), dict.fromkeys(self._plan.agents, 0.0)
        torch.set_num_threads(1)  # quicker for small networks, and the same on any number of cores
        try:
            loops = [greenlet(model.learn) for model in self._models]
            actions = [
                loop.switch(_ROUNDS * model.n_envs, log_interval=None, reset_num_timesteps=False)
                for loop, model in zip(loops, self._models, strict=True)
            ]
            for _ in range(_ROUNDS):
                outcomes = self._step(actions, totals)
                actions = [loop.switch(own) for loop, own in zip(loops, outcomes, strict=True)]
        finally:
            torch.set_num_threads(threads)
        for model, agents in zip(self._models, self._plan.groups, strict=True):
            model.logger.record(
                "payoff", sum(map(totals.__getitem__, agents)) / len(agents) / STAGE
            )
            model.logger.dump(done + STAGE)
        return {name: total / STAGE for name, total in totals.items()}

    def networks(self) -> list[dict[str, Any]]:
        """Each policy's most likely action, as the plain numbers of a `trained.Network`."""
        return [
            {
                "layers": [
                    {"weights": own.weight.tolist(), "biases": own.bias.tolist()}
                    for own in _layers(model)
                ],
                "squashes": isinstance(model, SAC),
            }
            for model in self._models
        ]

    def _step(self, actions: Sequence[np.ndarray], totals: dict[str, float]) -> list[Any]:
        """One round in every copy. An episode that ends there starts anew."""
        groups, rows = self._plan.groups, [iter(own) for own in actions]
        outcomes: list[list[Any]] = [[] for _ in groups]
        for market in self._markets:
            chosen = {
                k: next(row) for agents, row in zip(groups, rows, strict=True) for k in agents
            }
            if len(chosen) > 1 and self._rng.random() < _TREMBLES:
                name = self._plan.agents[self._rng.integers(len(chosen))]
                chosen[name] = self._rng.uniform(-1, 1, len(chosen[name]))
            last, rewards, *_ = market.step(chosen)
            seen = market.reset()[0] if (is_over := not market.agents) else last
            for agents, found in zip(groups, outcomes, strict=True):
                for name in agents:
                    totals[name] += rewards[name]
                    info = {"terminal_observation": last[name], "TimeLimit.truncated": True}
                    found.append((seen[name], rewards[name], is_over, info if is_over else {}))
        columns = (list(zip(*own, strict=True)) for own in outcomes)
        return [(*map(np.array, own[:3]), list(own[3])) for own in columns]


def _layers(model: Any) -> list[Any]:
    """Those that lead from an observation to the most likely action."""
    policy = model.policy
    if isinstance(model, SAC):
        modules = [*policy.actor.latent_pi, policy.actor.mu]
    else:
        modules = [*policy.mlp_extractor.policy_net, policy.action_net]
    return [own for own in modules if isinstance(own, torch.nn.Linear)]


def _begun(market: MarketEnv, seed: int, rounds: int) -> Any:
    """Its observations after so many rounds. Copies that are out of step see all hours at once."""
    seen = market.reset(seed)[0]
    for _ in range(rounds):
        seen = market.step({k: np.zeros(own.shape) for k, own in market.action_spaces.items()})[0]
    return seen


def _check_alike(market: MarketEnv, groups: Sequence[Sequence[str]]) -> None:
    labels = market.observation_labels, market.action_labels
    for first, *others in groups:
        for name in (k for k in others if any(own[k] != own[first] for own in labels)):
            fault = f"'{first}' and '{name}' observe or choose different things"
            raise InputError(
                f"shared: {fault}, so they cannot share a policy. Train them separately."
            )
