"""The rules of an intraday market."""

from typing import Self

from pydantic import Field, model_validator

from actors.operators.later_market import LaterMarketSettings
from actors.settings import SettingError
from protocols.intraday import MINUTE


class IntradaySettings(LaterMarketSettings):
    opens_minutes: float = Field(240.0, ge=0, le=1e6)
    """How long before its delivery each book opens. None opens before the exchange has cleared."""
    gate_minutes: float = Field(30.0, ge=0, le=720)
    """How long before its delivery each book closes. At `opens_minutes`, it never opens."""
    batch_ms: int | None = Field(None, ge=1, le=MINUTE * 60)
    """Hold a call auction this often, in ms. By default, each order is matched when it arrives."""
    price_cap: float = Field(3000.0, ge=-1e9, le=1e9)
    """The most that an order may name, per MWh."""
    price_floor: float | None = Field(None, ge=-1e9)
    """The least, per MWh. By default, minus the cap."""
    tick: float = Field(0.01, ge=1e-4, le=1e6)
    """Every price is a multiple of this."""
    lot: float = Field(0.1, ge=1e-4, le=1e6)
    """Every quantity is a multiple of this, in MW."""
    levels: int = Field(5, ge=1, le=1000)
    """How many prices on each side of a book the feed shows, and how many of its latest trades."""
    feed_ms: int = Field(200, ge=1, le=MINUTE * 60)
    """The least time between two messages of the feed, in ms."""

    @property
    def floor(self) -> float:
        return -self.price_cap if self.price_floor is None else self.price_floor

    def _price_cap(self) -> float:
        return self.price_cap

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.floor + self.tick > self.price_cap:
            field = "price_cap" if self.price_floor is None else "price_floor"
            raise SettingError(f"the cap must lie a tick above the floor of {self.floor:g}", field)
        for field in "tick", "lot":
            if round(size := getattr(self, field), 4) != size:
                raise SettingError("give it at most four decimals", field)
        if self.opens_minutes < self.gate_minutes:
            fault = "a book would close before it opens"
            raise SettingError(f"{fault}. Make it {self.gate_minutes:g} or more", "opens_minutes")
        return self
