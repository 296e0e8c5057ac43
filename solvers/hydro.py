"""A storage plant's week, and the value of its water (Abgottspon and Andersson, section II)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.programme import Floats

_LEVELS = 201  # of the reservoir, at which its worth is kept


class Plant(NamedTuple):
    """Water is counted in the MWh that it would generate."""

    capacity: float
    minimum: float  # MW, while it runs to hold reserve
    reservoir: float
    pump: float = 0.0  # MW drawn
    efficiency: float = 0.75  # MWh stored for each MWh pumped

    @property
    def reserve(self) -> float:
        """The most that it can hold, both up and down, between its minimum and its capacity."""
        return (self.capacity - self.minimum) / 2


class Margins(NamedTuple):
    """Over a week, per MW: the gain in the hours worth running, the loss in the others, and the
    gain in the hours worth pumping. Each is a number, or an array over water values."""

    gain: Floats
    loss: Floats
    pumping: Floats

    @classmethod
    def of(cls, prices: Floats, water_value: Floats | float, efficiency: float) -> "Margins":
        ranked = np.sort(prices)
        sums = np.concatenate([[0.0], ranked.cumsum()])

        def below(level: Floats | float) -> Floats:
            hours = np.searchsorted(ranked, level)
            return np.asarray(hours * level - sums[hours])

        loss = below(water_value)
        return cls(
            loss + sums[-1] - len(ranked) * water_value, loss, below(efficiency * water_value)
        )


def pool_profit(plant: Plant, margins: Margins, reserve: float = 0.0) -> Floats:
    """A week's sales less the value of the water used.

    To hold reserve, the plant runs all week between minimum + reserve and capacity - reserve,
    and cannot pump.
    """
    if not reserve:
        return plant.capacity * margins.gain + plant.pump * margins.pumping
    return (plant.capacity - reserve) * margins.gain - (plant.minimum + reserve) * margins.loss


def reservoir_worth(
    plant: Plant,
    prices: Floats,
    inflows: Floats,
    price_factors: Sequence[float] = (1.0,),
    reserve_price: float = 0.0,
) -> tuple[Floats, Floats]:
    """Levels of the reservoir, and the expected profit from each over the weeks to come.

    This is stochastic dynamic programming by weeks. `prices` has a row of hours for each
    week, and `inflows` a row of equally likely MWh. Each week draws an inflow and a factor on its
    prices, and then chooses its release and whether to sell reserve. The reservoir's limits hold
    at the end of each week, and what remains after the last is worth nothing.

    A week is solved through its dual: at the right water value, the week's best profit and the
    best level to leave use exactly the water at hand. That is exact without reserve. With it, it
    lets a plant sell reserve for part of a week.
    """
    levels = np.linspace(0, plant.reservoir, _LEVELS)
    worth = np.zeros(_LEVELS)
    for hours, inflow in zip(prices[::-1], inflows[::-1], strict=True):
        at_hand, slopes = levels[:, None] + inflow, np.diff(worth) / np.diff(levels)
        expected = np.zeros(_LEVELS)
        for factor in price_factors:
            week = factor * hours
            dearest = max(week.max() / plant.efficiency, slopes.max(), 0) + 2 * reserve_price + 1
            kinks = np.concatenate([[0, dearest], week, week / plant.efficiency, slopes])
            values = np.unique(kinks.clip(0).round(6))  # of water, between which all is linear

            margins = Margins.of(week, values, plant.efficiency)
            profit = pool_profit(plant, margins)
            if reserve_price:
                fee = reserve_price * plant.reserve * len(week)
                profit = np.maximum(profit, pool_profit(plant, margins, plant.reserve) + fee)
            kept = np.searchsorted(-slopes, -values)  # the level beyond which water is worth less
            dual = profit + worth[kept] - values * levels[kept]

            used = np.minimum.accumulate(-np.diff(dual) / np.diff(values))  # as the value rises
            chosen = np.searchsorted(-used, -at_hand)
            expected += (dual[chosen] + values[chosen] * at_hand).mean(axis=1)
        worth = expected / len(price_factors)
    return levels, worth


def water_value(levels: Floats, worth: Floats, level: float) -> float:
    """The worth of one more MWh in the reservoir."""
    middles = (levels[1:] + levels[:-1]) / 2
    return float(np.interp(level, middles, np.diff(worth) / np.diff(levels)))
