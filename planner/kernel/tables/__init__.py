"""A problem as the arrays that compiled code reads."""
