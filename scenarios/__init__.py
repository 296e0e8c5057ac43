"""The scenario schema, the file readers, and the built-in studies."""
