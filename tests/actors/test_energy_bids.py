"""A built-in strategy's steps, against the price of each MW worked out by itself."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from actors.operators.auction import step_fault
from actors.participants.assets.curve import Curve
from actors.participants.strategies.energy import Opportunity
from protocols.auction import SIGN
from protocols.energy import CallForBids

CALL = CallForBids(round=0, period=0, gate_closure=9, price_cap=100, price_floor=-20)


def some(*values):
    return st.sampled_from(values)


@settings(max_examples=500)
@given(
    side=some("sell", "buy"),
    first=some(-20, -5, 0, 30, 100),
    slope=some(0, 0.3, 2),
    jump=some(0, 15, 200),
    markup=some(0, 0.2, 1.5),
    margin=some(0, 10, 300),
    quantity=some(0, 35, 100),
)
def test_each_mw_is_bid_at_its_own_moved_price(side, first, slope, jump, markup, margin, quantity):
    sign = SIGN[side]
    curve = Curve([first, first + sign * jump], [60], sign * slope)
    steps = Opportunity(CALL, side, 0, 100, 100, curve).steps(quantity, markup, margin)
    assert [step_fault(step, side, -20, 100) for step in steps] == [None] * len(steps)

    mw = np.arange(0.005, quantity, 0.01)
    true = first + sign * (slope * mw + jump * (mw > 60))
    true = true[(true <= 100) if side == "sell" else (true >= -20)]
    change = np.where(sign * true < 0, min(markup, 1), markup) * np.abs(true)
    prices = np.clip(true + sign * (change + margin), -20, 100)
    assert sum(step.quantity for step in steps) == pytest.approx(len(true) / 100, abs=0.01)
    assert sum(s.area(s.quantity) for s in steps) == pytest.approx(prices.sum() / 100, abs=1)
