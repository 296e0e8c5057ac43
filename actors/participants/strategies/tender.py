"""How a portfolio becomes quantity-price pairs (Abgottspon and Andersson, section II-B)."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from pydantic import Field

from actors.participants.assets.portfolio import Portfolio
from actors.participants.strategies.energy import margin_at
from actors.participants.strategies.strategy import Choice, Menu, Strategy
from actors.settings import Settings
from protocols.tender import CallForTenders, Pair

# The share of the way to the next marginal cost, for the low, medium and high tiers. The paper
# does not print its own. These form a ring, and its 4th and 6th raise the tiers that it says.
CHARACTERISTICS = (
    (0.0, 0.0, 0.0),
    (0.0, 0.0, 0.5),
    (0.0, 0.5, 0.9),
    (0.0, 0.9, 0.9),
    (0.5, 0.9, 0.5),
    (0.9, 0.9, 0.0),
    (0.9, 0.5, 0.0),
    (0.9, 0.0, 0.0),
    (0.5, 0.0, 0.0),
    (0.2, 0.0, 0.0),
)


class TenderOpportunity(NamedTuple):
    call: CallForTenders
    portfolio: Portfolio
    top: float = 0.0  # the price that its dearest block can be raised towards

    def truthful(self) -> tuple[Pair, ...]:
        """Each quantity at the marginal cost of the last cluster that it needs."""
        return self.pairs(0)

    def marked_up(self, share: float, margin: float = 0.0) -> tuple[Pair, ...]:
        cap = self.call.price_cap
        return tuple((mw, min(price * (1 + share) + margin, cap)) for mw, price in self.pairs(0))

    def pairs(self, characteristic: int) -> tuple[Pair, ...]:
        """The cumulated and split bid, under a characteristic numbered from 0."""
        call = self.call
        rules = call.min_quantity, call.quantity_step, call.demand, call.price_cap, self.top
        return _pairs(self.portfolio, characteristic, *rules)


@lru_cache(maxsize=256)
def _pairs(
    portfolio: Portfolio, number: int, least: int, step: int, demand: float, cap: float, top: float
) -> tuple[Pair, ...]:
    pairs: list[Pair] = []
    blocks, quantity, cumulated = portfolio.blocks, least, 0.0
    for rank, (size, cost) in enumerate(blocks):
        if cost > cap:
            break
        above = blocks[rank + 1].cost if rank + 1 < len(blocks) else max(cost, top)
        share = CHARACTERISTICS[number][3 * rank // len(blocks)]
        price = min(cost + share * (above - cost), cap)
        cumulated += size
        while quantity <= cumulated + 1e-9:
            # Part of a plant costs more per MW than all of it, and no pair may lose money.
            true = portfolio.cost(quantity) / quantity
            asked = true if true > price + 1e-9 else price
            if asked <= cap:
                pairs.append((float(quantity), asked))
            if quantity >= demand and asked == price:  # any larger pair costs more, and cannot win
                return tuple(pairs)
            quantity += step
    return tuple(pairs)


class CharacteristicSettings(Settings):
    number: int = Field(ge=1, le=len(CHARACTERISTICS))
    """The number of the bidding characteristic, from 1 to 10. Number 1 bids truthfully."""


class Characteristic(Strategy[TenderOpportunity, tuple[Pair, ...]]):
    """Always bids by the same one of the ten bidding characteristics."""

    Settings = CharacteristicSettings
    settings: CharacteristicSettings

    def bid(self, situation: TenderOpportunity) -> tuple[Pair, ...]:
        return situation.pairs(self.settings.number - 1)


class TenderMenu(Menu[TenderOpportunity, tuple[Pair, ...]]):
    """The ten characteristics."""

    controls = "price", "quantity"

    def __init__(self, settings: Settings, first: TenderOpportunity) -> None:
        pass

    def __len__(self) -> int:
        return len(CHARACTERISTICS)

    def offer(self, action: int, situation: TenderOpportunity) -> tuple[Pair, ...]:
        return situation.pairs(action)

    def in_words(self, action: int, situation: TenderOpportunity | None) -> str:
        pairs = situation.pairs(action) if situation else ()
        most = {price: mw for mw, price in pairs}
        offers = [f"up to {mw:,g} MW at {price:,.6g}" for price, mw in most.items()]
        return ", ".join([f"bid characteristic {action + 1}", *offers[:3]])

    def offer_at(self, choices: Sequence[Choice], situation: TenderOpportunity) -> tuple[Pair, ...]:
        (price, quantity, _), cap = choices[0], situation.call.price_cap
        if not (true := situation.truthful()):
            return ()
        pairs = situation.marked_up(0.0, margin_at(price, "sell", true[0][1], 0.0, cap))
        return tuple(pair for pair in pairs if pair[0] <= quantity * true[-1][0])
