"""A power exchange's auction of a round, with block orders: its statement and its clearing."""
