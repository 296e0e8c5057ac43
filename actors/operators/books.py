"""The checks that an operator makes of its own books. A broken book stops the run."""

from collections.abc import Sequence

from actors.agent import MarketError

_SLACK = 1e-5  # MW: well above the solver's tolerance, and well below anything traded


def check_equal(what: str, one: Sequence[float], other: Sequence[float], unit: float = 1.0) -> None:
    """The two lists have the same sum. `unit` is the most that one MW adds to them."""
    gap = abs(sum(one) - sum(other))
    if gap <= _SLACK * unit:
        return
    if not gap <= 1e-9 * (sum(map(abs, one)) + sum(map(abs, other))):
        raise _broken(f"{what} are {sum(one):.10g} and {sum(other):.10g}")


def check_within(who: str, least: float, amount: float, most: float) -> None:
    """An amount of MW keeps to its limits."""
    if not least - _SLACK <= amount <= most + _SLACK:
        raise _broken(f"{who} has {amount:.10g} MW, outside {least:g} to {most:g}")


def _broken(fault: str) -> MarketError:
    return MarketError(
        f"its books do not balance: {fault}. The clearing is at fault, so the run has stopped."
    )
