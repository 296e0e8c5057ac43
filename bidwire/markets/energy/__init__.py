"""The hourly energy markets, with one price or with one for each node."""

KINDS = ("wholesale", "nodal-iso")
