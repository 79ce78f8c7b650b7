"""Files in, answers out. The figures are in `scenarios.figures`."""

from scenarios.comparing import Comparison, compare
from scenarios.fronts import simulate_front
from scenarios.inputs.demand import generate_requests
from scenarios.inputs.scenario import Scenario, load
from scenarios.inputs.schedules import read_schedule
from scenarios.inputs.trips import read_trips
from scenarios.outputs.exports import geodata, manifest
from scenarios.outputs.reports.pages import report
from scenarios.outputs.workbook import write_workbook
from scenarios.studies.study import Study, study

__all__ = [
    "Comparison",
    "Scenario",
    "Study",
    "compare",
    "generate_requests",
    "geodata",
    "load",
    "manifest",
    "read_schedule",
    "read_trips",
    "report",
    "simulate_front",
    "study",
    "write_workbook",
]
