"""Local demand-response markets, and their central baselines."""

KINDS = ("local-market", "planner", "aggregator")
