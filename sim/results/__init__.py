"""Days become measures, intervals and comparisons."""
