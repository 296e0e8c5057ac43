"""Data that remembers where it was written, so that an error can point there."""

from collections.abc import Iterable
from typing import Any


class InputError(Exception):
    """What the user gave cannot be used. The message names the place and the mend."""


class Fields(dict[str, Any]):
    """A mapping with its own place, and the place of each key."""

    def __init__(self, place: str, values: Any = ()) -> None:
        super().__init__(values)
        self.place = place
        self.places: dict[str, str] = dict(getattr(values, "places", {}))
        self.rows: list[Fields] = []  # of the table that it refers to, once that is read

    def put(self, key: str, value: Any, place: str) -> None:
        self[key], self.places[key] = value, place

    def place_of(self, key: str) -> str:
        return self.places.get(key, self.place)

    def without(self, *keys: str) -> "Fields":
        rest = Fields(self.place, self)
        for key in keys:
            rest.pop(key, None)
        return rest


def locate(root: Fields, path: Iterable[str | int]) -> str:
    """The place nearest to the end of `path`."""
    place = root.place
    value: Any = root
    for key in path:
        parent: Any = value.rows if isinstance(value, Fields) and isinstance(key, int) else value
        try:
            value = parent[key]
        except (KeyError, IndexError, TypeError):
            break
        if isinstance(parent, Fields):
            place = parent.place_of(str(key))
        elif isinstance(value, Fields):
            place = value.place
    return place
