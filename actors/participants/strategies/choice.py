"""A scenario's `strategy`: which one it names, with which settings, and what it starts from."""

from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cache
from operator import methodcaller
from typing import Any

from numpy.random import Generator, default_rng
from pydantic import Field, ValidationInfo, create_model, model_validator
from pydantic_core import core_schema

from actors import kinds
from actors.clock import Clock
from actors.learning.learner import Learner
from actors.participants.bidders.bidder import Bidder
from actors.participants.strategies import trained
from actors.participants.strategies.strategy import Learning, Strategy
from actors.settings import Name, SettingError, Settings, files_of, keys_of, suggest


class SavedLearning(Settings):
    """Every learner also has these."""

    learned: str | None = Field(None, exclude_if=lambda file: file is None)
    """Start from what an earlier run learned: its folder, or its `learned.json`."""
    learned_by: Name | None = Field(None, exclude_if=lambda name: name is None)
    """Whose learning to take from there. By default, that of the agent with its own id."""
    frozen: bool = Field(False, exclude_if=lambda frozen: not frozen)
    """Play what was learned, and neither explore nor learn any more."""

    @model_validator(mode="after")
    def _has_learned(self) -> "SavedLearning":
        if self.learned is None and (self.frozen or self.learned_by):
            raise SettingError("this is missing. Name the run that it learned in", "learned")
        return self


@dataclass(frozen=True)
class StrategyChoice:
    """A strategy's class, or a learner's; and the bidder whose questions it answers."""

    kind: str
    cls: Any
    settings: Settings
    bidder: type[Bidder]
    menu_settings: Settings
    saved: SavedLearning | None = None  # a learner's
    policy: Any = None  # what was learned: by all, and once it is `with_policy_of`, by one
    conduct: Settings | None = None  # the bidder's own settings, if it has any

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> core_schema.CoreSchema:
        dump = core_schema.plain_serializer_function_ser_schema(methodcaller("dump"))
        return core_schema.any_schema(serialization=dump)

    def build(self, rng: Generator) -> Strategy[Any, Any]:
        # A population shares its settings, and a user's class might change a list in them.
        own = self.settings if kinds.is_ours(self.cls) else deepcopy(self.settings)
        if self.saved:
            parts = (self.cls, own), (self.bidder.menu, self.menu_settings)
            return Learning(*parts, rng, self.policy, self.saved.frozen)
        strategy: Strategy[Any, Any] = self.cls(own, rng)
        return strategy

    def dump(self) -> dict[str, Any]:
        parts = [self.settings, self.saved and self.menu_settings, self.saved, self.conduct]
        fields = (part.model_dump(mode="json").items() for part in parts if part is not None)
        return {"kind": self.kind} | {name: value for part in fields for name, value in part}

    def describe(self) -> dict[str, Any]:
        """What a saved policy is good for."""
        learner = self.kind.rpartition(":")[2]
        return {"learner": learner, "menu": self.menu_settings.model_dump(mode="json")}

    def _policy_of(self, agent: str) -> tuple[str, Any]:
        assert self.saved
        name = self.saved.learned_by or agent
        if name not in self.policy:
            mend = f"Name another agent as learned_by. {suggest(name, self.policy)}"
            raise ValueError(f"it holds nothing that '{name}' learned. {mend}")
        policy = self.policy[name]
        learner = policy.get("learner", self.kind) if isinstance(policy, dict) else self.kind
        if (learner == trained.KIND) != (self.kind == trained.KIND):
            raise ValueError(f"'{name}' had the learner {learner}. Use that as its `kind`")
        return name, policy

    def with_policy_of(self, agent: str, clock: Clock) -> "StrategyChoice":
        """With one agent's policy. A `ValueError` says why it has none that fits."""
        name, policy = self._policy_of(agent)
        try:
            for key, own in self.describe().items():
                if policy[key] != own:
                    raise SettingError(f"'{name}' had the {key} {policy[key]}, not {own}. Use that")
            self.cls(self.settings, policy["actions"], default_rng(0)).load(policy["data"])
        except SettingError:
            raise
        except NotImplementedError as error:
            raise ValueError(str(error)) from None
        except Exception as error:
            fault = f"what '{name}' learned is damaged ({type(error).__name__}: {error})"
            raise ValueError(f"{fault}. Restore the file") from None
        return replace(self, policy=policy)


