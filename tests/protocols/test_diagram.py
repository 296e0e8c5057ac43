"""A conversation draws itself for its user's own documents."""

import bidwire


def test_each_rule_is_an_arrow_in_mermaid():
    rules = (
        bidwire.Rule("iso", bidwire.CallForBids, "plant", public=True),
        bidwire.Rule("plant", bidwire.Bid, "iso"),
        bidwire.Rule("iso", bidwire.Statement, "plant", binding=True),
    )
    assert bidwire.Conversation("auction", rules).diagram().split("\n    ") == [
        "sequenceDiagram",
        "participant r0 as iso",
        "participant r1 as plant",
        "r0-->>r1: CallForBids (public)",
        "r1->>r0: Bid (private)",
        "r0->>r1: Statement (binding)",
    ]
