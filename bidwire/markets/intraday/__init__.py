"""Continuous intraday trading, and the settlement of imbalance."""

KINDS = ("intraday-market", "balancing-tso")
