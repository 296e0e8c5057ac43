"""Deep reinforcement learning: `bidwire train`, and the folder that it writes."""
