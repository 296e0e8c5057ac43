"""What a plant burns, and how much of it at each output."""

from collections.abc import Sequence
from itertools import pairwise

from pydantic import Field, SkipValidation

from actors.participants.assets.curve import Curve
from actors.settings import Price, Series, SettingError, Settings, derived, value_at


class Fuel(Settings):
    """What plants burn."""

    price: Price = 0.0
    """The fuel's price, per MWh of fuel."""
    emissions: float = Field(0.0, ge=0)
    """The tonnes of CO2 from each MWh of fuel."""
    co2_price: SkipValidation[Series] = derived(0.0)

    @property
    def is_free(self) -> bool:
        """Like wind or water, so that a plant needs no efficiency."""
        return self.price == 0 and not self.emissions

    def cost(self, period: int) -> float:
        """Per MWh of fuel, with its CO2."""
        return value_at(self.price, period) + self.emissions * value_at(self.co2_price, period)


class HeatRate(Settings):
    """A piece of a plant's heat rate curve."""

    up_to: float = Field(gt=0)
    """The output at which this piece of the curve ends, in MW."""
    heat_rate: float = Field(ge=0, le=100)
    """The MWh of fuel burned for each MWh of electricity. Give the average heat rate for the first
    piece, and the incremental heat rate for the other pieces."""


class FuelUse:
    """The MWh of fuel an hour: `no_load` while it runs, and the area under the incremental `rates`.

    Below the first point and above the last, the nearest increment goes on.
    """

    def __init__(self, pieces: Sequence[HeatRate]) -> None:
        first, increments = pieces[0], pieces[1:] or pieces
        self.rates = [piece.heat_rate for piece in increments]
        self.breaks = [piece.up_to for piece in increments[:-1]]
        self.no_load = (first.heat_rate - self.rates[0]) * first.up_to
        self._curve = Curve(self.rates, self.breaks)

    def at(self, output: float) -> float:
        return self.no_load + self._curve.area(output)


def check_heat_rates(pieces: Sequence[HeatRate], minimum: float) -> None:
    for number, (below, piece) in enumerate(pairwise(pieces), start=1):
        if piece.up_to <= below.up_to or (number > 1 and piece.heat_rate < below.heat_rate):
            fault = (
                "each piece must have a higher `up_to` than the piece before it, and the "
                "incremental heat rates (from the second piece on) must not fall"
            )
            raise SettingError(fault, "heat_rate_curve", number)
    if max(pieces[0].heat_rate, pieces[-1].heat_rate) < 1:
        fault = "a heat rate below 1 would mean an efficiency above 100%"
        raise SettingError(f"{fault}. Give 1 / efficiency, such as 2.5", "heat_rate_curve")
    if FuelUse(pieces).at(minimum) < 0:
        fault = (
            "with this curve, the plant would burn a negative amount of fuel at its minimum of "
            f"{minimum:g} MW"
        )
        raise SettingError(f"{fault}. Start the curve at the minimum", "heat_rate_curve")
    if FuelUse(pieces).no_load and minimum <= 0:
        mend = "Give the plant a `minimum`, or make the first two heat rates equal"
        raise SettingError(
            f"with this curve, the plant would burn fuel at 0 MW. {mend}", "heat_rate_curve"
        )
