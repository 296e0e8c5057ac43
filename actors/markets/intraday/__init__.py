"""Continuous intraday trading, and the TSO that settles what it leaves."""

KINDS = {
    "intraday-market": f"{__name__}.market:IntradayMarket",
    "balancing-tso": f"{__name__}.balancing:BalancingTso",
}
