"""An editable copy of a source, as YAML and tables."""

from pathlib import Path

from scenarios import sources
from scenarios.loader import load_scenario
from scenarios.matpower import Case, read_case
from scenarios.networks.reading import is_network_file
from scenarios.schema import VERSION, Scenario
from scenarios.sources import SCENARIO_FILE
from scenarios.tables.writing import as_csv
from scenarios.text import decode


def editable_files(source: sources.Location) -> dict[str, bytes]:
    """The content of each file of the copy, by its path."""
    scenario, path = load_scenario(source), sources.find(source)
    original = next(iter(scenario.inputs.values()))
    if is_network_file(path):
        return {Path(copy).name: data for copy, data in scenario.inputs.items()}
    if sources.is_case(path):
        return _from_case(read_case(decode(original, str(path), []), str(path), []))
    tables = {name: scenario.inputs[copy] for name, copy in scenario.references.items()}
    if all(_stays_inside(name) for name in tables) and path.suffix.lower() != ".json":
        return {SCENARIO_FILE: original, **tables}  # as it is, with its comments
    return _from_resolved(scenario)


def _stays_inside(name: str) -> bool:
    return not Path(name).is_absolute() and ".." not in name and "\\" not in name


def _from_resolved(scenario: Scenario) -> dict[str, bytes]:
    tables = {copy: scenario.inputs[copy] for copy in scenario.references.values()}
    return {SCENARIO_FILE: sources.as_yaml(scenario.resolved), **tables}


def _from_case(case: Case) -> dict[str, bytes]:
    tables = {f"{name}.csv": rows for name, (_, rows) in case.populations.items()}
    agents = [dict(case.iso)]
    for key, rows in case.branches.items():
        tables[f"{key}.csv"], agents[0][key] = rows, {"file": f"{key}.csv"}
    agents += [shared | {"table": f"{name}.csv"} for name, (shared, _) in case.populations.items()]
    header = {"version": VERSION, "description": case.description, "rounds": 1, "seed": 1}
    files = {name: as_csv(rows) for name, rows in tables.items()}
    return {SCENARIO_FILE: sources.as_yaml(header | {"agents": agents}), **files}
