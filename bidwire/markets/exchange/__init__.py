"""The power exchange, which clears a whole round with block orders."""

KINDS = ("exchange",)
