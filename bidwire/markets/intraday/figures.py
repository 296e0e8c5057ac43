"""The system's cost. The charts are declared with the market's tables."""

from bidwire.reporting.parts import Listing, Section
from bidwire.reporting.run_view import RunView
from bidwire.summary import family_rows


def section(run: RunView) -> Section:
    rows = family_rows(run.outcome, "system", run.reader)
    note = "The costs of running all assets, of load that went unserved, and of balancing energy."
    listing = Listing(run.outcome.caption().capitalize(), ["figure", "value"], rows)
    return Section("The system's cost", [listing] if rows else [], note)


SECTIONS, SWEEP_SECTIONS = {21: section}, ()
