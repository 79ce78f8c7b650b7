"""The dispatcher's desk, and the dispatchers."""
