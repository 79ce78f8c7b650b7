"""A plan meets a day."""

from sim.conditions import Conditions, Empirical, Mishap
from sim.outcome import Outcome, compare
from sim.simulation import simulate

__all__ = ["Conditions", "Empirical", "Mishap", "Outcome", "compare", "simulate"]
