"""Designing runs, and testing them on other days."""
