"""The default method: ruin and recreate under simulated annealing."""
