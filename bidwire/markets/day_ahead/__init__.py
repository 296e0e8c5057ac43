"""The day-ahead market that commits units."""

KINDS = ("day-ahead-iso",)
