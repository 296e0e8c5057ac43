"""The result folder: writing it, reading it, and its digest."""
