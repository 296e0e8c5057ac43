"""YAML to plain data, with line numbers.

Every scalar stays the text that was written, and the schema decides what it means. So a
node called NO, 007 or 1.10 keeps its name, and no tag can build a Python object.
"""

import warnings
from collections.abc import Callable
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from scenarios.places import Fields, InputError

_NULLS = ("", "~", "null", "Null", "NULL")
_MOST_REPEATS = 1_000_000


def parse_file(text: str, name: str) -> Any:
    return _parse(text, lambda line: f"{name}, line {line + 1}")


def parse_value(text: str, place: str) -> Any:
    """A value from the command line or from a table's cell."""
    return _parse(text, lambda _: place)


def _parse(text: str, place: Callable[[int], str]) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # of reused anchors, which are legal
            node = YAML(typ="safe", pure=True).compose(text)
        return None if node is None else _Converter(place).convert(node)
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        began = error.context_mark
        since = f", in what starts on line {began.line + 1}" if began and began.line else ""
        raise InputError(
            f"{place(mark.line)}: this is not valid YAML: {error.problem}{since}. "
            "Check the colons, brackets and quotes, and indent with spaces."
        ) from None
    except (YAMLError, AssertionError, ValueError) as error:
        reason = str(error).partition("\n")[0]
        line = text.count("\n", 0, getattr(error, "position", 0))
        raise InputError(f"{place(line)}: this is not valid YAML 1.2: {reason}.") from None
    except RecursionError:
        raise InputError(f"{place(0)}: it nests too deeply, or an alias holds itself.") from None


class _Converter:
    def __init__(self, place: Callable[[int], str]) -> None:
        self._place = place
        self._seen: set[int] = set()
        self._repeats = 0

    def convert(self, node: Node) -> Any:
        place = self._place(node.start_mark.line)
        self._repeats += id(node) in self._seen
        self._seen.add(id(node))
        if self._repeats > _MOST_REPEATS:
            raise InputError(f"{place}: aliases repeat too much. Use a `count` or a `table`.")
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
