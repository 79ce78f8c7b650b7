"""The reports' figures, for notebooks and papers. Each function returns a matplotlib `Figure`.

Each draws on your own axes if you give it `ax`. A map has its coordinate system as `.crs`.

from scenarios import figures
"""

from scenarios.outputs.figures.battery_figures import batteries, chargers
from scenarios.outputs.figures.front_figures import front, front_under_delays
from scenarios.outputs.figures.outcome_figures import (
    by_hour,
    by_rider_type,
    days,
    planned_against_realised,
    reliability,
)
from scenarios.outputs.figures.plan_figures import routes, timeline
from scenarios.outputs.figures.road_figures import late_roads
from scenarios.outputs.figures.roster_figures import runs_against_demand
from scenarios.outputs.figures.stress_figures import tornado
from scenarios.outputs.figures.study_figures import cost_against_punctuality, study

__all__ = [
    "batteries",
    "by_hour",
    "by_rider_type",
    "chargers",
    "cost_against_punctuality",
    "days",
    "front",
    "front_under_delays",
    "late_roads",
    "planned_against_realised",
    "reliability",
    "routes",
    "runs_against_demand",
    "study",
    "timeline",
    "tornado",
]
