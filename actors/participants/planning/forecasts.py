"""How a participant foresees prices, from what is public or its own."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import lru_cache
from itertools import zip_longest
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.random import Generator
from pydantic import Field, GetPydanticSchema, ValidationInfo
from pydantic_core import core_schema

from actors import kinds
from actors import settings as base
from actors.settings import Series, SettingError, looking_ahead, series
from protocols.exchange import ExchangeCall


class Forecast(ABC):
    """It sees the exchange's calls, and the prices at its own node if their message arrives."""

    Settings: ClassVar[type[base.Settings]] = base.Settings

    def __init__(self, settings: Any, rng: Generator) -> None:
        self.settings, self.rng = settings, rng

    @classmethod
    def check(cls, market: Any) -> None:
        """Raise a `SettingError` if the market's settings publish too little for it."""

    def hear(self, call: ExchangeCall, prices: Sequence[float]) -> None:
        """The round of that call has cleared at these prices."""

    @abstractmethod
    def prices(self, call: ExchangeCall) -> Sequence[float] | None:
        """A price for each of the `call.horizon` periods, or `None` if it has no idea yet."""


class LastRound(Forecast):
    """Each period's price will be what it was in the last round."""

    _last: Sequence[float] = ()

    def hear(self, call: ExchangeCall, prices: Sequence[float]) -> None:
        self._last = prices

    def prices(self, call: ExchangeCall) -> Sequence[float] | None:
        return [*self._last] * (call.horizon // call.periods) or None


class ResidualLoadSettings(base.Settings):
    rounds: int = Field(14, ge=1, le=10_000)
    """How many past rounds the forecast uses."""


class ResidualLoad(Forecast):
    """Predicts prices from the published load minus renewables, fitted to recent rounds."""

    Settings = ResidualLoadSettings

    def __init__(self, settings: ResidualLoadSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self._past = deque[bytes](maxlen=settings.rounds)

    @classmethod
    def check(cls, market: Any) -> None:
        if not (market.load_forecast or market.renewables_forecast):
            mend = "Give that market a `load_forecast`, or choose another kind of forecast"
            raise SettingError(f"'{market.id}' publishes no forecasts. {mend}", "forecast")

    def hear(self, call: ExchangeCall, prices: Sequence[float]) -> None:
        self._past.append(_pairs(call.load, call.renewables, tuple(prices)))

    def prices(self, call: ExchangeCall) -> Sequence[float] | None:
        return _by_rank(tuple(self._past), call.load, call.renewables) if self._past else None


def _residual(load: Sequence[float], renewables: Sequence[float]) -> list[float]:
    return [mw - supply for mw, supply in zip_longest(load, renewables, fillvalue=0.0)]


# Many agents have heard the same, so these two are worked out once for all on a host.
@lru_cache(maxsize=64)
def _pairs(
    load: tuple[float, ...], renewables: tuple[float, ...], prices: tuple[float, ...]
) -> bytes:
    return np.column_stack([_residual(load, renewables)[: len(prices)], prices]).tobytes()


@lru_cache(maxsize=64)
def _by_rank(
    past: tuple[bytes, ...], load: tuple[float, ...], renewables: tuple[float, ...]
) -> tuple[float, ...]:
    """The k-th highest residual load of the past goes with its k-th highest price."""
    loads, prices = np.sort(np.frombuffer(b"".join(past)).reshape(-1, 2).T)
    return tuple(np.interp(_residual(load, renewables), loads, prices).tolist())


class GivenSettings(base.Settings):
    prices: Annotated[Series, series("price", is_whole=True)]
    """The prices that the agent expects, per MWh."""


class Given(Forecast):
    """Uses a series of prices from the scenario as the forecast."""

    Settings = GivenSettings

    def prices(self, call: ExchangeCall) -> Sequence[float]:
        first = call.round * call.periods
        return looking_ahead(self.settings.prices, range(first, first + call.horizon), call.periods)


@dataclass(frozen=True)
class ForecastChoice:
    kind: str
    cls: type[Forecast]
    settings: base.Settings

    def build(self, rng: Generator) -> Forecast:
        return self.cls(self.settings if kinds.is_ours(self.cls) else deepcopy(self.settings), rng)

    def dump(self) -> dict[str, Any]:
        return {"kind": self.kind} | self.settings.model_dump(mode="json")


def _choose(value: Any, info: ValidationInfo) -> ForecastChoice | None:
    if value is None:
        return None
    fields = dict(value) if isinstance(value, dict) else {"kind": value}
    cls, kind = kinds.choose(fields.pop("kind", None), kinds.FORECASTS, (Forecast,), info.context)
    return ForecastChoice(kind, cls, cls.Settings.model_validate(fields, context=info.context))


FORECAST = GetPydanticSchema(
    lambda *_: core_schema.with_info_plain_validator_function(
        _choose, serialization=core_schema.plain_serializer_function_ser_schema(ForecastChoice.dump)
    )
)
