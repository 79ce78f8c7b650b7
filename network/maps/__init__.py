"""A source becomes roads."""
