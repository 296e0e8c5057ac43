"""A scenario as a PettingZoo or a Gymnasium environment. A step is a round."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from scenarios.loader import load_scenario
from scenarios.overrides import Override
from scenarios.places import InputError
from scenarios.sources import Source

try:
    from bidwire.environments.market import AgentEnv, MarketEnv, Reward
    from bidwire.environments.steering import Observe
except ImportError as error:
    raise ImportError("bidwire's environments need extra packages: pip install '.[rl]'") from error

__all__ = ["AgentEnv", "MarketEnv", "gym_env", "parallel_env"]


def parallel_env(
    source: Source,
    agents: Sequence[str],
    *,
    rounds: int | None = None,
    set: Mapping[str, Any] | None = None,
    actions: Literal["menu", "continuous"] = "menu",
    observation: Observe = None,
    reward: Reward = None,
    episode_rounds: int | None = None,
) -> MarketEnv:
    """A PettingZoo environment, in which these agents are steered and the rest carry on.

    `observation` is "scaled", "raw" or a function of (agent, figures), and `reward` a function of
    (agent, payoff, figures). With `episode_rounds`, each episode starts on a random day.
    """
    if isinstance(agents, str) or not agents:
        raise InputError("agents: give a list of ids, as in ['gen-1'].")
    scenario = load_scenario(source, Override.each(set or {}, rounds=rounds))
    names = list(dict.fromkeys(agents))
    return MarketEnv(scenario, names, actions, observation, reward, episode_rounds)


def gym_env(
    source: Source,
    agent: str,
    *,
    rounds: int | None = None,
    set: Mapping[str, Any] | None = None,
    actions: Literal["menu", "continuous"] = "menu",
    observation: Observe = None,
    reward: Reward = None,
    episode_rounds: int | None = None,
) -> AgentEnv:
    """A Gymnasium environment, in which one agent is steered. See `parallel_env`."""
    market = parallel_env(
        source,
        [agent],
        rounds=rounds,
        set=set,
        actions=actions,
        observation=observation,
        reward=reward,
        episode_rounds=episode_rounds,
    )
    return AgentEnv(market)
