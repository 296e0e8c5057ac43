"""How wrong a forecast of wind, sun or load is, and how that error shrinks as delivery nears."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator

from actors.agent import Context
from actors.participants.assets.asset import Asset, Capability
from actors.settings import Name, Settings

AUCTION_MINUTES = 720  # before a round's first delivery: the auction is held at noon
_DAY_MINUTES = 1440


class ForecastError(Settings):
    """How far the forecast of a plant's available output, or of a load, lies from the truth."""

    size: float = Field(ge=0, le=1)
    """The standard deviation of the error 24 hours ahead, as a share of the true MW."""
    group: Name | None = None
    """A name for the agents whose errors are correlated. By default the agent's `technology`, or
    else its side (sell or buy)."""
    correlation: float = Field(0.7, ge=0, le=1)
    """The correlation between the errors of two agents in one group."""
    persistence: float = Field(0.8, ge=0, le=1)
    """The correlation between the forecast updates for two delivery times that are an hour
    apart."""
    update_minutes: int = Field(15, ge=5)
    """The time from one forecast to the next, in minutes. The first forecast is made 12 hours
    before the round."""

    @model_validator(mode="before")
    @classmethod
    def _may_be_a_size(cls, given: Any) -> Any:
        return given if isinstance(given, dict | cls) else {"size": given}


class Forecasts:
    """One agent's forecasts of one round. An error is the sum of the corrections still to come."""

    def __init__(self, ctx: Context, settings: ForecastError, agent: str, group: str) -> None:
        self._minutes, self._step = 60 * ctx.period_hours, settings.update_minutes
        middles = AUCTION_MINUTES + self._minutes * (np.arange(ctx.periods) + 0.5)
        issued = np.arange(0, middles[-1], self._step)[:, None]
        streams = f"group/{settings.group or group}", f"agent/{agent}"
        common, own = (
            _persistent(
                ctx.common_stream(f"forecast/{ctx.round}/{name}"),
                (len(issued), ctx.periods),
                settings.persistence**ctx.period_hours,
            )
            for name in streams
        )
        news = math.sqrt(settings.correlation) * common + math.sqrt(1 - settings.correlation) * own
        corrections = news * np.sqrt(np.clip(middles - issued, 0, self._step) / _DAY_MINUTES)
        errors = settings.size * corrections[::-1].cumsum(axis=0)[::-1]
        self._factors = np.maximum(1 + errors, 0).round(6)  # the last digits vary by processor

    def factor(self, period: int, minutes_ahead: float) -> float:
        """The latest forecast over the truth, so long before the period starts."""
        since = AUCTION_MINUTES + period * self._minutes - max(minutes_ahead, 0.0)
        return float(self._factors[int(max(since, 0.0) // self._step), period])

    def of(
        self, asset: Asset, able: Capability, period: int, minutes_ahead: float = math.inf
    ) -> Capability:
        """A true capability as the forecast has it. By default, the first forecast."""
        if not able.most:
            return able
        most = able.most * self.factor(period, minutes_ahead)
        most = min(most, asset.capacity) if asset.side == "sell" else most
        least = most if able.least == able.most else able.least * most / able.most
        return Capability(able.side, least, most, *able[3:])


def _persistent(rng: Generator, shape: tuple[int, int], correlation: float) -> Any:
    """Standard normal numbers, of which each row is autoregressive of the first order."""
    draws = rng.standard_normal(shape)
    for period in range(1, shape[1]):
        fresh = math.sqrt(1 - correlation * correlation) * draws[:, period]
        draws[:, period] = correlation * draws[:, period - 1] + fresh
    return draws
