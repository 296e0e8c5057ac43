"""The joint market for energy and spinning reserve."""

KINDS = ("joint-iso",)
