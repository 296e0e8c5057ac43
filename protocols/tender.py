"""The conversation of a tender for reserve that is held for a whole round."""

from typing import NamedTuple

from pydantic import Field

from protocols.auction import Dated, ReserveCall, SealedBid, sealed_bids
from protocols.conversation import Conversation
from protocols.records import Table

Pair = tuple[float, float]  # MW, and the price per MW and hour for all of them


class CallForTenders(ReserveCall):
    """`demand` MW are wanted. A pair has at least `min_quantity`, in steps of `quantity_step`."""

    demand: float
    min_quantity: int
    quantity_step: int
    price_cap: float
    rounds: int = Field(1, exclude_if=lambda rounds: rounds == 1)  # for which an award holds


class Tender(SealedBid):
    """Pairs, of which at most one is taken, and that one whole."""

    pairs: tuple[Pair, ...]


class TenderResult(Dated):
    """The MW procured, and the price of the costliest award."""

    volume: float
    price: float


TENDER = sealed_bids("tender", "provider", CallForTenders, Tender, TenderResult)
_OF_TRADERS = sealed_bids("", "trader", CallForTenders, Tender, TenderResult)
OPEN_TENDER = Conversation("tender", TENDER.rules + _OF_TRADERS.rules)


class PlantRow(NamedTuple):
    """What a hydro producer derived for one of its plants. The round is always 0."""

    plant: str
    water_value: float
    reserve: float
    marginal_cost: float
    pool_profit: float  # of the week, without reserve


PLANTS = Table("plants", PlantRow, "agent", ("round", "agent", "plant"))
