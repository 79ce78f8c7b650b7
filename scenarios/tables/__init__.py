"""Bytes become typed cells. Nothing here knows of rides."""
