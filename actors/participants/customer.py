"""A household in a local market."""

from numpy.random import Generator

from actors.agent import Context, random_stream
from actors.participants.assets.household import Household, HouseholdSettings
from actors.participants.bidders.local import LocalBidder
from actors.participants.participant import BalancedSettings, Participant
from actors.participants.strategies.local import Unresponsive
from actors.settings import SettingError
from protocols.message import DAY_HOURS


class CustomerSettings(HouseholdSettings, BalancedSettings):
    default_bidder = LocalBidder

    def check_round(self, hours: int) -> None:
        if hours != DAY_HOURS:
            raise SettingError("a customer's need is daily: set `round_length: day`", "kind")
        if self.households > 1 and self.load is not None:
            raise SettingError(
                "it scales only a synthetic load. Use the column's `scale`", "households"
            )


class Customer(Participant):
    """Buys its critical load at any price, and its controllable energy in hours that suit it.

    Its payoff is equation 15: minus its bill, and minus a penalty on what it did not get.
    """

    Settings = CustomerSettings
    settings: CustomerSettings
    role = "customer"
    bidder: LocalBidder

    def __init__(self, settings: CustomerSettings, rng: Generator) -> None:
        own = rng if settings.seed is None else random_stream(settings.seed, settings.id)
        self.asset = Household(settings, own)  # drawn first, so that no strategy can change it
        super().__init__(settings, rng)
        if type(self.strategy) is Unresponsive:
            self.asset.share = 0.0
        self.asset.begin(0)

    def base_payoff(self, ctx: Context) -> float:
        return 0.0 if self.is_out(ctx.round) else -self.asset.penalty * self.asset.energy

    def reward(self, ctx: Context, heard: float) -> float:
        return heard + self.base_payoff(ctx)

    def close_round(self, ctx: Context) -> None:
        super().close_round(ctx)
        self.asset.begin(ctx.round + 1)
