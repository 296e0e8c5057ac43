"""The rules of an intraday market."""

from typing import Self

from pydantic import Field, model_validator

from actors.operators.later_market import LaterMarketSettings
from actors.settings import SettingError
from protocols.intraday import MINUTE


class IntradaySettings(LaterMarketSettings):
    opens_minutes: float = Field(240.0, ge=0, le=1e6)
    """How many minutes before delivery each order book opens. No book opens before the exchange has
    cleared."""
    gate_minutes: float = Field(30.0, ge=0, le=720)
    """How many minutes before delivery each order book closes. If this equals `opens_minutes`, the
    books never open."""
    batch_ms: int | None = Field(None, ge=1, le=MINUTE * 60)
    """The time between two call auctions, in ms. By default there are no auctions, and each order
    is matched when it arrives."""
    price_cap: float = Field(3000.0, ge=-1e9, le=1e9)
    """The highest price that an order may have, per MWh."""
    price_floor: float | None = Field(None, ge=-1e9)
    """The lowest price that an order may have, per MWh. By default, minus `price_cap`."""
    tick: float = Field(0.01, ge=1e-4, le=1e6)
    """The price step: every price must be a multiple of this."""
    lot: float = Field(0.1, ge=1e-4, le=1e6)
    """The quantity step, in MW: every quantity must be a multiple of this."""
    levels: int = Field(5, ge=1, le=1000)
    """How many price levels on each side of an order book the market's public feed shows, and how
    many of the latest trades."""
    feed_ms: int = Field(200, ge=1, le=MINUTE * 60)
    """The shortest time between two messages of the public feed, in ms."""

    @property
    def floor(self) -> float:
        return -self.price_cap if self.price_floor is None else self.price_floor

    def _price_cap(self) -> float:
        return self.price_cap

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.floor + self.tick > self.price_cap:
            field = "price_cap" if self.price_floor is None else "price_floor"
            raise SettingError(
                "`price_cap` must be at least one `tick` above the price floor, which is "
                f"{self.floor:g}",
                field,
            )
        for field in "tick", "lot":
            if round(size := getattr(self, field), 4) != size:
                raise SettingError("must have at most four decimal places", field)
        if self.opens_minutes < self.gate_minutes:
            fault = "the order books would close before they open"
            raise SettingError(
                f"{fault}. Make this at least `gate_minutes`, which is {self.gate_minutes:g}",
                "opens_minutes",
            )
        return self
