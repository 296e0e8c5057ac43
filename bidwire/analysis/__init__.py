"""Whether a run's outcome is an equilibrium, and what market power did to it."""
