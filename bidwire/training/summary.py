"""A training in words and figures, for the terminal and the report."""

import shlex
from typing import Any

from bidwire.terminal import counted, natural, number, print_table, printable, relative
from bidwire.training.record import Training

_MOST_ROWS = 20


def payoffs(training: Training) -> dict[str, dict[str, float]]:
    """Each agent's mean payoff in the first and in the last tenth of the training."""
    found = {}
    for name, rows in training.curve.groupby("agent")["payoff"]:
        tenth = -(-len(rows) // 10)
        found[str(name)] = {"first": rows.iloc[:tenth].mean(), "last": rows.iloc[-tenth:].mean()}
    return dict(sorted(found.items(), key=lambda pair: natural(pair[0])))


def payoff_rows(training: Training) -> tuple[list[str], list[list[str]]]:
    rows = [[name, *map(number, own.values())] for name, own in payoffs(training).items()]
    more = [[f"and {len(rows) - _MOST_ROWS:,} more", "", ""]] * (len(rows) > _MOST_ROWS)
    return ["agent", "payoff in the first tenth", "in the last tenth"], rows[:_MOST_ROWS] + more


def facts(training: Training) -> list[list[str]]:
    manifest, plan = training.manifest, training.manifest["plan"]
    episode = counted(plan["episode_rounds"], "round")
    policies = "one shared policy" if plan["shared"] else "a policy for each"
    return [
        ["Algorithm", f"{plan['algorithm'].upper()}, with a discount of {plan['discount']:g}"],
        ["Agents", f"{len(plan['agents']):,}, with {policies}"],
        ["Steps", f"{manifest['steps_done']:,}, in episodes of {episode}"],
        ["Seed", str(manifest["scenario"]["seed"])],
        ["Versions", ", ".join(f"{name} {own}" for name, own in manifest["versions"].items())],
    ]


def as_object(training: Training) -> dict[str, Any]:
    done = {"out": str(training.folder), "steps_done": training.manifest["steps_done"]}
    return dict(training.manifest["plan"]) | done | {"payoffs": payoffs(training)}


def print_summary(training: Training) -> None:
    manifest, folder = training.manifest, shlex.quote(str(relative(training.folder)))
    plan, steps = manifest["plan"], counted(manifest["steps_done"], "step")
    agents = counted(len(plan["agents"]), "agent")
    print(printable(f"{manifest['name']}: {agents} trained by {plan['algorithm']} for {steps}\n"))
    if (table := payoff_rows(training))[1]:
        print_table(*table)
        print("These are mean payoffs per round, and include the cost of exploring.\n")
    print(printable(f"Curves   bidwire report {folder}\nRun it   bidwire run {folder}"))
    print("Regret   bidwire analyze, on the results of that run")
