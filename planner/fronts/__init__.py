"""Sets of plans that trade one criterion against another."""
