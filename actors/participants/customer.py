"""A household in a local market."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import repeat

from numpy.random import Generator

from actors.agent import Agent, Context
from actors.participants.assets.household import Household, HouseholdSettings, synthetic_days
from actors.participants.bidders.local import LocalBidder
from actors.participants.observer import Figures
from actors.participants.participant import BalancedSettings, Participant
from actors.participants.strategies.local import Unresponsive
from actors.settings import SettingError
from actors.streams import random_stream
from protocols.auction import Award
from protocols.message import DAY_HOURS, Message


class CustomerSettings(HouseholdSettings, BalancedSettings):
    default_bidder = LocalBidder

    def check_round(self, hours: int) -> None:
        if hours != DAY_HOURS:
            raise SettingError(
                "a customer plans its energy one day at a time. Set `round_length: day`", "kind"
            )
        if self.households > 1 and self.load is not None:
            raise SettingError(
                "this setting multiplies only a synthetic load, but the customer has its own "
                "`load`. Use `scale` in the column of `load` instead",
                "households",
            )


class Customer(Participant):
    """Buys its critical load at any price, and chooses the hours for its controllable load.

    Its payoff is equation 15: minus its bill, and minus a penalty on what it did not get.
    """

    Settings = CustomerSettings
    settings: CustomerSettings
    role = "customer"
    bidder: LocalBidder

    def __init__(
        self, settings: CustomerSettings, rng: Generator, day: Sequence[float] | None = None
    ) -> None:
        # The synthetic day is drawn first, so that no strategy can change it.
        self.asset = Household(settings, _days([settings], [rng])[0] if day is None else day)
        super().__init__(settings, rng)
        if type(self.strategy) is Unresponsive:
            self.asset.share = 0.0
        self.asset.begin(0)

    @classmethod
    def _builders(
        cls, settings: Sequence[CustomerSettings], rngs: Sequence[Generator]
    ) -> Iterable[Callable[[], Agent]]:
        return map(partial, repeat(cls), settings, rngs, _days(settings, rngs))

    def start(self, ctx: Context) -> None:
        super().start(ctx)
        if ctx.round:  # an episode that begins within the run
            self.asset.begin(ctx.round)

    @property
    def _size(self) -> float:
        return self.asset.limit or 1.0

    def _figures(self, ctx: Context) -> Figures:
        self.asset.begin(ctx.round)  # it may not have started yet
        home, size = self.asset, self._size
        usual = {f"asset.{t}.usual": (mw, size) for t, mw in enumerate(home.usual)}
        return usual | {"asset.need": (home.remaining, DAY_HOURS * size)}

    def _heeds(self, kind: type[Message]) -> bool:
        return (
            kind is not Award
            or type(self.strategy) is not Unresponsive
            or type(self) is not Customer
        )

    def base_payoff(self, ctx: Context) -> float:
        return 0.0 if self.is_out(ctx.round) else -self.asset.penalty * self.asset.energy

    def reward(self, ctx: Context, heard: float) -> float:
        return heard + self.base_payoff(ctx)

    def close_round(self, ctx: Context) -> None:
        super().close_round(ctx)
        self.asset.begin(ctx.round + 1)


def _days(alike: Sequence[CustomerSettings], rngs: Sequence[Generator]) -> list[Sequence[float]]:
    if (seed := alike[0].seed) is not None:
        rngs = [random_stream(seed, settings.id) for settings in alike]
    return synthetic_days(alike[0], rngs)
