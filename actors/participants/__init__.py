"""Participants: an asset with a strategy."""
