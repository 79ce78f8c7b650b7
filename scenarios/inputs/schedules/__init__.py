"""Schedules that were made elsewhere, and trips that were observed."""
