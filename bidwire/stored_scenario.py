"""A result folder's scenario, ready to run again. Unlike reading it, this can run its code."""

from bidwire.storage.files import MANIFEST
from bidwire.storage.reader import Reader
from scenarios.inputs import Inputs
from scenarios.loader import check_scenario
from scenarios.places import Fields
from scenarios.schema import Scenario


def stored_scenario(reader: Reader, runs_code: bool = True) -> Scenario:
    document = Fields(str(reader.folder / MANIFEST), reader.manifest["scenario"])
    inputs = Inputs(reader.folder, runs_code=runs_code, is_stored=True)
    return check_scenario(reader.manifest["name"], document, inputs)
