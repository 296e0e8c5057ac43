"""The users' classes that a scenario names as `file.py:Class`, or that it was handed."""

import ast
import hashlib
import pickle
import sys
import sysconfig
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from actors import kinds
from actors.plugins import Code, Source, dumps, install
from actors.settings import SettingError, suggest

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
        self._found: dict[str, tuple[type, str]] = {}

    def hand(self, cls: type, keep: Callable[[str, bytes], str]) -> str:
        """A kind for a class from a script. `keep` stores it with the results, for resuming."""
        for kind, (known, _) in self._found.items():
            if known is cls:
                return kind
        self.code.by_value |= _local_modules(cls)
        try:
            packed = dumps(cls, self.code.by_value)
        except Exception as error:
            fault = f"{cls.__name__} cannot be sent to a worker: {error}"
            raise SettingError(f"{fault}. Keep such objects out of its class and globals") from None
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

    def _load(self, file: str, name: str) -> tuple[type, str]:
        path, data, text, copy = self._read(file)
        sources = {} if path.suffix == ".pickle" else self._with_helpers(file, path, text)
        try:
            if sources:
                install(sources)
            defined = vars(import_module([*sources][-1])) if sources else {name: pickle.loads(data)}
        except (Exception, SystemExit) as error:
            raise SettingError(fault_in(error, str(path), sources), "kind") from None
        self.code.sources |= sources
        if not isinstance(defined.get(name), type):
            own = [k for k, v in defined.items() if getattr(v, "__module__", "") in sources]
            raise SettingError(f"{path} has no class '{name}'. {suggest(name, own)}", "kind")
        return defined[name], f"{copy}:{name}"

    def _with_helpers(self, file: str, path: Path, text: str) -> dict[str, Source]:
        """The files beside it that it imports, and last itself, named by all their text."""
        helpers: dict[str, Source] = {}
        for name in (waiting := _imports(text)):  # grows as it is walked
            is_taken = name in helpers or name in sys.stdlib_module_names or name in kinds.PACKAGES
            if not is_taken and path.with_name(f"{name}.py").is_file():
                beside, _, own, _ = self._read(str(Path(file).with_name(f"{name}.py")))
                helpers[name] = Source(str(beside), own)
                waiting += _imports(own)
        whole = "\0".join([text, *(helper.text for helper in helpers.values())])
        name = f"bidwire_user_{hashlib.sha256(whole.encode()).hexdigest()[:16]}"
        return helpers | {name: Source(str(path), text)}


def fault_in(error: BaseException, file: str, sources: dict[str, Source]) -> str:
    """An exception in the user's code, with its place."""
    files = {file, *(source.file for source in sources.values())}
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in files]
    last: Any = error if isinstance(error, SyntaxError) else frames[-1] if frames else None
    place = f"{last.filename}, line {last.lineno}" if last else file
    return f"{place}: {type(error).__name__}: {error}. Mend that {'line' if last else 'file'}"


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
