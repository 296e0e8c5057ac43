"""Our other packages have everyday names, which a user's own files must not shadow."""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path


def import_siblings() -> None:
    """Import each from beside this package, whatever comes first on the import path."""
    root = Path(__file__).parents[1]
    for name in ("protocols", "solvers", "actors", "scenarios"):
        spec = PathFinder.find_spec(name, [str(root)])
        if spec is None or spec.loader is None or spec.origin is None:
            raise ImportError(f"bidwire's package '{name}' is not in {root}. Install it again.")
        if name not in sys.modules:
            sys.modules[name] = module_from_spec(spec)
            spec.loader.exec_module(sys.modules[name])
        elif Path(sys.modules[name].__file__ or "").resolve() != Path(spec.origin).resolve():
            raise ImportError(
                f"bidwire has a package called '{name}', but {sys.modules[name]!r} "
                "has already been imported under that name. Rename yours."
            )
