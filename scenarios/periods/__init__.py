"""Many days: running them, adding them up, and checking them against what happened."""
