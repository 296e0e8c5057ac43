"""What a paper claims, as data: a file under its market's `claims/`."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from actors.settings import SettingError, Settings, suggest
from bidwire import markets
from scenarios.places import InputError
from scenarios.problems import problems
from scenarios.yaml_text import parse_file


class Size(Settings):
    seeds: int = Field(1, ge=1)
    rounds: int | None = None


class Trial(Settings):
    """What is done before and after each run of an experiment with neural networks."""

    agents: str
    steps: int | None = None
    then: dict[str, Any] = Field(default_factory=dict)
    """What differs in the run from the training, such as the days."""


class Experiment(Size):
    """A study, run over the seeds 1 to `seeds`."""

    study: str
    set: dict[str, Any] = Field(default_factory=dict)
    quick: Size | None = None
    """Its size under --quick."""
    train: Trial | None = None


class Check(Settings):
    """A figure from an experiment's runs, and the bounds within which the claim holds."""

    experiment: str
    at_least: float | None = None
    at_most: float | None = None
    above: float | None = None
    below: float | None = None

    @model_validator(mode="after")
    def _can_fail(self) -> Self:
        if {self.at_least, self.at_most, self.above, self.below} == {None}:
            raise SettingError("a check needs a bound. Give at_least, at_most, above or below")
        return self

    @property
    def experiments(self) -> tuple[str, ...]:
        return (self.experiment,)

    def admits(self, value: float) -> bool:
        """NaN lies within no bounds."""
        return (
            (self.at_least is None or value >= self.at_least)
            and (self.at_most is None or value <= self.at_most)
            and (self.above is None or value > self.above)
            and (self.below is None or value < self.below)
        )


class Share(Check):
    """The share of seeds that end in exactly this outcome."""

    kind: Literal["share"]
    outcome: dict[str, dict[str, float]]
    """Metrics and their values, in labelled groups."""


class Within(Check):
    """The share of seeds in which each of these metrics lies from its low to its high value."""

    kind: Literal["within"]
    ranges: dict[str, tuple[float, float]] = Field(min_length=1)


class Mean(Check):
    """The mean over seeds of each of these metrics."""

    kind: Literal["mean"]
    metrics: tuple[str, ...] = Field(min_length=1)


class Gain(Check):
    """A metric's mean gain over another experiment, seed by seed."""

    kind: Literal["gain"]
    metric: str
    over: str
    over_metric: str | None = None
    """The other experiment's metric, if it is not the same one."""
    less: tuple[str, str] | None = None
    """Take away the gain of the first of these experiments over the second."""
    percent: bool = False
    """In percent of the other experiment's figure."""
    percent_of: tuple[str, str] | None = None
    """Or in percent of the mean gain of the first of these experiments over the second."""

    @property
    def experiments(self) -> tuple[str, ...]:
        return self.experiment, self.over, *(self.less or ()), *(self.percent_of or ())


AnyCheck = Share | Within | Mean | Gain


class Control(Settings):
    """The claim's check on other experiments, in which its claimed cause is removed."""

    what: str
    experiment: str
    over: str | None = None
    less: tuple[str, str] | None = None
    metric: str | None = None
    over_metric: str | None = None


class Claim(Settings):
    claim: str
    published: str
    must_hold: bool = True
    """If not, the claim is only reported."""
    check: Annotated[AnyCheck, Field(discriminator="kind")]
    control: Control

    @property
    def control_check(self) -> AnyCheck:
        changes = self.control.model_dump(exclude={"what"}, exclude_none=True)
        return self.check.model_validate(dict(self.check) | changes)

    @model_validator(mode="after")
    def _differs_from_its_control(self) -> Self:
        if self.control_check == self.check:
            raise SettingError(
                "the control is the same as the claim's own check. Name another experiment",
                "control",
            )
        return self


class Paper(Settings):
    title: str
    experiments: dict[str, Experiment]
    claims: tuple[Claim, ...] = Field(min_length=1)

    @property
    def trains(self) -> bool:
        return any(own.train for own in self.experiments.values())

    @model_validator(mode="after")
    def _names_its_experiments(self) -> Self:
        for number, claim in enumerate(self.claims):
            for name in claim.check.experiments + claim.control_check.experiments:
                if name not in self.experiments:
                    fault = f"there is no experiment '{name}'. {suggest(name, self.experiments)}"
                    raise SettingError(fault, "claims", number, "check")
        return self


def papers() -> dict[str, Path]:
    files = Path(markets.__file__).parent.glob("*/claims/*.yaml")
    return dict(sorted((path.stem, path) for path in files))


def read_paper(name: str) -> Paper:
    if name not in papers():
        raise InputError(f"{name}: there is no such paper. {suggest(name, papers())}")
    path = papers()[name]
    document = parse_file(path.read_text(encoding="utf-8"), str(path))
    try:
        return Paper.model_validate(document)
    except ValidationError as error:
        raise InputError("\n".join(problems(error, document))) from None
