"""YAML to plain data, with line numbers.

Every scalar stays the text that was written, and the schema decides what it means. So a
node called NO, 007 or 1.10 keeps its name, and no tag can build a Python object.
"""

import warnings
from collections.abc import Callable
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.composer import MaxDepthExceededError
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from scenarios import limits
from scenarios.places import Fields, InputError

_NULLS = ("", "~", "null", "Null", "NULL")
_TOO_DEEP = (
    f"the YAML is nested more than {limits.NESTING} levels deep, or an alias contains itself. Use "
    "fewer levels."
)


def parse_file(text: str, name: str) -> Any:
    return _parse(text, lambda line: f"{name}, line {line + 1}")


def parse_value(text: str, place: str) -> Any:
    """A value from the command line or from a table's cell."""
    return _parse(text, lambda _: place)


def _parse(text: str, place: Callable[[int], str]) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # of reused anchors, which are legal
            yaml = YAML(typ="safe", pure=True)
            yaml.max_depth = limits.NESTING
            node = yaml.compose(text)
        if node is None:
            return None
        _Measure(place).size(node, 1)
        return _Converter(place).convert(node)
    except MaxDepthExceededError as error:
        raise InputError(f"{place(error.problem_mark.line)}: {_TOO_DEEP}") from None
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        began = error.context_mark
        since = f", in what starts on line {began.line + 1}" if began and began.line else ""
        raise InputError(
            f"{place(mark.line)}: this is not valid YAML: {error.problem}{since}. "
            "Check the colons, brackets and quotes, and indent with spaces."
        ) from None
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:
        reason = str(error).partition("\n")[0]
        line = text.count("\n", 0, getattr(error, "position", 0))
        raise InputError(f"{place(line)}: this is not valid YAML 1.2: {reason}.") from None


class _Measure:
    """Holds what aliases stand for to the limits, without spelling it out."""

    def __init__(self, place: Callable[[int], str]) -> None:
        self._place = place
        self._known: dict[int, tuple[int, int]] = {}
        self._repeats = 0

    def size(self, node: Node, level: int) -> tuple[int, int]:
        """How many values a node holds, and how deep they go."""
        values, depth = self._known.get(id(node), (0, 1))
        if level + depth - 1 > limits.NESTING:
            raise InputError(f"{self._place(node.start_mark.line)}: {_TOO_DEEP}")
        self._repeats += values
        if self._repeats > limits.REPEATS:
            raise InputError(
                f"{self._place(node.start_mark.line)}: aliases repeat too much: more than "
                f"{limits.REPEATS:,} values. Use a `count` or a `table`."
            )
        if not values:
            inner = [] if isinstance(node, ScalarNode) else node.value
            if isinstance(node, MappingNode):
                inner = [value for _, value in inner]
            sizes = [self.size(item, level + 1) for item in inner]
            values = 1 + sum(count for count, _ in sizes)
            depth = 1 + max((deep for _, deep in sizes), default=0)
            self._known[id(node)] = values, depth
        return values, depth


class _Converter:
    def __init__(self, place: Callable[[int], str]) -> None:
        self._place = place

    def convert(self, node: Node) -> Any:
        place = self._place(node.start_mark.line)
        if isinstance(node, MappingNode):
            return self._mapping(node, place)
        if isinstance(node, SequenceNode):
            return [self.convert(item) for item in node.value]
        return None if not node.style and node.value in _NULLS else node.value  # type: ignore[attr-defined]

    def _mapping(self, node: MappingNode, place: str) -> Fields:
        fields, merged = Fields(place), []
        for key, value in node.value:
            at = self._place(key.start_mark.line)
            if not isinstance(key, ScalarNode):
                raise InputError(f"{at}: a key must be a plain name.")
            if key.value in fields:
                raise InputError(f"{at}: '{key.value}' is given twice. Remove one.")
            content = self.convert(value)
            if key.value == "<<":
                merged += content if isinstance(content, list) else [content]
            else:
                fields.put(key.value, content, at)
        for other in merged:
            if not isinstance(other, Fields):
                raise InputError(f"{place}: '<<' must merge a mapping, as in `<<: *defaults`.")
            for name in other:
                if name not in fields:
                    fields.put(name, other[name], other.place_of(name))
        return fields
