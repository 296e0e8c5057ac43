"""Changes to a scenario from outside it: `--set PATH=VALUE`."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

from actors.kinds import LATER
from actors.settings import RowsFile, SettingError, suggest
from scenarios.frames import plain
from scenarios.inputs import Inputs
from scenarios.places import Fields, InputError
from scenarios.plugins import split
from scenarios.yaml_text import parse_value

_CHOICES = ("strategy", "protocol", "forecast")


class Override(NamedTuple):
    path: str
    value: Any
    place: str

    @classmethod
    def parse(cls, text: str) -> "Override":
        """From `--set PATH=VALUE`."""
        path, equals, value = text.partition("=")
        if not equals or not path.strip():
            raise InputError(f"--set {text}: write PATH=VALUE, as in iso.price_cap=50.")
        return cls(path.strip(), parse_value(value, f"--set {text}"), f"--set {text}")

    @classmethod
    def parse_choices(cls, texts: Sequence[str]) -> dict[str, list["Override"]]:
        """From each `--vary PATH=A,B,C`, by path."""
        choices: dict[str, list[Override]] = {}
        for text in texts:
            path, _, values = (part.strip() for part in text.partition("="))
            if not path or not values:
                raise InputError(f"--vary {text}: write PATH=A,B,C, as in iso.price_cap=40,50.")
            if path in choices:
                raise InputError(f"--vary {text}: '{path}' is varied twice. Join the two lists.")
            place = f"--vary {text}"
            choices[path] = [cls(path, value, place) for value in parse_value(f"[{values}]", place)]
        return choices

    @classmethod
    def each(cls, values: Mapping[str, Any], **top: int | None) -> list["Override"]:
        """From a program's `set`, and then from each top-level setting that is given."""
        values = {**values, **{key: value for key, value in top.items() if value is not None}}
        return [cls(path, value, f"set {path}={_brief(value)}") for path, value in values.items()]

    def keys_for(self, *names: str) -> list[str] | None:
        """The keys that follow the path's agent, if that matches one of `names`."""
        parts = self.path.split(".")
        for cut in range(len(parts) - 1, 0, -1):  # an id may hold dots
            pattern = ".".join(parts[:cut])
            if pattern in names or (cut == 1 and any(fnmatchcase(n, pattern) for n in names)):
                return parts[cut:]
        return None

    def names(self, agent: str) -> bool:
        """Whether the path starts with that very id, and not with a pattern."""
        return self.path.startswith(f"{agent}.")

    def applied(self, target: Any, keys: Sequence[str], inputs: Inputs, name: str = "") -> Any:
        """A copy of `target`, the setting `name`, with the value at `keys`."""
        if not keys:
            try:
                return with_files(self.value, name, self.place, inputs, self.path)
            except SettingError as error:
                raise InputError(f"{self.place}: {error}.") from None
        key, rest = keys[0], keys[1:]
        if rest and isinstance(target, dict) and _is_table(target):  # one of its rows
            with suppress(ValueError):  # checking the scenario will say what is wrong with it
                target = inputs.rows(target, "from" if name in ("lines", "links") else "id", None)
        if isinstance(target, list):
            place = self._place_in(target, key)
            return [
                self.applied(v, rest, inputs) if k == place else v for k, v in enumerate(target)
            ]
        if isinstance(target, str) and {*_CHOICES, LATER} & set(self.path.split(".")):
            target = {"kind": target}  # a kind that was written bare
        if isinstance(target, str | int | float) and name == "forecast_error":
            target = {"size": target}
        changed = Fields(
            getattr(target, "place", self.place), target if isinstance(target, dict) else {}
        )
        changed.put(
            key, self.applied(changed.get(key), rest, inputs, _setting(key, name)), self.place
        )
        return changed

    def _place_in(self, items: list[Any], key: str) -> int:
        """An item is named by its id, a line also as from-to, and any by its number."""
        names = [_name_of(item) for item in items]
        if names.count(key) == 1:
            return names.index(key)
        if key.isdecimal() and int(key) < len(items):
            return int(key)
        mend = f" {suggest(key, filter(None, names))}" if any(names) and key not in names else ""
        raise InputError(
            f"{self.place}: '{key}' does not identify exactly one item of that list.{mend} You "
            f"can also give the item's position, from 0 to {len(items) - 1}."
        )


def _setting(key: str, parent: str) -> str:
    """What a key stands for: under the later markets, each id names a strategy."""
    return "strategy" if parent == LATER else key


def _is_table(target: dict[str, Any]) -> bool:
    return "file" in target and target.keys() <= RowsFile.model_fields.keys()


def _name_of(item: Any) -> str | None:
    if isinstance(item, dict) and not item.get("id") and {"from", "to"} <= item.keys():
        return f"{item['from']}-{item['to']}"
    return str(item["id"]) if isinstance(item, dict) and "id" in item else None


def _brief(value: Any) -> str:
    text = str(value)
    return text if len(text) < 200 and "\n" not in text else f"a {type(value).__name__}"


def with_files(value: Any, key: str, place: str, inputs: Inputs, path: str = "") -> Any:
    """What a program or a command line gave for the setting `key`, as a scenario file would."""
    given = plain(value, path.split(".") if path else [], place, inputs.given)
    return _from_here(given, key, inputs)


def _from_here(value: Any, key: str, inputs: Inputs) -> Any:
    """A file named outside the scenario is looked for in the working folder first."""
    if isinstance(value, dict):
        value.update(
            {name: _from_here(item, _setting(name, key), inputs) for name, item in value.items()}
        )
        return value
    if isinstance(value, list) and key == "agents":
        return [_from_here(item, "", inputs) for item in value]
    if key in ("file", "table", "learned", "orders") and isinstance(value, str | Path):
        is_file = value not in inputs.copies and Path(value).exists()
        return str(Path(value).absolute() if is_file else value)
    if key in (*_CHOICES, "kind"):
        if isinstance(value, type):
            return inputs.handed(value)
        if (named := split(value)) and Path(named[0]).is_file():
            return f"{Path(named[0]).absolute()}:{named[1]}"
    return value
