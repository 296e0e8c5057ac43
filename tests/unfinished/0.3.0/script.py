import os
import sys

import bidwire

Generator, Wholesale = bidwire.built_in("generator"), bidwire.built_in("wholesale")


def stop_in(round):
    if os.environ.get("STOP") and round == 4:
        raise RuntimeError("stopped on purpose")


class Creeper(bidwire.Strategy):
    class Settings(bidwire.Settings):
        step: float = 1.0

    margin = 0.0

    def bid(self, situation):
        stop_in(situation.call.round)
        return situation.steps(margin=self.margin)

    def close_round(self, payoff):
        self.margin += self.settings.step * self.rng.random()


class Ageing(Generator):
    class Settings(Generator.Settings):
        wear: float = 5.0

    def close_round(self, ctx):
        super().close_round(ctx)
        self.capacity -= self.settings.wear


class Taxed(Wholesale):
    class Settings(Wholesale.Settings):
        tax: float = 1.0

    def match(self, ctx, book):
        stop_in(ctx.round)
        outcome = super().match(ctx, book)
        return outcome._replace(prices={"system": outcome.prices["system"] + self.settings.tax})


changes = {
    "strategy": {"cheap.strategy": Creeper},
    "agents": {"cheap.kind": Ageing, "m.kind": Taxed},
}[sys.argv[1]]
for out in "trial", sys.argv[2]:  # after a first use, a class is pickled with its validators
    run = bidwire.run(
        "small.yaml", out=out, rounds=2 if out == "trial" else 8, set=changes, runtime="inline"
    )
print(run.digest)
