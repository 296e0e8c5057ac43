"""pydantic's findings, as sentences that name the place and the mend."""

from collections.abc import Iterable
from typing import Any

from pydantic import ValidationError

from actors.settings import SettingError, quoted
from scenarios.places import Fields, InputError, locate

_MOST_SHOWN = 8
_RULES = {
    "greater_than_equal": "must be {ge:g} or more",
    "greater_than": "must be more than {gt:g}",
    "less_than_equal": "must be {le:g} or less",
    "less_than": "must be less than {lt:g}",
    "multiple_of": "must be a multiple of {multiple_of:g}",
    "finite_number": "must be a finite number",
    "float_parsing": "must be a plain number, such as 12.5",
    "float_type": "must be a plain number, such as 12.5",
    "int_parsing": "must be a whole number",
    "int_type": "must be a whole number",
    "int_from_float": "must be a whole number",
    "bool_parsing": "must be true or false",
    "string_type": "must be text, in quotes if necessary",
    "literal_error": "must be {expected}",
    "tuple_type": "must be a list, as in [a, b]",
    "list_type": "must be a list, with a dash before each item",
    "too_short": "must have {min_length} or more items",
    "model_type": "must be a group of settings, as in {{name: value}}",
    "dict_type": "must be a group of settings, as in {{name: value}}",
}


def sentence(name: str, error: Any) -> str:
    """One of pydantic's errors about the setting or column `name`, without its place.

    A validator's message that starts with "must" gets `name` as its subject.
    """
    if error["type"] == "missing":
        return f"{name}: this is missing. Add it."
    if error["type"] == "value_error":
        text = str(error["ctx"]["error"])
        text = text if text.endswith((".", "?")) else f"{text}."
        return f"`{name}` {text}" if text.startswith("must ") else f"{name}: {text}"
    template = _RULES.get(error["type"])
    rule = template.format(**error.get("ctx", {})) if template else f"is not valid: {error['msg']}"
    return f"`{name}` {rule}. It is {quoted(error['input'])}."


def problems(error: ValidationError | SettingError, root: Fields, owner: str = "") -> list[str]:
    """A line for each fault that checking `root` found. `owner` is the agent that it describes."""
    if isinstance(error, SettingError):
        as_found = {"type": "value_error", "loc": (), "ctx": {"error": error}}
        found: list[Any] = [as_found]
    else:
        found = error.errors()
    lines, paths = [], list[tuple[str | int, ...]]()
    for one in found:
        path = (*one["loc"], *getattr(one.get("ctx", {}).get("error"), "path", ()))
        if any(earlier[: len(path)] == path for earlier in paths):
            continue  # a list is also "too short" when its only item is wrong
        paths.append(path)
        dotted = ".".join(map(str, [owner, *path] if owner else path))
        lines.append(f"{locate(root, path)}: {sentence(dotted, one)}")
    return lines


def refuse(lines: Iterable[str]) -> None:
    """Raise an `InputError` if there is anything to say."""
    if lines := list(dict.fromkeys(lines)):
        more = [f"... and {len(lines) - _MOST_SHOWN} more."] * (len(lines) > _MOST_SHOWN)
        raise InputError("\n".join(lines[:_MOST_SHOWN] + more))
