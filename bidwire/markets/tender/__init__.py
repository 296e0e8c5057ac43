"""The TSO's tender for reserve."""

KINDS = ("tso",)
