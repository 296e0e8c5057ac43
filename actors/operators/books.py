"""The checks that an operator makes of its own books. A broken book stops the run."""

import math
from collections.abc import Sequence

from actors.agent import MarketError
from protocols.auction import Trade

_SLACK = 1e-5  # MW: well above the solver's tolerance, and well below anything traded


def check_equal(what: str, one: Sequence[float], other: Sequence[float], unit: float = 1.0) -> None:
    """The two lists have the same sum. `unit` is the most that one MW adds to them."""
    gap = abs(sum(one) - sum(other))
    if gap <= _SLACK * unit:
        return
    if not gap <= 1e-9 * (sum(map(abs, one)) + sum(map(abs, other))):
        raise _broken(f"{what} should be equal, but are {sum(one):.10g} and {sum(other):.10g}")


def check_within(who: str, least: float, amount: float, most: float) -> None:
    """An amount of MW keeps to its limits."""
    if not least - _SLACK <= amount <= most + _SLACK:
        raise _broken(f"{who} has {amount:.10g} MW, outside its limits of {least:g} to {most:g} MW")


def check_scaled(trades: Sequence[Sequence[Trade]]) -> None:
    """A market that was written for hours would pay for a whole hour in each shorter period."""
    for _, quantity, price, payment in (trade for own in trades for trade in own):
        if abs(payment) > _SLACK and math.isclose(payment, price * quantity):
            raise MarketError(
                f"the market pays {payment:g} for {quantity:g} MW at a price of {price:g}, as if "
                "a period were an hour. Multiply each payment by `ctx.period_hours`."
            )


def _broken(fault: str) -> MarketError:
    return MarketError(
        f"the market's books do not balance: {fault}. This is an error in the code that clears "
        "the market, so the run has stopped."
    )
