"""Planning for a share of rides on time."""
