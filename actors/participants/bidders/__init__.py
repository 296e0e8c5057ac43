"""One module for each market: how an asset becomes an offer there, and what a trade is worth."""
