"""Compiled route state, feasibility, cost and insertion, which every heuristic shares."""
