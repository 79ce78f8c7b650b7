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
from planner.model.fleet import breaks_of
from scenarios.inputs.fleet.places import OF_A_RUN, PlaceKey, places_of
from scenarios.inputs.fleet.rosters import Hours, Run, runs_on
from scenarios.inputs.notes import FleetNote
from scenarios.inputs.settings.conditions import build_conditions
from scenarios.inputs.settings.keys import Fleet, Settings
from scenarios.inputs.settings.service_day import Day
from sim import Conditions
from sim.replay.on_duty import as_on_duty, stays_out, works_whole_shift


class Duty(NamedTuple):
    """Holds what runs must have in common for `build_fleet` to make one type of vehicle of them."""

    hours: Hours
    depot: int | None  # if it is their own
    capacity: tuple[tuple[str, int], ...]  # likewise


def build_fleet(
    settings: Settings,
    name: str,
    depots: Mapping[PlaceKey, int],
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
    with_breaks = {run.type for run in roster if run.hours[1]}
    refuse(
        f"{name}: fleet.{type_name}.break has only a place. Give its duration, and when it may begin"
        for type_name, vehicles in settings.fleet.items()
        if vehicles.break_
        and vehicles.break_.is_only_a_place
        and type_name not in with_breaks
    )
    fleet = list[VehicleType]()
    for type_name, vehicles in settings.fleet.items():
        plain = _vehicle_type(type_name, vehicles, depots)
        own = [plain]
        if type_name in runs:
            own = list(_rostered(plain, vehicles, runs[type_name])) or [
                _with_no_run(plain)
            ]
        own = [_with_break_places(each, vehicles, depots) for each in own]
        listed = [run.name for run in roster if run.type == type_name]
        fleet += _partly_electric(own, vehicles, listed)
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
    depots: Mapping[PlaceKey, int],
) -> VehicleType:
    stated = vehicles.cost
    rest = vehicles.break_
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
        break_=rest.rule() if rest and not rest.is_only_a_place else None,
        cost=cost,
        breaks=tuple(each.rule() for each in vehicles.breaks),
        max_km=math.inf if vehicles.max_km is None else vehicles.max_km,
        battery=vehicles.battery.rule() if vehicles.battery else None,
        returns=vehicles.returns,
        shared=vehicles.shared,
    )


def _with_break_places(
    vehicle_type: VehicleType, stated: Fleet, places: Mapping[PlaceKey, int]
) -> VehicleType:
    """A run's own break is taken where the type's first one is."""
    if not any(rest.place for rest in stated.all_breaks):
        return vehicle_type
    breaks = tuple(
        replace(
            rest,
            places=places_of(written, vehicle_type.name, vehicle_type.depot, places),
        )
        for rest, written in zip(
            breaks_of(vehicle_type), stated.all_breaks, strict=False
        )
    )
    return replace(vehicle_type, break_=None, breaks=breaks)


def _partly_electric(
    types: Sequence[VehicleType], stated: Fleet, listed: Sequence[str]
) -> Sequence[VehicleType]:
    """The first of a type's vehicles have its battery: by their numbers, or as a roster has `listed` them.

    Split shifts come last, since they cannot have one.
    """
    share = stated.battery.share if stated.battery else 1.0
    if share in (0, 1):
        return types if share else [replace(each, battery=None) for each in types]
    later_parts = {name: run for each in types for name, run in each.part_of.items()}
    names = [
        each.vehicle(number) for each in types for number in range(each.count or 0)
    ]
    runs = [
        name
        for name in dict.fromkeys([*listed, *names])
        if name in names and name not in later_parts
    ]
    runs.sort(key=lambda name: name in later_parts.values())
    electric = runs[: math.floor(share * len(runs) + 0.5)]
    if not math.isclose(len(electric), share * len(runs)):
        note(
            FleetNote.ROUNDED_SHARE(
                type=types[0].name, share=share, count=len(electric), total=len(runs)
            )
        )
    if listed and electric:
        note(FleetNote.ELECTRIC_RUNS(type=types[0].name, runs=", ".join(electric)))
    others = [name for name in names if name not in electric]
    return [
        replace(
            each,
            no_battery=tuple(name for name in others if each.index(name) is not None),
        )
        for each in types
    ]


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
