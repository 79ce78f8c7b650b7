"""The exact test of one sequence of stops, and what it costs."""
