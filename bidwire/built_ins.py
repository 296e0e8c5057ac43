"""The built-in classes, for users to derive their own from."""

from typing import Any

from actors import kinds
from actors.settings import SettingError
from scenarios.places import InputError


def built_in(kind: str) -> Any:
    """The class of a built-in agent or learner, by its name in a scenario."""
    try:
        return kinds.find(kind, kinds.AGENTS | kinds.LEARNERS)
    except SettingError as error:
        raise InputError(f"built_in: {error}") from None
