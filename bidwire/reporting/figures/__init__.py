"""The sections that any run's report can have. Each market adds its own, in `bidwire/markets/`."""

from bidwire import markets
from bidwire.reporting.figures import (
    curves,
    declared,
    dispatch,
    equilibrium,
    grid,
    learning,
    messages,
    outcome,
    prices,
    procurement,
    setup,
    stores,
)
from bidwire.reporting.parts import Section
from bidwire.reporting.run_view import RunView

SECTIONS = {  # by their place on the page
    20: outcome.section,
    22: declared.section,
    24: equilibrium.section,
    30: prices.section,
    34: dispatch.section,
    40: learning.section,
    44: procurement.section,
    46: stores.section,
    50: curves.section,
    60: grid.section,
    70: messages.section,
    90: setup.section,
}


def sections(run: RunView) -> list[Section]:
    """A section without parts is left out."""
    tables = [SECTIONS, *(m.SECTIONS for m in markets.parts("figures", run.reader.kinds_in_use))]
    placed = sorted((item for table in tables for item in table.items()), key=lambda item: item[0])
    return [section for _, make in placed if (section := make(run)).parts]
