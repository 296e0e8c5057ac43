"""A training from its scenario to its folder, and going on with one that stopped."""

import hashlib
import json
import pickle
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from actors.kinds import LATER
from actors.participants.strategies.trained import KIND
from actors.runtime.failure import RunError
from actors.runtime.interrupts import uninterrupted
from bidwire.placing import versions
from bidwire.progress import Progress
from bidwire.storage.files import FORMAT, TRAINING_MANIFEST, locked, new_folder, whole, write_files
from bidwire.training.plan import NEEDS_EXTRA, Plan, has_extra, plan_for
from bidwire.training.record import CURVE, Training
from scenarios.inputs import LEARNED, Inputs
from scenarios.loader import check_scenario, load_scenario
from scenarios.overrides import Override
from scenarios.places import Fields, InputError
from scenarios.schema import Scenario
from scenarios.sources import SCENARIO_FILE, Source, as_yaml

if TYPE_CHECKING:
    from bidwire.environments import MarketEnv
    from bidwire.training.learners import Learners

CHECKPOINT = "checkpoint.bin"
_SAVE_SECONDS = 20.0


def train(
    source: Source,
    agents: str | Sequence[str],
    *,
    out: str | PathLike[str] | None = None,
    algorithm: Literal["ppo", "sac"] = "ppo",
    shared: bool = False,
    steps: int | None = None,
    discount: float | None = None,
    episode_rounds: int | None = None,
    seed: int | None = None,
    rounds: int | None = None,
    set: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> Training:
    """Train neural networks to bid for the agents whose ids match. See `bidwire train`.

    If `out` holds the same training, it goes on from there.
    """
    scenario = load_scenario(source, Override.each(set or {}, seed=seed, rounds=rounds))
    options = {"algorithm": algorithm, "shared": shared, "steps": steps, "discount": discount}
    plan = plan_for(scenario, agents, episode_rounds=episode_rounds, **options)
    return run_training(scenario, plan, out, Progress(visible=progress))


def resume_training(folder: Path, progress: Progress) -> Training:
    manifest = Training(folder).manifest
    document = Fields(str(folder / TRAINING_MANIFEST), manifest["scenario"])
    scenario = check_scenario(manifest["name"], document, Inputs(folder))
    plan = dict(manifest["plan"])
    return run_training(scenario, plan_for(scenario, plan.pop("agents"), **plan), folder, progress)


def run_training(
    scenario: Scenario, plan: Plan, out: str | PathLike[str] | None, progress: Progress
) -> Training:
    if not has_extra():
        raise InputError(NEEDS_EXTRA)
    from bidwire.environments import MarketEnv
    from bidwire.training.learners import Learners

    for note in [*scenario.notes, *_cautions(scenario, plan)]:
        progress.say(note)
    market = MarketEnv(scenario, [*plan.agents], "continuous", episode_rounds=plan.episode_rounds)
    learners = Learners(market, plan, scenario.header.seed)
    is_new = out is None or not Path(out, TRAINING_MANIFEST).expanduser().is_file()
    folder = new_folder(out, f"{scenario.name}-training") if is_new else Training(out or "").folder
    with locked(folder, progress.say, is_new):
        session = _Session(folder, scenario, plan, market, learners)
        if is_new:
            write_files(folder, scenario.inputs)
            session.save()
        elif not session.restore():
            progress.say("This training is already done. To go on, give it more --steps.")
            return Training(folder)
        session.run(progress)
    return Training(folder)


class _Session:
    def __init__(
        self,
        folder: Path,
        scenario: Scenario,
        plan: Plan,
        market: "MarketEnv",
        learners: "Learners",
    ) -> None:
        self._folder, self._scenario, self._plan = folder, scenario, plan
        self._market, self._learners = market, learners
        self._curve: list[tuple[int, str, float]] = []

    @property
    def done(self) -> int:
        return self._curve[-1][0] if self._curve else 0

    def run(self, progress: Progress) -> None:
        from bidwire.training.learners import STAGE

        steps, saved = self._plan.steps, time.monotonic()
        names = [re.sub(r"[^\w-]", "_", agents[0])[:100] for agents in self._plan.groups]
        boards = [
            f"{k}-{name}" for k, name in enumerate(["shared"] if self._plan.shared else names)
        ]
        self._learners.log_to([self._folder / "tensorboard" / name for name in boards])
        try:
            with progress.bar(self._scenario.name, steps, "steps") as advance:
                while self.done < steps:
                    payoffs, done = self._learners.learn(self.done, steps), self.done + STAGE
                    self._curve += [(done, *pair) for pair in payoffs.items()]
                    if done >= steps or time.monotonic() - saved > _SAVE_SECONDS:
                        self.save()
                        saved = time.monotonic()
                    advance(min(done, steps))
        except KeyboardInterrupt as error:
            error.add_note(f"To go on from its last save: bidwire resume {self._folder}")
            raise
        except RunError as error:
            error.add_note(
                "A policy tries every possible bid during training, so the market must be able "
                "to clear even without the trained agents."
            )
            raise
        finally:
            self._learners.log_to(None)

    def save(self) -> None:
        """The manifest comes last, so that it never claims more than the other files hold."""
        curve = pd.DataFrame(self._curve, columns=["step", "agent", "payoff"])
        files = {
            CHECKPOINT: pickle.dumps((self._curve, self._learners)),
            LEARNED: json.dumps({"format": FORMAT, "agents": self._policies()}).encode(),
            CURVE: curve.astype({"step": int, "agent": str, "payoff": float}).to_parquet(
                index=False
            ),
            SCENARIO_FILE: as_yaml(_with_policies(self._scenario, self._plan)),
            TRAINING_MANIFEST: json.dumps(self._manifest(), indent=1).encode(),
        }
        with uninterrupted():
            for name, content in files.items():
                with whole(self._folder / name) as draft:
                    draft.write_bytes(content)

    def restore(self) -> bool:
        """Say whether any steps are left to do."""
        before, now = Training(self._folder).manifest, json.loads(json.dumps(self._manifest()))
        now["plan"]["steps"] = before["plan"].get("steps")
        for key in (k for k in ("scenario", "inputs", "plan") if before.get(k) != now[k]):
            what = "options" if key == "plan" else key
            fault = f"this folder holds another training, which differs in its {what}"
            raise InputError(
                f"{self._folder}: {fault}. Name a new folder. A training can reuse its folder "
                "only to add steps."
            )
        if before["steps_done"] >= self._plan.steps:
            return False
        try:
            self._curve, self._learners = pickle.loads((self._folder / CHECKPOINT).read_bytes())
        except Exception as error:
            fault = (
                "the checkpoint is missing, damaged, or from other versions "
                f"({type(error).__name__})"
            )
            mend = (
                "The trained policies can still be run. To train further, start again in another "
                "folder"
            )
            raise InputError(f"{self._folder / CHECKPOINT}: {fault}. {mend}.") from None
        return True

    def _manifest(self) -> dict[str, Any]:
        scenario, libraries = self._scenario, ("torch", "stable-baselines3")
        tables = sorted({scenario.inputs[copy] for copy in scenario.references.values()})
        return {
            "format": FORMAT,
            "name": scenario.name,
            "plan": self._plan.model_dump(),
            "steps_done": self.done,
            "versions": versions() | {name: version(name) for name in libraries},
            "inputs": [hashlib.sha256(table).hexdigest() for table in tables],
            "scenario": scenario.resolved,
        }

    def _policies(self) -> dict[str, Any]:
        """Agents that share a network name the first of them in its place."""
        clock, known, found = self._scenario.header.clock, self._scenario.strategists, {}
        for agents, network in zip(self._plan.groups, self._learners.networks(), strict=True):
            for name in agents:
                found[name] = {
                    "learner": KIND,
                    "market": known[name].strategies()[0].bidder.__name__,
                    "clock": [clock.hours, clock.minutes],
                    "observations": self._market.steerings[name].sizes,
                    "actions": self._market.action_labels[name],
                    "network": network if name == agents[0] else agents[0],
                }
        return found


def _with_policies(scenario: Scenario, plan: Plan) -> dict[str, Any]:
    """The scenario, in which each trained policy has taken the place that it had in training."""
    agents, known = [], scenario.strategists
    for _, own in scenario.blueprints:
        kind = scenario.kinds.get(own.id, "customer")  # only customers come in cohorts
        entry: dict[str, Any] = {"id": own.id, "kind": kind} | own.model_dump(mode="json")
        if own.id in plan.agents:
            choice = known[own.id].strategies()[0]
            strategy = {"kind": KIND, "learned": LEARNED} | dict(choice.conduct or {})
            later = [name for name, its in vars(own).get(LATER, {}).items() if its is choice]
            (entry[LATER] if later else entry)[later[0] if later else "strategy"] = strategy
        agents.append(entry)
    return scenario.resolved | {"agents": agents}


def _cautions(scenario: Scenario, plan: Plan) -> Iterator[str]:
    others = (
        (k, own.strategies()[0]) for k, own in scenario.strategists.items() if k not in plan.agents
    )
    learning = (k for k, own in others if own.saved and own.kind != KIND and not own.saved.frozen)
    if name := next(learning, None):
        yield (
            f"'{name}' is a learner, and forgets all it has learned after each episode. "
            "Train it too, freeze it, or give it a fixed strategy."
        )
    if plan.episode_rounds == 1:
        yield (
            "In episodes of one round, a policy never sees the previous round's price. Give the "
            "scenario more `rounds`."
        )
