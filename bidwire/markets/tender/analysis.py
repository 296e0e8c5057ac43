"""The pairs worth trying in a tender."""

from collections.abc import Iterator, Sequence
from typing import Any

from actors.participants.strategies.tender import TenderOpportunity
from bidwire.analysis.search import UNDER, MarketOffers, Trial
from solvers import tender

_MOST_PAIRS = 200


class Offers(MarketOffers):
    clears_hourly = False
    draws_lots = True

    def search(self, situation: TenderOpportunity, rivals: Sequence[Any], trial: Trial) -> None:
        """Each quantity alone, at just under what the TSO would save by taking it."""
        call, portfolio, _ = situation
        bids = [bid.pairs for bid in rivals]

        def cost(demand: float) -> float:
            if tender.coverable(bids, demand) < demand:
                return float("inf")
            taken = zip(bids, tender.clear(bids, max(demand, 0), range(len(bids))), strict=True)
            return sum(bid[k][0] * bid[k][1] for bid, k in taken if k is not None)

        alone = cost(call.demand)
        most = portfolio.capacity + 1e-9
        for quantity in _some(
            range(call.min_quantity, int(most) + 1, call.quantity_step), call.demand
        ):
            saved = (
                (alone - cost(call.demand - quantity)) / quantity if alone < float("inf") else alone
            )
            for price in {min(saved - margin, call.price_cap) for margin in (0, UNDER)}:
                trial([(quantity, price)], f"offer {quantity:,} MW at {price:,.10g}")


def _some(quantities: range, demand: float) -> Iterator[int]:
    """Those up to the first that covers the demand, evenly if they are many; and the largest."""
    useful = quantities[: sum(quantity < demand for quantity in quantities) + 1]
    yield from {*useful[:: -(len(useful) // _MOST_PAIRS + 1)], *quantities[-1:]}
