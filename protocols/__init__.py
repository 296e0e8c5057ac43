"""What agents say to each other, and what they record. No Ray, solver or I/O."""
