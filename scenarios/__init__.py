"""Files in, answers out. The figures are in `scenarios.figures`."""

from scenarios.demand import generate_requests
from scenarios.exports import geodata, manifest
from scenarios.fronts import simulate_front
from scenarios.reports.pages import report
from scenarios.scenario import Scenario, load
from scenarios.studies.study import Study, study
from scenarios.trips import read_trips

__all__ = [
    "Scenario",
    "Study",
    "generate_requests",
    "geodata",
    "load",
    "manifest",
    "read_trips",
    "report",
    "simulate_front",
    "study",
]
