"""An operator with another pricing rule: split the gap between the last offer and the last bid."""

from pydantic import Field

import bidwire

Wholesale = bidwire.built_in("wholesale")


class SplitTheGap(Wholesale):
    class Settings(Wholesale.Settings):
        k: float = Field(0.5, ge=0, le=1)  # the sellers' share of the gap

    def match(self, ctx, book):
        outcome = super().match(ctx, book)
        steps = [(entry.bid.side, step) for entry in book for step in entry.bid.steps]
        last = {"sell": [], "buy": []}
        for (side, step), amount in zip(steps, outcome.accepted, strict=True):
            if amount > 0:
                last[side].append(step.price + step.slope * amount)
        if not (last["sell"] and last["buy"]):
            return outcome
        offer, bid = max(last["sell"]), min(last["buy"])
        return outcome._replace(prices={"system": offer + self.settings.k * (bid - offer)})
