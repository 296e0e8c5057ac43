"""The offers worth trying in an energy auction."""

from collections.abc import Mapping, Sequence
from typing import Any

from actors.participants.strategies.energy import EnergyMenu, EnergyMenuSettings, Opportunity, moved
from bidwire.analysis.search import MarketOffers, Trial, along, no_less_than
from protocols.auction import SIGN


class WideMenu(EnergyMenu):
    def __init__(self, settings: EnergyMenuSettings, first: Opportunity) -> None:
        super().__init__(settings, first)
        self._quantities = [first.capacity * twelfths / 12 for twelfths in range(13)]
        if first.side == "sell":
            self._moves.append((0.0, first.call.price_cap - first.call.price_floor))

    def in_words(self, action: int, situation: Opportunity | None) -> str:
        to_the_cap = moved("sell", *self._moves[-1])
        return super().in_words(action, situation).replace(to_the_cap, "at the cap")


class Offers(MarketOffers):
    menu = WideMenu
    about_menu = (
        "In an energy auction on its own, that is 0 to 12 twelfths of its MW, at markups of 0, 10, "
        "25, 50 and 100%, and a seller at the cap."
    )

    def plans_stores(self, market: Mapping[str, Any]) -> bool:
        return bool(market["settlement"] == "marginal")

    def search(self, situation: Opportunity, rivals: Sequence[Any], trial: Trial) -> None:
        """A buyer is a seller mirrored, so the levels here are prices times the side's sign."""
        sign, call = SIGN[situation.side], situation.call
        words = "ask at least" if sign > 0 else "bid at most"

        def at(level: float) -> tuple[float, float] | None:
            said = f"{words} {sign * level:,.10g}" if level > sign * first else "bid truthfully"
            found = trial(no_less_than(situation, sign * level), said)
            return found and (found.worth, found.amounts[0])

        ends = (s.price + s.slope * x for bid in rivals for s in bid.steps for x in s[::3])
        lowest, highest = sorted((sign * call.price_floor, sign * call.price_cap))
        first = situation.curve.first_price
        along(at, min(max(lowest, sign * first), highest), highest, [sign * end for end in ends])
