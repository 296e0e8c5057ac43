"""What the tests of live runs share."""

import pytest


def assert_books_balance(results):
    """Each trader's own payoff agrees with the operator's awards, in every round.

    This is for plants and loads with flat costs, no minimum and no firm share.
    """
    agents = {agent["id"]: agent for agent in results.manifest["scenario"]["agents"]}
    expected = dict.fromkeys(
        zip(results.payoffs["round"], results.payoffs["agent"], strict=True), 0.0
    )
    for row in results.awards.itertuples():
        own = agents[row.agent]
        if row.side == "sell":
            expected[row.round, row.agent] += row.payment - own["marginal_cost"] * row.quantity
        else:
            expected[row.round, row.agent] += own["marginal_utility"] * row.quantity - row.payment
    assert len(expected) == results.rounds * (len(agents) - 1)
    assert list(results.payoffs["payoff"]) == pytest.approx(list(expected.values()), abs=1e-6)
    statements = results.table("trace").query("message == 'Statement'")
    assert list(statements["fate"]) == ["delivered"] * len(results.awards)
    counts = results.manifest["messages"]
    assert (
        counts["sent"] + counts["duplicated"]
        == counts["delivered"] + counts["lost"] + counts["undelivered"]
    )
