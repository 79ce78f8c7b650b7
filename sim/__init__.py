"""A plan meets a day."""

from network.hourly.spots import Incident
from sim.dispatch.desk import Desk
from sim.dispatch.dispatchers import reassign
from sim.dispatch.views import LowBattery, Option, VehicleView
from sim.reliability.search import Reliability, plan_reliably
from sim.replay.conditions import Conditions, Empirical, Mishap
from sim.replay.own_delays import Leg
from sim.results.outcome import Outcome, compare
from sim.simulation import simulate

__all__ = [
    "Conditions",
    "Desk",
    "Empirical",
    "Incident",
    "Leg",
    "LowBattery",
    "Mishap",
    "Option",
    "Outcome",
    "Reliability",
    "VehicleView",
    "compare",
    "plan_reliably",
    "reassign",
    "simulate",
]
