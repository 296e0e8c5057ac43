"""The users' classes that a scenario names as `file.py:Class`, or that it was handed."""

import ast
import hashlib
import sys
import sysconfig
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from actors import kinds
from actors.moved import stored_class
from actors.plugins import Code, Source, dumps, install
from actors.settings import SettingError, suggest
from protocols.message import Message
from scenarios.places import InputError

_LIBRARIES = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]


def split(kind: object) -> tuple[str, str] | None:
    """The file and the class that a kind names, if it names a file."""
    file, _, name = str(kind).rpartition(":")
    return (file, name) if file.endswith((".py", ".pickle")) else None


class Plugins:
    """`read` gives a file's path, its bytes and text, and where its copy goes."""

    def __init__(self, read: Callable[[str], tuple[Path, bytes, str, str]]) -> None:
        self.code = Code()
        self._read = read
        self._handed: dict[str, ModuleType] = {}  # the modules of handed classes, by name
        self._modules: dict[Path, str] = {}  # by file, however its path was written
        self._found: dict[str, tuple[type, str]] = {}

    def hand(self, cls: type, keep: Callable[[str, bytes], str]) -> str:
        """A kind for a class from a script. `keep` stores it with the results, for resuming."""
        for kind, (known, _) in self._found.items():
            if known is cls:
                return kind
        self.code.by_value |= _local_modules(cls)
        self._handed |= {name: sys.modules[name] for name in self.code.by_value & set(sys.modules)}
        try:
            packed = dumps(cls, Code(by_value=self.code.by_value))
        except Exception as error:
            fault = f"{cls.__name__} cannot be sent to a worker: {error}"
            raise SettingError(
                f"{fault}. Keep objects that cannot be pickled out of the class and its module's "
                "globals"
            ) from None
        kind = f"{keep(f'{cls.__name__}.pickle', packed)}:{cls.__name__}"
        self._found[kind] = cls, kind
        return kind

    def find(self, kind: str) -> tuple[type, str] | None:
        """The class, and its kind as a result folder has it. `None` if it names no file."""
        if kind not in self._found and (named := split(kind)):
            self._found[kind] = self._load(*named)
        if kind.endswith(".py"):
            raise SettingError(f"name the class too, as in {kind}:MyClass", "kind")
        return self._found.get(kind)

    def check_loaded_once(self) -> None:
        """A file that a script has imported runs anew when it is named, and so do its messages."""
        for _, module in sorted(self._handed.items()):
            file = Path(getattr(module, "__file__", None) or "").resolve()
            if file in self._modules and _has_messages(module):
                raise InputError(
                    f"{file}: the scenario names this file, and a class that you passed from "
                    "Python also imports it, so its message types would be defined twice. Either "
                    "name all your classes by file, or pass them all as classes."
                )

    def _load(self, file: str, name: str) -> tuple[type, str]:
        path, data, text, copy = self._read(file)
        module = "" if path.suffix == ".pickle" else self._ship(file, Source(str(path), text))
        try:
            defined = vars(import_module(module)) if module else {name: stored_class(data)}
        except (Exception, SystemExit) as error:
            fault = fault_in(error, str(path), self.code.sources)
            if isinstance(error, ModuleNotFoundError):
                fault += (
                    ". The file can import only installed packages and the .py files in its own "
                    "folder"
                )
            raise SettingError(fault, "kind") from None
        if not isinstance(defined.get(name), type):
            own = [k for k, v in defined.items() if getattr(v, "__module__", "") == module]
            raise SettingError(f"{path} has no class '{name}'. {suggest(name, own)}", "kind")
        return defined[name], f"{copy}:{name}"

    def _ship(self, file: str, source: Source) -> str:
        """Make a file importable, with those beside it that it imports. Each runs only once."""
        sources = self.code.sources
        if (own := Path(source.file).resolve()) not in self._modules:
            name = f"bidwire_user_{hashlib.sha256(source.text.encode()).hexdigest()[:16]}"
            self._add(name, source)
        for name in (waiting := _imports(source.text)):  # grows as it is walked
            if _is_installed(name) or not Path(source.file).with_name(f"{name}.py").is_file():
                continue
            path, _, text, copy = self._read(str(Path(file).with_name(f"{name}.py")))
            if Path(copy).stem != name:  # a result folder keeps all files side by side
                fault = f"{path} is imported as '{name}', and another file has that name too"
                raise SettingError(f"{fault}. Rename one", "kind")
            if name not in sources:
                if other := self._modules.get(path.resolve()):
                    text = f"import sys, {other}; sys.modules[__name__] = {other}"
                self._add(name, Source(str(path), text))
                waiting += _imports(text)
        return self._modules[own]

    def _add(self, name: str, source: Source) -> None:
        self._modules.setdefault(Path(source.file).resolve(), name)
        if name not in self.code.sources:
            install({name: self.code.sources.setdefault(name, source)})


def _has_messages(module: ModuleType) -> bool:
    classes = (cls for cls in vars(module).values() if isinstance(cls, type))
    return any(issubclass(cls, Message) and cls.__module__ == module.__name__ for cls in classes)


def _is_installed(name: str) -> bool:
    is_known = name in sys.stdlib_module_names or name in kinds.PACKAGES
    return is_known or PathFinder.find_spec(name, _LIBRARIES) is not None


def fault_in(error: BaseException, file: str, sources: dict[str, Source]) -> str:
    """An exception in the user's code, with its place."""
    files = {file, *(source.file for source in sources.values())}
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in files]
    last: Any = error if isinstance(error, SyntaxError) else frames[-1] if frames else None
    place = f"{last.filename}, line {last.lineno}" if last else file
    return f"{place}: {type(error).__name__}: {error}. Correct that {'line' if last else 'file'}"


def _imports(text: str) -> list[str]:
    names: list[str] = []
    with suppress(SyntaxError, ValueError, RecursionError):  # running it will say what is wrong
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and node.module:
                names.append(node.module)
    return [name for name in names if "." not in name]


def _local_modules(cls: type) -> set[str]:
    """Those that a worker cannot import: the ones in the class's folder, or the script's."""
    homes = (getattr(sys.modules.get(n), "__file__", None) for n in (cls.__module__, "__main__"))
    folders = {Path.cwd(), *(Path(home).absolute().parent for home in homes if home)}
    local = {"__main__"}
    for name, module in list(sys.modules.items()):
        top = sys.modules.get(name.partition(".")[0])
        if not (file := vars(top).get("__file__") if hasattr(top, "__dict__") else None):
            continue
        folder = Path(file).parents[1 if file.endswith("__init__.py") else 0]
        is_installed = any(map(folder.is_relative_to, _LIBRARIES)) or "-packages" in folder.name
        is_ours = name.partition(".")[0] in kinds.PACKAGES
        if folder in folders and not is_installed and not is_ours and module.__name__ == name:
            local.add(name)
    return local
