"""What the parts of a split shift leave for one another, as far as anyone can know."""

import math
from collections.abc import Iterable, Sequence

from planner import Problem, VehicleType
from planner.model.duties import NOBODY, OtherParts
from planner.model.fleet import breaks_of
from planner.model.pay import Outing
from sim.replay.draws import VehicleDraws
from sim.replay.script import Task
from sim.replay.standby import Intent
from sim.replay.vehicle import Position, Stage, Vehicle, errand

_NO_OTHER_PARTS = OtherParts()


def own_draws(vehicle: Vehicle, draws: VehicleDraws) -> VehicleDraws:
    """A run has one chance of a breakdown, however many parts it has.

    It is drawn for the first part in the plan, and falls at its share of all their planned minutes.
    """
    day = vehicle.day
    problem = day.script.problem
    parts = problem.split_runs.get(problem.run_of(vehicle.name))
    if not parts:
        return draws
    runs = day.script.runs
    rows = [row for row, run in enumerate(runs) if run.name in parts and run.tasks]
    rows.sort(key=lambda row: runs[row].start)
    if vehicle.row not in rows:  # it is called out
        is_first_out = not rows and not vehicle.other_parts
        return draws if is_first_out else draws._replace(repair=0.0)
    drawn = day.draws.vehicles[rows[0]]
    minutes = [runs[row].tasks[-1].planned - runs[row].start for row in rows]
    position = rows.index(vehicle.row)
    into_it = drawn.breaks_down * sum(minutes) - sum(minutes[:position])
    if not 0 <= into_it < minutes[position]:
        return draws._replace(repair=0.0)
    return draws._replace(repair=drawn.repair, breaks_down=into_it / minutes[position])


def taken_by(parts: Sequence[Vehicle]) -> OtherParts:
    """The minutes and km that these have used, and that their orders will use."""
    if not parts:
        return _NO_OTHER_PARTS
    outings = [
        expected_outing(part) for part in parts if part.started or part.has_work()
    ]
    return OtherParts.of(outings)


def soonest_start(vehicle_type: VehicleType, others: Iterable[Vehicle]) -> float:
    """Of a part with this type: when those of the `others` that come before it should be in."""
    ends = [
        expected_outing(part).end
        for part in others
        if part.type.shift < vehicle_type.shift and part.has_work()
    ]
    return max(ends, default=-math.inf)


def expected_outing(vehicle: Vehicle) -> Outing:
    """If it does what it has left in the usual traffic, and is home no sooner than planned."""
    if not vehicle.has_work():
        return Outing(vehicle.start, vehicle.end, vehicle.odometer.km)
    day = vehicle.day
    problem = day.script.problem
    place, time, km = vehicle.position()
    start = vehicle.start
    if not vehicle.started:
        place = vehicle.type.depot
        start = max(time, vehicle.due_out())
        time = start
    elif vehicle.stage is Stage.IN_REPAIR:
        time = day.env.now + day.conditions.breakdown.minutes
    tasks = [_no_sooner_than_planned(task) for task in tasks_left(vehicle)]
    _, time, km = follow(problem, vehicle.type, Position(place, time, km), tasks)
    if vehicle.standby and vehicle.standby.intent is Intent.STAY:
        time = max(time, vehicle.standby.ends)
    elif vehicle.works_whole_shift:
        time = max(time, vehicle.type.shift[1])
    return Outing(start, time, km)


def _no_sooner_than_planned(task: Task) -> Task:
    if task.kind == "end" and task.planned > task.not_before:
        return task._replace(not_before=task.planned)
    return task


def follow(
    problem: Problem,
    vehicle_type: VehicleType,
    position: Position,
    tasks: Iterable[Task],
) -> Position:
    """Where a vehicle is after these tasks, and when, in the usual traffic."""
    place, time, km = position
    may_rest = time
    for task in tasks:
        if place is not None and task.place not in (None, place):
            assert task.place is not None
            km += problem.travel.drive_km(place, task.place, time)
            time += problem.travel.drive(place, task.place, time)
            time += problem.stop_time if task.parks else 0.0
            may_rest = time
        if task.place is not None:
            place = task.place
        begins = max(may_rest if task.kind == "break" else time, task.not_before)
        time = max(time, begins + service_of(problem, vehicle_type, task))
        may_rest = begins if task.kind == "charge" else time
    return Position(place, time, km)


def tasks_left(vehicle: Vehicle) -> list[Task]:
    """With the drive to its post, if it has one, and the way home."""
    tasks = list(vehicle.manifest.live())
    post = vehicle.standby.post if vehicle.standby else vehicle.first_post
    if post is not None:
        tasks.insert(0, errand(post, vehicle.day.env.now))
    # On duty, it may have no task that takes it home.
    return [*tasks, errand(vehicle.type.end_depot, vehicle.day.env.now)]


def service_of(problem: Problem, vehicle_type: VehicleType, task: Task) -> float:
    if task.kind == "break":
        return breaks_of(vehicle_type)[task.rest].duration
    if task.request == NOBODY:
        return task.minutes
    request = problem.requests[task.request]
    return (request.pickup if task.kind == "pickup" else request.dropoff).service
