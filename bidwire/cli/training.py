"""The command that trains neural networks."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Option

import bidwire
from bidwire.cli.shared import Json, Sets, Source, outcomes, overrides


def train(
    source: Source,
    agents: Annotated[
        list[str], Option(metavar="PATTERN", help="The agents to train, as in 'gen-*'. Repeatable.")
    ],
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="The folder to write to, or to continue in. [default: a folder in results/]",
        ),
    ] = None,
    algorithm: Annotated[
        str, Option(metavar="ppo|sac", help="PPO is on-policy, and SAC off-policy.")
    ] = "ppo",
    shared: Annotated[bool, Option("--shared", help="Train one policy for all of them.")] = False,
    steps: Annotated[
        int | None,
        Option(metavar="N", help="Play this many rounds in all. [default: 50000]"),
    ] = None,
    discount: Annotated[
        float | None,
        Option(
            metavar="X",
            help="The weight of the next payoff. [default: 0, but more for stores and ramps]",
        ),
    ] = None,
    episode_rounds: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Start on a random day after N rounds. [default: a week, and at least 30]",
        ),
    ] = None,
    seed: Annotated[
        int | None,
        Option(metavar="N", help="The seed of all random numbers. [default: the scenario's]"),
    ] = None,
    rounds: Annotated[
        int | None, Option(metavar="N", help="Train on the first N rounds of the scenario's data.")
    ] = None,
    sets: Sets = None,
    as_json: Json = False,
) -> None:
    """Train neural networks to bid for some of the agents.

    You can then run the folder as a scenario. This needs the extra `train`.

    Example:
      bidwire train rl-pivotal --agents seller --steps 1000 --out trained
    """
    with outcomes():
        from bidwire.progress import Progress
        from bidwire.training.plan import plan_for
        from bidwire.training.training import run_training
        from scenarios.loader import load_scenario

        with redirect_stdout(sys.stderr):
            scenario = load_scenario(source, overrides(sets, seed=seed, rounds=rounds))
            options = {"algorithm": algorithm, "shared": shared, "discount": discount}
            plan = plan_for(scenario, agents, steps=steps, episode_rounds=episode_rounds, **options)
            training = run_training(scenario, plan, out, Progress(visible=True))
        show_training(training, as_json)


def show_training(training: "bidwire.Training", as_json: bool) -> None:
    from bidwire.training import summary

    if as_json:
        print(json.dumps(summary.as_object(training)))
    else:
        summary.print_summary(training)
