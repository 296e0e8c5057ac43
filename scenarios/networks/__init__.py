"""PyPSA networks as scenarios. Only `reading.py` imports PyPSA, and only when it is needed."""
