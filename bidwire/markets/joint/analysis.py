"""The offers worth trying for energy and reserve together."""

from collections.abc import Sequence
from typing import Any

from actors.participants.strategies.joint import Asking, JointOpportunity
from bidwire.analysis.search import MarketOffers, Trial, along
from protocols.auction import SIGN

_SWEEPS = 2


class Offers(MarketOffers):
    def search(self, situation: JointOpportunity, rivals: Sequence[Any], trial: Trial) -> None:
        """Its two prices in turn, from its costs and from the caps."""
        call, costs, sign = situation.call, situation.costs, SIGN[situation.side]
        signs, ends = (sign, 1), (call.price_cap, call.reserve_price_cap)  # a buyer is mirrored
        lines = [
            sign * (s.price + s.slope * x) for bid in rivals for s in bid.steps for x in s[::3]
        ]
        marks = lines, [bid.reserve_price for bid in rivals]

        def best_with(asking: Asking, product: int) -> Asking:
            def changed(price: float) -> Asking:
                return asking._replace(**{Asking._fields[product]: signs[product] * price})

            def at(price: float) -> tuple[float, float] | None:
                words = "ask {:,.10g} for energy and {:,.10g} for reserve".format(*changed(price))
                found = trial(changed(price), words)
                return found and (found.worth, found.amounts[product])

            return changed(
                along(
                    at,
                    min(signs[product] * costs[product], ends[product]),
                    ends[product],
                    marks[product],
                )
            )

        for asking in costs, costs._replace(reserve_price=call.reserve_price_cap):
            for _ in range(_SWEEPS):
                asking = best_with(best_with(asking, 0), 1)
