"""One market's round, rebuilt from a result folder, so that it can be cleared with other bids.

Only built-in classes are used, so this runs no code from the folder.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from pydantic import ValidationError

from actors import kinds
from actors.clock import Clock
from actors.operators.auction import Entry, Lot
from actors.operators.energy_auction import NoDispatchError
from actors.settings import Series, SettingError, Wanted
from actors.streams import random_stream
from bidwire.analysis.search import MarketOffers
from bidwire.storage.files import MANIFEST
from bidwire.storage.reader import Reader, damaged
from protocols.auction import Statement, Step, Trade
from protocols.records import PROCUREMENT
from scenarios.inputs import Inputs
from scenarios.world import World, set_calendar

Book = dict[str, Entry[Any]]  # by bidder


class NotCoveredError(Exception):
    """Why a market cannot be analysed."""


class Cleared(NamedTuple):
    trades: dict[str, tuple[Trade, ...]]  # by bidder
    shortfall: float


class Silence:
    """A context in which nothing is sent or kept, but a clearing's statements and shortfall."""

    def __init__(self, round: int, clock: Clock, is_ideal: bool = True) -> None:
        self.round, self.hours, self.is_ideal = round, clock.hours, is_ideal
        self.periods, self.period_hours = clock.periods, clock.period_hours
        self.trades: dict[str, tuple[Trade, ...]] = {}
        self.shortfall = 0.0

    def send_each(self, recipients: Sequence[str], messages: Sequence[Any]) -> None:
        for name, message in zip(recipients, messages, strict=True):
            if type(message) is Statement:
                self.trades[name] = message.trades

    def record(self, table: object, rows: Iterable[Any]) -> None:
        if table is PROCUREMENT:
            self.shortfall += sum(row.shortfall for row in rows)

    def records(self, table: object) -> bool:
        return False

    def publish(self, *_: Any, **__: Any) -> None:
        pass

    send = log = publish


class Stored:
    """Reads built-in agents' settings from a result folder."""

    def __init__(self, reader: Reader) -> None:
        scenario = reader.manifest["scenario"]
        self._inputs = Inputs(reader.folder, runs_code=False)
        set_calendar(scenario, self._inputs)
        try:
            World.of(scenario, self._inputs).share_with(self._inputs)
        except ValidationError:
            raise damaged(
                reader.folder / MANIFEST, "its fuels, or their files, are damaged"
            ) from None
        self._inputs.agent_classes = {
            name: kinds.find(kind, kinds.AGENTS)
            for name, kind in reader.kinds.items()
            if name in reader.members and kind in kinds.AGENTS
        }

    def series(self, given: Any) -> Series:
        """A number, or a reference to a column of power."""
        wanted = Wanted(float, "power")
        return self._inputs.series(given, wanted, None, "") if isinstance(given, dict) else given

    def settings(self, entry: Mapping[str, Any]) -> Any:
        fields = {key: value for key, value in entry.items() if key != "kind"}
        try:
            model = kinds.find(entry["kind"], kinds.AGENTS).Settings
            return model.model_validate(fields, context=self._inputs)
        except (ValidationError, SettingError):
            fault = f"the settings of '{entry['id']}', or a file that they name, are damaged"
            raise damaged(self._inputs.folder / MANIFEST, fault) from None


class Replay:
    """With several `rounds`, its periods count on from the first of them."""

    def __init__(
        self,
        reader: Reader,
        market: dict[str, Any],
        round: int,
        offers: MarketOffers,
        rounds: int = 1,
    ) -> None:
        self._reader, self._stored, self.offers = reader, Stored(reader), offers
        self.name, self.round, self.clock = market["id"], round, reader.clock
        self.owners = reader.owners
        self.operator = self.build(market)
        self.context: Any = Silence(round, self.clock)
        if offers.draws_lots:  # meet its ties with the draw that the run had
            self._skip_draws()
        self._draws = self.operator.rng.bit_generator.state
        periods = self.clock.periods // self.operator.periods_a_call(self.context)
        self.books: dict[int, Book] = {period: {} for period in range(rounds * periods)}
        self.rejected: set[tuple[int, str]] = set()  # periods and bidders
        self.outcome: dict[int, Cleared] = {}
        self._read(range(round, round + rounds))

    def build(self, entry: Mapping[str, Any]) -> Any:
        """A built-in agent, from its entry in the manifest."""
        settings, cls = self._stored.settings(entry), kinds.find(entry["kind"], kinds.AGENTS)
        return cls(settings, random_stream(self._reader.manifest["seed"], settings.id))

    def call(self, period: int) -> Any:
        self.operator.period = period
        return self.operator.call(self.context, 0)

    def clear(self, period: int, book: Book, is_ideal: bool = True) -> Cleared | None:
        """`None` if no dispatch is feasible."""
        later, self.operator.period = divmod(period, self.clock.periods)
        self.operator.rng.bit_generator.state = self._draws
        silence = Silence(self.round + later, self.clock, is_ideal)
        try:
            self.operator.clear(silence, [book[name] for name in sorted(book)])
        except NoDispatchError:
            return None
        return Cleared(silence.trades, silence.shortfall)

    def _skip_draws(self) -> None:
        for span in self._reader.spans():
            if earlier := range(span.start, min(span.stop, self.round)):
                sizes = self._rows("awards", earlier).groupby("round").size()
                for bidders in sizes.tolist():
                    self.operator.draw(bidders)

    def _rows(self, table: str, rounds: range) -> Any:
        rows = self._reader.frame(table, rounds)
        rows = rows[rows["market"] == self.name]
        return rows.assign(
            period=rows["period"] + (rows["round"] - self.round) * self.clock.periods
        )

    def _read(self, rounds: range) -> None:
        steps, bids = defaultdict(list), self._rows("bids", rounds)
        self.rejected = {
            (r.period, r.agent) for r in bids.query("status == 'rejected'").itertuples()
        }
        bids = bids.query("status in ('accepted', 'partial', 'declined')")
        attempts = {}
        for row in bids.itertuples():
            step = Step(row.quantity, row.price, row.slope, row.minimum)
            steps[row.period, row.agent, row.product].append(step)
            attempts[row.period, row.agent] = row.attempt
        lots: defaultdict[tuple[int, str], list[Lot]] = defaultdict(list)
        awards = list(self._rows("awards", rounds).itertuples())
        for row in awards:
            own = tuple(steps[row.period, row.agent, row.product])
            lots[row.period, row.agent].append(Lot(row.product, own, row.side, row.node))
        for (period, agent), its in lots.items():
            later, own_period = divmod(period, self.clock.periods)
            bid = self.operator.bid_of(its, self.round + later, own_period)
            entry = Entry(agent, attempts.get((period, agent), 0), bid)
            self.books.setdefault(period, {})[agent] = entry
        for period, book in self.books.items():
            if cleared := self.clear(period, book, is_ideal=False):
                self.outcome[period] = cleared
        for row in awards:
            trades = self.outcome[row.period].trades[row.agent] if self.outcome else ()
            again = [(t.quantity, t.payment) for t in trades if t.product == row.product]
            if not again or abs(again[0][0] - row.quantity) + abs(again[0][1] - row.payment) > 1e-4:
                raise NotCoveredError("clearing its recorded bids does not give its awards")
