"""What can be produced, used or stored, and at what true cost. No asset knows of a market."""
