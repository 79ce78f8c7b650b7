"""Checking the simulator against what really happened."""
