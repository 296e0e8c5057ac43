"""PyPSA reads its own files, and works out the impedances."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.places import InputError

NEEDS_EXTRA = "reading a PyPSA network needs an extra: pip install '.[pypsa]'"
_GRID = ("Bus", "LineType", "TransformerType", "Line", "Transformer")


def is_network(source: object) -> bool:
    """Whether it is one of PyPSA's objects, which can be told without importing PyPSA."""
    return any(cls.__module__.startswith("pypsa.") for cls in type(source).__mro__)


def is_network_file(path: Path) -> bool:
    return (path / "buses.csv").is_file() if path.is_dir() else path.suffix.lower() == ".nc"


def read_network(path: Path) -> Any:
    if not find_spec("pypsa"):
        raise InputError(f"{path}: {NEEDS_EXTRA}")
    with quiet_pypsa() as pypsa:
        try:
            return pypsa.Network(path)
        except Exception as error:  # its readers raise whatever their own libraries do
            first = str(error).strip().partition("\n")[0]
            mend = "Write it again with `export_to_netcdf` or `export_to_csv_folder`."
            raise InputError(
                f"{path}: PyPSA cannot read this as a network ({first}). {mend}"
            ) from None


def active(network: Any, component: str) -> pd.DataFrame:
    static: pd.DataFrame = network.components[component].static
    return static[static["active"].astype(bool)] if "active" in static else static


def by_snapshot(network: Any, component: str, attribute: str) -> pd.DataFrame:
    """A column for each active item, whether or not the attribute varies."""
    own, static = network.components[component], active(network, component)
    values = static[attribute].to_numpy(float)[None].repeat(len(network.snapshots), axis=0)
    if attribute in own.dynamic:
        series = own.dynamic[attribute].reindex(network.snapshots)
        places = static.index.get_indexer(series.columns)
        values[:, places[places >= 0]] = series.to_numpy(float)[:, places >= 0]
    return pd.DataFrame(values, network.snapshots, static.index)


def branches(network: Any, is_ours: bool) -> dict[str, pd.DataFrame]:
    """The lines and the transformers, with what follows from their types, and their `reactance`.

    That is per unit of 1 MVA. In a DC grid, the resistance takes its place.
    """
    with quiet_pypsa() as pypsa:
        grid = network if is_ours else pypsa.Network()  # the user's own network stays as it is
        for name in () if is_ours else _GRID:
            static = network.components[name].static
            known = static.columns.intersection(grid.components[name].static.columns)
            if len(static):
                grid.add(name, static.index, overwrite=True, **dict(static[known].items()))
        grid.calculate_dependent_values()
    found = {}
    for name in "Line", "Transformer":
        own = active(grid, name)
        is_ac = own["bus0"].map(grid.components["Bus"].static["carrier"]) == "AC"
        found[name] = own.assign(reactance=own["x_pu_eff"].where(is_ac, own["r_pu_eff"]))
    return found


@contextmanager
def quiet_pypsa() -> Iterator[Any]:
    """Left alone, PyPSA sets up the program's logging, and asks the internet for a new version."""
    root, handler, log = logging.getLogger(), logging.NullHandler(), logging.getLogger("pypsa")
    level = log.level
    root.addHandler(handler)
    log.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            import pypsa

            with pypsa.option_context("general.allow_network_requests", False):
                yield pypsa
    finally:
        root.removeHandler(handler)
        log.setLevel(level)
