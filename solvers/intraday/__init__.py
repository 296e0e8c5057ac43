"""An order book that zones share."""
