"""Operators: the agents that run markets."""