class TrainedChoice(StrategyChoice):
    def build(self, rng: Generator) -> Strategy[Any, Any]:
        return trained.Trained(self.bidder.menu, self.policy)

    def dump(self) -> dict[str, Any]:
        return StrategyChoice.dump(replace(self, saved=None))

    def with_policy_of(self, agent: str, clock: Clock) -> StrategyChoice:
        name, stored = self._policy_of(agent)
        try:
            if isinstance(shared := stored["network"], str):
                stored = stored | {"network": self.policy[shared]["network"]}
            policy = trained.Policy.model_validate(stored)
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"the policy of '{name}' is damaged. Restore the file") from None
        if policy.market != self.bidder.__name__:
            raise ValueError(f"'{name}' trained in another kind of market. Train it in this one")
        if policy.clock != (clock.hours, clock.minutes):
            fault = "'{}' trained with rounds of {} h and periods of {} minutes"
            raise ValueError(f"{fault.format(name, *policy.clock)}. Use those, or train it again")
        return replace(self, policy=policy)


def choose(value: Any, bidder: type[Bidder], info: ValidationInfo) -> StrategyChoice:
    """One of the bidder's fixed strategies, a user's, or any learner on the bidder's menu."""
    value = next(iter(bidder.strategies), "random") if value is None else value
    fields = dict(value) if isinstance(value, dict) else {"kind": value}
    known = {**bidder.strategies, **kinds.LEARNERS, **kinds.TRAINED}
    cls, kind = kinds.choose(fields.pop("kind", None), known, (Strategy, Learner), info.context)
    conduct = _conduct(bidder, cls, fields, info)
    if cls is trained.Trained:
        given = trained.TrainedSettings.model_validate(fields)
        found, copy = files_of(info).learned(given.learned)
        given = given.model_copy(update={"learned": copy})
        parts = bidder.menu.Settings(), SavedLearning(**dict(given)), found, conduct
        return TrainedChoice(kind, cls, given, bidder, *parts)
    if not issubclass(cls, Learner):
        own = cls.Settings.model_validate(fields, context=info.context)
        return StrategyChoice(kind, cls, own, bidder, bidder.menu.Settings(), conduct=conduct)
    # Users write a learner's settings and its menu's side by side, so check them as one.
    models = cls.Settings, bidder.menu.Settings, SavedLearning
    joined = _joined(*models).model_validate(fields, context=info.context)
    own, of_menu, saved = (_part(model, joined) for model in models)
    policies = None
    if saved.learned is not None:
        policies, copy = files_of(info).learned(saved.learned)
        saved = saved.model_copy(update={"learned": copy})
    return StrategyChoice(kind, cls, own, bidder, of_menu, saved, policies, conduct)


def _conduct(
    bidder: type[Bidder], cls: Any, fields: dict[str, Any], info: ValidationInfo
) -> Settings | None:
    """Take the bidder's own settings out of those that were given for its strategy."""
    if not (keys := keys_of(bidder.Settings)):
        return None
    if taken := [key for key in keys_of(cls.Settings) if key in keys]:
        raise SettingError(f"the setting '{taken[0]}' is the market's. Rename yours", "kind")
    known = [*keys, *keys_of(cls.Settings)]
    for key in fields if not issubclass(cls, Learner) else ():
        if key not in known:
            raise SettingError(f"there is no such setting. {suggest(str(key), known)}", key)
    given = {key: fields.pop(key) for key in keys if key in fields}
    return bidder.Settings.model_validate(given, context=info.context)


@cache
def _joined(*models: type[Settings]) -> type[Settings]:
    own = [model for model in models if model is not Settings]
    names = [name for model in own for name in model.model_fields]
    if twice := [name for name in names if names.count(name) > 1]:
        raise SettingError(f"the learner's setting '{twice[0]}' is taken. Rename it", "kind")
    return create_model("Settings", __base__=(*own, Settings))


def _part(model: type[Settings], joined: Settings) -> Any:
    return model.model_construct(**{name: getattr(joined, name) for name in model.model_fields})
