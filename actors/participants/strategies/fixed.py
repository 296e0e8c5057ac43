"""The strategies that do not learn, and that serve several markets."""

from typing import Any, Self

from pydantic import Field, model_validator

from actors.participants.strategies.strategy import Strategy
from actors.settings import SettingError, Settings


class Truthful(Strategy[Any, Any]):
    """Bids all that it has, at its true cost or utility."""

    def bid(self, situation: Any) -> Any:
        return situation.truthful()


class FixedMarkupSettings(Settings):
    markup: float = Field(0.0, ge=0)
    """A share of the true price: at 0.2 a seller asks 20% more, and a buyer bids 20% less."""
    margin: float = Field(0.0, ge=0)
    """An amount per MWh that a seller adds to its price, and that a buyer subtracts."""

    @model_validator(mode="after")
    def _has_either(self) -> Self:
        if not self.model_fields_set:
            raise SettingError(
                "this is missing. Give a `markup` or a `margin`, as in {kind: fixed-markup, "
                "markup: 0.2}",
                "markup",
            )
        return self


class FixedMarkup(Strategy[Any, Any]):
    """Bids its whole quantity, at a fixed markup or margin from its true prices."""

    Settings = FixedMarkupSettings
    settings: FixedMarkupSettings

    def bid(self, situation: Any) -> Any:
        return situation.marked_up(self.settings.markup, self.settings.margin)
