"""What goes into a joint clearing of energy and reserve, and what comes out."""

from typing import NamedTuple


class Offer(NamedTuple):
    """The x-th MW of energy at intercept + slope * x, and reserve at one price."""

    capacity: float
    intercept: float
    slope: float
    reserve_capacity: float
    reserve_price: float
    last_resort: bool = False  # it loses every tie


class Needs(NamedTuple):
    energy: float
    reserve: float


class JointClearing(NamedTuple):
    """The MW of each offer, and the duals of the two needs."""

    energy: list[float]
    reserve: list[float]
    duals: list[float]
