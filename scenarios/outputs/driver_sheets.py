"""A sheet for each driver, with room for what happens on the road."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from planner import Plan, Problem, Request, VehicleType
from planner.model.energy import levels
from planner.model.fleet import breaks_of
from planner.model.pay import hired_types
from planner.model.routes import BOARDINGS, Step, breaks_taken
from scenarios.experiment.day_results import address_of
from scenarios.inputs.overview import window_of
from scenarios.outputs.exports import needs_of, promised_window
from scenarios.tables.vocabulary import Word, words_of
from sim import Conditions

# Each heading, with its width in characters. The last three are for the driver to fill in.
COLUMNS = {
    "Time": 7,
    "Stop": 10,
    "Rider": 17,
    "Address": 30,
    "Window": 13,
    "Needs and notes": 24,
    "Aboard": 8,
    "Arrived": 9,
    "Left": 9,
    "Odometer": 11,
}
TO_FILL_IN = "Driver: ______________________     Vehicle: ____________     Signature: ______________________"
_STOPS = {
    "start": "Pull out",
    "pickup": "Pick up",
    "dropoff": "Drop off",
    "break": "Break",
    "charge": "Charge",
    "end": "Pull in",
}
# A column of the export with any of these is about another schedule, or is shown already.
_NOT_FOR_DRIVERS = {
    Word.TIME,
    Word.DATE,
    Word.DAY,
    Word.SCHEDULED,
    Word.ACTUAL,
    Word.REQUESTED,
    Word.PROMISED,
    Word.RUN,
    Word.VEHICLE,
    Word.STATUS,
    Word.ADDRESS,
    Word.LAT,
    Word.LON,
    Word.X,
    Word.Y,
}


class Line(NamedTuple):
    """One stop of a driver's sheet, as the workbook prints it."""

    time: float
    stop: str
    rider: str
    address: str
    window: str
    notes: str
    aboard: int | None


def driver_sheets(plan: Plan, conditions: Conditions) -> dict[str, list[Line]]:
    """By run. Hired trips share the sheet of their type, as nobody drives them all.

    A split shift has one sheet, with its parts in their order.
    """
    sheets: dict[str, list[Line]] = {}
    hired = hired_types(plan.problem.fleet)
    for name, vehicle_type, route in _run_by_run(plan):
        lines = list(_lines(plan, conditions, vehicle_type, route))
        if vehicle_type.name in hired and vehicle_type.count != 1:
            lines = [
                line._replace(notes=f"{name}. {line.notes}".strip()) for line in lines
            ]
            name = vehicle_type.name
        sheets.setdefault(plan.problem.run_of(name), []).extend(lines)
    return sheets


def _run_by_run(plan: Plan) -> Iterator[tuple[str, VehicleType, Sequence[Step]]]:
    itineraries = {itinerary[0]: itinerary for itinerary in plan.itineraries()}
    for run in plan.runs:
        for name in plan.problem.parts_of(run):
            if name in itineraries:
                yield itineraries[name]


def _lines(
    plan: Plan, conditions: Conditions, vehicle_type: VehicleType, route: Sequence[Step]
) -> Iterator[Line]:
    vehicle_has_a_depot = {
        "start": route[0].place is not None,
        "end": route[-1].minutes > 0 or route[0].place is not None,
    }
    aboard = 0
    pauses = _pauses(plan.problem, vehicle_type, route)
    for position, step in enumerate(route):
        kind, time, *_ = step.visit
        request = step.request
        if request and step.stop:
            aboard += BOARDINGS[kind] * request.people
            rider = f"{request.rider} ({request.id})" if request.rider else request.id
            notes = _notes(request) if kind == "pickup" else ""
            yield Line(
                time,
                _STOPS[kind],
                rider,
                address_of(plan.problem, step.stop),
                _window(conditions, step),
                notes,
                aboard,
            )
        elif position in pauses:
            where, notes = pauses[position]
            yield Line(time, _STOPS[kind], "", where, "", notes, None)
        elif vehicle_has_a_depot[kind]:
            battery = vehicle_type.battery if kind == "start" else None
            notes = f"Electric, charged to {battery.start:.0%}" if battery else ""
            yield Line(time, _STOPS[kind], "", _depot(plan, step), "", notes, None)


def _pauses(
    problem: Problem, vehicle_type: VehicleType, route: Sequence[Step]
) -> dict[int, tuple[str, str]]:
    """By position in the route: where each is, and for how long."""
    found = {}
    breaks = breaks_taken(vehicle_type, route)
    for position, step in enumerate(route):
        visit = step.visit
        if visit.kind == "break":
            minutes = (
                breaks_of(vehicle_type)[breaks[position]].duration
                if position in breaks
                else 0
            )
            before = route[position - 1].visit
            meanwhile = (
                ", while charging"
                if before.time <= visit.time < before.time + before.minutes
                else ""
            )
            found[position] = (
                "Depot" if visit.place == "depot" else visit.place or "",
                f"{minutes:g} minutes{meanwhile}",
            )
    for position, level in enumerate(levels(problem, vehicle_type, route)):
        visit = route[position].visit
        if visit.charger is not None and vehicle_type.battery:
            first, last = (
                math.ceil(100 * kwh / vehicle_type.battery.kwh - 1e-6) for kwh in level
            )
            notes = (
                f"{math.ceil(visit.minutes - 1e-6)} minutes, from {first}% to {last}%"
            )
            found[position] = f"Charger {visit.charger}", notes
    return found


def _depot(plan: Plan, step: Step) -> str:
    travel = plan.problem.travel
    has_a_name = travel.coordinates is None and step.place is not None
    return f"Depot ({travel.names[step.place or 0]})" if has_a_name else "Depot"


def _window(conditions: Conditions, step: Step) -> str:
    if conditions.promise and step.visit.kind == "pickup":
        return promised_window(conditions, step)
    if step.stop and step.visit.kind == "dropoff" and not step.stop.firm:
        return window_of(replace(step.stop, earliest=-math.inf))
    return window_of(step.stop)


def _notes(request: Request) -> str:
    notes = [
        f"{header}: {text}"
        for header, text in request.notes.items()
        if not _NOT_FOR_DRIVERS.intersection(words_of(header))
    ]
    return "; ".join([needs_of(request), *notes])
