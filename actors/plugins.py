"""Users' own code, which travels with a run so that a worker needs no file."""

import linecache
import pickle
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, Generic, NamedTuple, TypeVar

import cloudpickle

Content = TypeVar("Content")


class Source(NamedTuple):
    file: str
    text: str


@dataclass
class Code:
    """The files that a scenario names, and the modules of the classes that it was handed."""

    sources: dict[str, Source] = field(default_factory=dict)  # by the name of their module
    by_value: set[str] = field(default_factory=set)


class _Shipped(MetaPathFinder, Loader):
    """Lets `import` find a module by its text."""

    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self.sources else None

    def exec_module(self, module: ModuleType) -> None:
        file, text = self.sources[module.__name__]
        module.__file__ = file
        linecache.cache[file] = len(text), None, text.splitlines(keepends=True), file  # tracebacks
        exec(compile(text, file, "exec"), vars(module))


_SHIPPED = _Shipped()


def install(sources: Mapping[str, Source]) -> None:
    """Make them importable. One whose text has changed runs again, so that an edit takes effect."""
    if sources and _SHIPPED not in sys.meta_path:
        sys.meta_path.insert(0, _SHIPPED)
    is_changed = any(
        _SHIPPED.sources.get(name, Source("", "\0")).text != source.text
        for name, source in sources.items()
    )
    for name in sources if is_changed else ():
        sys.modules.pop(name, None)
    _SHIPPED.sources.update(sources)


def dumps(content: object, by_value: Collection[str] = ()) -> bytes:
    """Pickle it. Classes of the modules `by_value`, or of no module, are sent whole."""
    if not by_value:
        try:
            return pickle.dumps(content, pickle.HIGHEST_PROTOCOL)
        except (pickle.PicklingError, AttributeError):
            pass
    known = cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in by_value if name in sys.modules and name not in known]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(content))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


class Parcel(Generic[Content]):
    """Something for another process, with the code whose classes it may hold."""

    def __init__(self, content: Content, code: Code) -> None:
        self._packed, self._sources = dumps(content, code.by_value), code.sources

    def open(self) -> Content:
        install(self._sources)
        content: Content = pickle.loads(self._packed)
        return content
