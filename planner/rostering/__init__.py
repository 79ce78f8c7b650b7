"""Designing the runs that several days share."""
