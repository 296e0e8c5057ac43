"""Regret and market power in the last round."""

from bidwire.analysis import words
from bidwire.analysis.analyzing import analysis, replayable
from bidwire.progress import Progress
from bidwire.reporting.parts import Listing, Section
from bidwire.reporting.run_view import RunView

_TITLE = "Equilibrium and market power"
_MOST_WORK = 600  # bidders squared, times periods: about two seconds


def section(run: RunView) -> Section:
    offers = {name: replayable(run.reader, name) for name in run.reader.members}
    work = [
        len(run.reader.members[name]) ** 2 * (run.reader.clock.periods if own.clears_hourly else 1)
        for name, own in offers.items()
        if own
    ]
    if not work or run.scenario.get("record", "all") != "all":
        return Section(_TITLE, [])
    if sum(work) > _MOST_WORK:
        rows = [["This run is too large to analyse here. `bidwire analyze DIR` does it."]]
        return Section(_TITLE, [Listing("Regret", ["note"], rows)])
    found = analysis(run.reader, None, {}, Progress(visible=False), plays_again=False)
    note = " ".join(words.notes(found))
    regret = Listing("Regret (currency/round)", *words.agent_rows(found), names=4, note=note)
    power = Listing(
        "Against truthful bids",
        *words.market_rows(found),
        note="Sellers' mean price, in currency/MWh; lost welfare, in currency/round.",
    )
    owners = Listing("Owners' regret (currency/round)", *words.owner_rows(found), names=4)
    return Section(_TITLE, [regret, *[owners] * bool(owners.rows), power], words.verdict(found))
