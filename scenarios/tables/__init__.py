"""The one reader for users' tables: their formats, numbers and times."""
