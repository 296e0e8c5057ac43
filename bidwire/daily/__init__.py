"""Figures that belong to one kind of market, with a value for each round.

A family is a module with the `TABLE` that it needs, a `TITLE`, its figures' `UNITS`, and a function
`figures(reader, rounds)`. Its metrics are called FAMILY.FIGURE.
"""

from bidwire import traffic
from bidwire.daily import redispatch, reserve, response

FAMILIES = {"response": response, "reserve": reserve, "redispatch": redispatch}

# The title and the units of every family of metrics, with those of the whole run's messages.
TITLES = {family: module.TITLE for family, module in FAMILIES.items()}
TITLES |= {"network": "whole run's messages", "coordination": "without wholesale trade"}
UNITS = {family: module.UNITS for family, module in FAMILIES.items()}
UNITS |= {"network": traffic.UNITS, "coordination": traffic.UNITS}


def label(family: str, figure: str) -> str:
    return f"{figure.removesuffix('_percent').replace('_', ' ')} ({UNITS[family][figure]})"
