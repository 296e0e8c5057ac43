"""A power exchange's auction of a whole round, with block orders: its statement and its clearing."""
