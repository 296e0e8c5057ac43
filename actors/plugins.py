"""Users' own code, which travels with a run so that a worker needs no file."""

import linecache
import pickle
import sys
from collections.abc import Mapping
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from io import BytesIO
from pkgutil import resolve_name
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
        if "\n" in text:  # for tracebacks; one line is only another name for a module
            linecache.cache[file] = len(text), None, text.splitlines(keepends=True), file
        exec(compile(text, file, "exec"), vars(module))


_SHIPPED = _Shipped()
_KEPT: ContextVar[list[Any]] = ContextVar("kept")


def install(sources: Mapping[str, Source]) -> None:
    """Make them importable. Each will run afresh, so that nothing is left of an earlier run."""
    if sources and _SHIPPED not in sys.meta_path:
        sys.meta_path.insert(0, _SHIPPED)
    for name in sources:
        sys.modules.pop(name, None)
    _SHIPPED.sources.update(sources)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles a shipped class by its name. With `kept`, all others stay in this process."""

    def __init__(self, file: BytesIO, code: Code, kept: list[Any] | None = None) -> None:
        super().__init__(file)
        self._code, self._kept = code, kept

    def reducer_override(self, thing: Any) -> Any:
        is_class = isinstance(thing, type)
        if is_class and thing.__module__ in self._code.sources and "<" not in thing.__qualname__:
            return resolve_name, (f"{thing.__module__}:{thing.__qualname__}",)
        if is_class and self._kept is not None:
            self._kept.append(thing)
            return _kept_class, (len(self._kept) - 1,)
        return super().reducer_override(thing)


def _kept_class(place: int) -> Any:
    return _KEPT.get()[place]


def dumps(content: object, code: Code | None = None) -> bytes:
    """Pickle it. A class that was handed over, or that no module holds, is sent whole."""
    if code is None or not (code.by_value or code.sources):
        with suppress(pickle.PicklingError, AttributeError):
            return pickle.dumps(content, pickle.HIGHEST_PROTOCOL)
    code, file = code or Code(), BytesIO()
    known = cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[n] for n in code.by_value if n in sys.modules and n not in known]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(file, code).dump(content)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()


def afresh(content: Content, code: Code) -> Content:
    """A copy whose files have run anew, as they would in a worker."""
    if not code.sources:
        return content
    file, token = BytesIO(), _KEPT.set([])
    try:
        _Pickler(file, code, _KEPT.get()).dump(content)
        install(code.sources)
        copy: Content = pickle.loads(file.getvalue())
    finally:
        _KEPT.reset(token)
    return copy


class Pickled(Generic[Content]):
    """Something for another process, with the code whose classes it may hold."""

    def __init__(self, content: Content, code: Code) -> None:
        self._packed, self._sources = dumps(content, code), code.sources

    def open(self) -> Content:
        install(self._sources)
        content: Content = pickle.loads(self._packed)
        return content
