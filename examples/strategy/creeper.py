"""A strategy: ask a little more after a round that paid, and back off after one that did not."""

import bidwire


class Creeper(bidwire.Strategy):
    class Settings(bidwire.Settings):
        step: float = 1.0  # per MWh

    margin = 0.0

    def bid(self, situation):
        return situation.steps(margin=self.margin)

    def close_round(self, payoff):
        if payoff is None:  # its award was lost
            return
        if payoff > 0 or self.margin == 0:
            self.margin += self.settings.step
        else:
            self.margin *= self.rng.uniform(0.5, 1)
