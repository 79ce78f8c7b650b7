"""A scenario's keys, the documents that hold them, and the day of service."""
