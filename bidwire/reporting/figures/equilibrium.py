"""Regret and market power in the last round."""

from bidwire.analysis import words
from bidwire.analysis.analyzing import analysis, replayable
from bidwire.progress import Progress
from bidwire.reporting.parts import Chart, Listing, Section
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
        rows = [
            ["To keep the report quick, it leaves this out. Use `bidwire analyze` on this folder."]
        ]
        return Section(_TITLE, [Listing("Regret", ["note"], rows)])
    found = analysis(run.reader, None, {}, Progress(visible=False), plays_again=False)
    note = " ".join(words.notes(found))
    regret = Listing("Regret (currency/round)", *words.agent_rows(found), names=3, note=note)
    power = Listing(
        "Against truthful bids",
        *words.market_rows(found),
        note="Prices are in currency/MWh. Lost welfare is for a round.",
    )
    owners = Listing("Owners' regret (currency/round)", *words.owner_rows(found), names=3)
    better = Listing("What would have paid more", *words.deviation_rows(found), names=2)
    parts: list[Chart | Listing] = [regret, *(own for own in (owners, better) if own.rows), power]
    return Section(_TITLE, parts, words.verdict(found))
