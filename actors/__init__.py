"""The agents, and the runtime that carries their messages."""
