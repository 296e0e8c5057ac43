"""What a SOURCE names: a built-in study, a scenario file, a case, a PyPSA network or a dict."""

import io
import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

from ruamel.yaml import YAML

from actors.settings import suggest
from scenarios import limits
from scenarios.inputs import Inputs
from scenarios.matpower import read_case
from scenarios.networks.conversion import convert
from scenarios.networks.reading import is_network_file, read_network
from scenarios.places import Fields, InputError
from scenarios.yaml_text import parse_file

Location = str | PathLike[str]


class Network(Protocol):
    """A `pypsa.Network`."""

    @property
    def snapshots(self) -> Any: ...


Source = Location | Mapping[str, Any] | Network
_MANY_AGENTS = 50
SCENARIO_FILE = "scenario.yaml"
STUDIES = Path(__file__).parent / "studies"


def studies() -> dict[str, Path]:
    """The built-in studies' files, by name."""
    return {path.stem: path for path in sorted(STUDIES.glob("*/*.yaml"))}


def find(source: Location) -> Path:
    """The file that a source names. A folder that `init` wrote wins over a study of its name."""
    if (
        isinstance(source, str)
        and source in studies()
        and not Path(source, SCENARIO_FILE).is_file()
    ):
        return studies()[source]
    path = Path(source).expanduser()
    if path.is_dir() and (path / SCENARIO_FILE).is_file():
        return path / SCENARIO_FILE
    if path.is_dir() and not is_network_file(path):
        raise InputError(f"{path}: this is a folder. Name the scenario file in it.")
    if not path.exists():
        bare = not path.suffix and len(path.parts) == 1
        what = (
            f" or built-in study. {suggest(str(source), studies())}"
            if bare
            else ". Check the path."
        )
        raise InputError(f"{source}: there is no such file{what}")
    return path


def namesakes(source: Location) -> list[str]:
    """A note, if the source names both a built-in study and something of the user's."""
    path = Path(source)
    if not (isinstance(source, str) and source in studies()):
        return []
    if (path / SCENARIO_FILE).is_file():
        return [f"'{source}' is both a folder here and a built-in study. The folder is used."]
    if path.is_file() or any(path.glob("*.y*ml")):
        mend = f"To use yours, give the path of its file, starting with ./{source}"
        return [f"'{source}' is both here and a built-in study. The study is used. {mend}"]
    return []


def is_case(path: Path) -> bool:
    return path.suffix.lower() == ".m"


def read_document(path: Path, inputs: Inputs) -> Fields:
    """A source's settings as they were written, not yet checked."""
    if is_network_file(path):
        return network_document(read_network(path), str(path), inputs, is_ours=True)
    if not is_case(path):
        limits.check_size(str(path), path.stat().st_size, limits.SCENARIO_BYTES)
    text, _ = inputs.text(path)
    if is_case(path):
        return read_case(text, str(path), inputs.notes).document()
    if path.suffix.lower() == ".json":
        text = text.replace("\t", " ")  # JSON may be indented with tabs, which YAML forbids
    document = parse_file(text, str(path))
    if not isinstance(document, Fields):
        raise InputError(
            f"{path}: this is not a scenario, which is a mapping with a list of `agents`. "
            "`bidwire init two-node-duopoly DIR` writes one to start from."
        )
    check_counts(document.get("agents"))
    return document


def network_document(network: Network, name: str, inputs: Inputs, is_ours: bool = False) -> Fields:
    """The scenario and the tables that it becomes are the run's inputs."""
    document, tables = convert(network, name, inputs.notes, is_ours)
    inputs.keep(SCENARIO_FILE, as_yaml(document))
    for file, data in tables.items():
        inputs.made(file, data)
    return Fields(name, document)


def check_counts(entries: object) -> None:
    """Too many agents are refused before the first population is spelled out."""
    total = 0
    for entry in entries if isinstance(entries, list) else ():
        if isinstance(entry, Fields):
            with suppress(ValueError):  # checking the entry will say what is wrong with it
                total += int(str(entry.get("count", 1)))
            limits.check_agents(entry.place_of("count"), total)


def describe_studies() -> dict[str, str]:
    return {
        name: read_document(path, Inputs(path.parent))["description"]
        for name, path in studies().items()
    }


def as_yaml(document: dict[str, Any], beside: Collection[str] = ()) -> bytes:
    """`beside` are the paths of files that will lie in the same folder as it."""

    def near(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: near(item) for key, item in value.items()}
        is_there = isinstance(value, str) and value.partition(":")[0] in beside
        return (
            list(map(near, value))
            if isinstance(value, list)
            else value.partition("/")[2]
            if is_there
            else value
        )

    if len(document["agents"]) > _MANY_AGENTS:  # JSON is YAML too, and far quicker to write
        return json.dumps(near(document), indent=1).encode()
    yaml, stream = YAML(), io.BytesIO()
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.dump(near(document), stream)
    return stream.getvalue()
