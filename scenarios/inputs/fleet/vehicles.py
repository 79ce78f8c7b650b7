"""The fleet of a scenario, with the runs of its roster."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from network.basics.errors import refuse
from network.basics.geodesy import MILE_KM
from network.basics.notes import note
from network.basics.wording import Message
from planner import Cost, VehicleType
from scenarios.inputs.fleet.rosters import Hours, Run, runs_on
from scenarios.inputs.notes import FleetNote
from scenarios.inputs.settings.conditions import build_conditions
from scenarios.inputs.settings.keys import Fleet, Settings
from scenarios.inputs.settings.service_day import Day
from sim import Conditions
from sim.replay.on_duty import as_on_duty, stays_out, works_whole_shift

OF_A_RUN = "run's depot"


class Duty(NamedTuple):
    """Holds what runs must have in common for `build_fleet` to make one type of vehicle of them."""

    hours: Hours
    depot: int | None  # if it is their own
    capacity: tuple[tuple[str, int], ...]  # likewise


def build_fleet(
    settings: Settings,
    name: str,
    depots: Mapping[tuple[str, str], int],
    roster: Sequence[Run],
    day: Day | None,
) -> list[VehicleType]:
    """Runs with the same hours, depot and capacity make one type, whose vehicles have the runs' names.

    `depots` are by a type's name and its key, or by a depot as the roster writes it and `OF_A_RUN`.
    """
    runs: dict[str, dict[Duty, list[Run]]] = {run.type: {} for run in roster}
    for run in runs_on(roster, day):
        depot = depots[run.depot, OF_A_RUN] if run.depot else None
        runs[run.type].setdefault(Duty(run.hours, depot, run.capacity), []).append(run)
    uncounted = [
        type_name
        for type_name, vehicles in settings.fleet.items()
        if "count" not in vehicles.model_fields_set
    ]
    refuse(
        f"{name}: fleet.{type_name}.count is missing"
        for type_name in uncounted
        if not runs
    )
    fleet = list[VehicleType]()
    for type_name, vehicles in settings.fleet.items():
        plain = _vehicle_type(type_name, vehicles, depots)
        if type_name in runs:
            fleet += list(_rostered(plain, vehicles, runs[type_name])) or [
                _with_no_run(plain),
            ]
        else:
            fleet.append(plain)
    conditions = build_conditions(settings.simulation, settings.service)
    for sentence in dict.fromkeys(_about_duty(conditions, fleet)):
        note(sentence)
    return [as_on_duty(conditions, vehicle_type) for vehicle_type in fleet]


def _about_duty(
    conditions: Conditions,
    fleet: Sequence[VehicleType],
) -> Iterator[Message]:
    for vehicle_type in fleet:
        cost = vehicle_type.cost
        if works_whole_shift(conditions, vehicle_type):
            if cost.per_hour and cost.paid != "roster":
                yield FleetNote.WHOLE_SHIFT(
                    idle=conditions.idle,
                    type=vehicle_type.name,
                )
        elif stays_out(conditions, vehicle_type):
            yield FleetNote.STAYS_OUT(idle=conditions.idle, type=vehicle_type.name)
    if conditions.idle != "depot" and not any(
        stays_out(conditions, each) for each in fleet
    ):
        yield FleetNote.NO_DEPOT_TO_LEAVE()


def _vehicle_type(
    name: str,
    vehicles: Fleet,
    depots: Mapping[tuple[str, str], int],
) -> VehicleType:
    stated = vehicles.cost
    overtime = stated.overtime
    cost = Cost(
        fixed=stated.fixed,
        per_hour=stated.per_hour,
        per_km=stated.per_km + stated.per_mile / MILE_KM if stated.has_prices else 1.0,
        per_ride=stated.per_ride,
        min_hours=stated.min_hours,
        overtime=(overtime.after, overtime.per_hour) if overtime else None,
        paid=stated.paid or "route",
        sign_on=stated.sign_on,
    )
    max_duration = vehicles.max_duration
    return VehicleType(
        name=name,
        count=vehicles.count,
        capacity=vehicles.capacity,
        depot=depots.get((name, "depot")),
        end_depot=depots.get((name, "end_depot")),
        shift=vehicles.shift or (0.0, math.inf),
        max_duration=math.inf if max_duration is None else max_duration,
        break_=vehicles.break_.rule() if vehicles.break_ else None,
        cost=cost,
        breaks=tuple(rest.rule() for rest in vehicles.breaks),
        max_km=math.inf if vehicles.max_km is None else vehicles.max_km,
        returns=vehicles.returns,
        shared=vehicles.shared,
    )


def _with_no_run(vehicle_type: VehicleType) -> VehicleType:
    """On a day when none of its runs goes out."""
    return replace(vehicle_type, count=0, cost=replace(vehicle_type.cost, paid="route"))


def _rostered(
    vehicle_type: VehicleType,
    stated: Fleet,
    runs: Mapping[Duty, list[Run]],
) -> Iterator[VehicleType]:
    cost = replace(vehicle_type.cost, paid=stated.cost.paid or "roster")
    for ((shift, rest), depot, capacity), alike in runs.items():
        named = replace(
            vehicle_type,
            count=len(alike),
            ids=tuple(run.name for run in alike),
            part_of={run.name: run.part_of for run in alike if run.part_of},
            shift=shift,
            cost=cost,
            capacity={**vehicle_type.capacity, **dict(capacity)},
        )
        if depot is not None:
            end_depot = vehicle_type.end_depot if stated.end_depot else depot
            named = replace(named, depot=depot, end_depot=end_depot)
        yield replace(named, break_=rest, breaks=()) if rest else named
