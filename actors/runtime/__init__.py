"""Simulated time, delivery and placement. Only this package imports Ray."""
