"""A user's strategy is shown copies, so that nothing it does to them reaches anyone's books."""

from copy import copy, deepcopy
from typing import Any, TypeVar

from actors.participants.assets.curve import Curve
from actors.participants.assets.portfolio import Portfolio
from protocols.message import Message

Shown = TypeVar("Shown")


def shown(thing: Shown) -> Shown:
    """A copy of a message or a situation. A frozen message can still be changed through `vars`."""
    copied: Any = thing
    if isinstance(thing, Message):
        copied = copy(thing)
    elif isinstance(thing, Curve):
        copied = Curve.of(thing.spans)
    elif isinstance(thing, Portfolio):
        copied = deepcopy(thing)
    elif isinstance(thing, tuple) and hasattr(thing, "_make"):
        copied = thing._make(map(shown, thing))
    result: Shown = copied
    return result
