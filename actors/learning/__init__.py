"""Learners choose among numbered actions, and know nothing of markets."""
