"""Clearing problems: data in, typed result out. Nothing here knows of agents or messages."""
