"""Published heuristics, as faithful baselines."""
