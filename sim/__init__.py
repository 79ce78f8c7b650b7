"""A plan meets a day."""

from sim.conditions import Conditions, Empirical, Mishap
from sim.desk import Desk
from sim.dispatchers import reassign
from sim.outcome import Outcome, compare
from sim.reliability import Reliability, plan_reliably
from sim.simulation import simulate

__all__ = [
    "Conditions",
    "Desk",
    "Empirical",
    "Mishap",
    "Outcome",
    "Reliability",
    "compare",
    "plan_reliably",
    "reassign",
    "simulate",
]
