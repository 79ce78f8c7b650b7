"""Vehicles, their prices, and the runs of a roster."""
