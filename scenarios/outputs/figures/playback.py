"""One simulated day, as the data that the map of a report or of `explore` plays back."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from network import TravelTimes
from network.basics.arrays import Floats
from planner import Plan
from scenarios.inputs.geography.zones import Zone
from scenarios.outputs.figures.streets import Name, StreetMap
from sim import Outcome

_Leg = tuple[int, int, float]  # two places, and a time whose route it takes

_MOST_RIDES = 2500  # beyond which only the busiest vehicles are shown
_NOT_STOPS = ("drive", "assigned")
_WORDS = {
    "dropoff": "drop-off",
    "queue": "waits for a plug",
    "knock": "no-show",
    "not_ready": "not ready",
    "not_taken_out": "not taken out",
}


def playback(outcome: Outcome, units: str, zone: Zone, day: int = 0) -> dict[str, Any]:
    """Distances are whole metres, and each line is its first point followed by steps."""
    plan = outcome.plan
    travel = outcome.plan.problem.travel
    events = outcome.events(day)
    numbers = {name: index for index, name in enumerate(travel.names)}
    events["place"] = [numbers.get(name, -1) for name in events["place"]]
    fates = dict(events[events["vehicle"].isna()][["request", "event"]].to_numpy())
    types = list(
        dict.fromkeys(vehicle_type.name for vehicle_type in plan.problem.fleet),
    )
    traffic = outcome.traffic(day)
    legs: dict[_Leg, tuple[int, float]] = {}
    vehicles = []
    rides = events["vehicle"][events["event"] == "pickup"].value_counts()
    left_out = rides.index[rides.cumsum() > _MOST_RIDES][1:]
    shown = (events["event"] != "assigned") & ~events["vehicle"].isin(left_out)
    for name, log in events[shown].groupby("vehicle", sort=False):
        drives = _drives(log, traffic, legs)
        vehicle_type = plan.problem.vehicle_type(str(name))
        stops = [*_stops_made(plan, log), *_stops_skipped(plan, str(name), log, fates)]
        stops.sort(key=lambda stop: stop["order"])
        type_number = types.index(vehicle_type.name) if vehicle_type else 0
        vehicles.append(
            {"name": name, "type": type_number, "drives": drives, "stops": stops},
        )
    paths = traffic.paths(
        [leg[:2] for leg in legs], [time for _, time in legs.values()]
    )
    streets = StreetMap(travel, outline=zone.outline, routes=paths)
    return {
        "left_out": len(left_out),
        "credit": streets.credit,
        "types": types,
        "units": units,
        "towns": list(map(_name, streets.towns())),
        "streets": list(map(_name, streets.main_streets())),
        "bounds": np.rint(1000 * np.concatenate([streets.low, streets.high])).tolist(),
        "places": np.rint(1000 * streets.places).astype(int).tolist(),
        "area": [_packed(streets.line(ring)) for ring in zone.outline],
        "stops": np.rint(1000 * streets.in_sight(zone.stops)).astype(int).tolist(),
        "rivers": [_packed(line) for line in streets.rivers()],
        "minor": [_packed(line) for line in streets.streets(main=False)],
        "main": [_packed(line) for line in streets.streets(main=True)],
        "legs": [_packed(streets.line(path)) for path in paths],
        "bookings": list(_bookings(plan, events)),
        "vehicles": sorted(
            vehicles,
            key=lambda vehicle: (
                vehicle["type"],
                len(vehicle["name"]),
                vehicle["name"],
            ),
        ),
    }


def _drives(
    log: pd.DataFrame, traffic: TravelTimes, legs: dict[_Leg, tuple[int, float]]
) -> list[list[float]]:
    """When each begins and ends, and the number of its leg, which joins `legs` with its departure if new."""
    moves = log.assign(origin=log["place"].shift()).query("event == 'drive'")
    drives = []
    for move in moves.to_dict("records"):
        ends = int(move["origin"]), move["place"]
        hour = traffic.route_time(*ends, move["time"])
        leg, _ = legs.setdefault((*ends, hour), (len(legs), move["time"]))
        drives.append([round(move["time"], 2), round(move["until"], 2), leg])
    return drives


def _bookings(plan: Plan, events: pd.DataFrame) -> Iterator[dict[str, Any]]:
    answered = events[events["event"].isin(["declined", "refused", "negotiated"])]
    answers = dict(answered[["request", "event"]].to_numpy())
    booked = events[events["event"] == "booked"]
    for name, time in booked[["request", "time"]].to_numpy():
        place = plan.problem.by_id[name].pickup.place
        yield {
            "time": round(time, 2),
            "place": place,
            "answer": answers.get(name, "accepted"),
        }


def _name(name: Name) -> dict[str, Any]:
    return {
        "text": name.text,
        "point": [round(1000 * name.x), round(1000 * name.y)],
        "angle": round(name.angle),
    }


def _packed(line: Floats) -> list[int]:
    steps = np.diff(np.rint(1000 * line), axis=0, prepend=0)
    return list(steps.astype(int).ravel().tolist())


def _stops_made(plan: Plan, log: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for event in log[~log["event"].isin(_NOT_STOPS)].to_dict("records"):
        request = plan.problem.by_id.get(event["request"])
        yield {
            "what": _WORDS.get(event["event"], event["event"]),
            "request": request.id if request else "",
            "planned": None
            if math.isnan(event["planned"])
            else round(event["planned"], 2),
            "time": round(event["time"], 2),
            "order": round(event["time"], 2),
            "late": round(event["late"], 1),
            "aboard": event["aboard"],
            "place": event["place"],
        }


def _stops_skipped(
    plan: Plan,
    vehicle: str,
    log: pd.DataFrame,
    fates: dict[str, str],
) -> Iterator[dict[str, Any]]:
    visited = set(log["request"][log["event"] != "drive"])
    planned_stops = next(
        (route.stops for route in plan.routes if route.vehicle == vehicle),
        (),
    )
    for stop in planned_stops:
        if stop.kind == "pickup" and stop.request and stop.request not in visited:
            fate = fates.get(stop.request, "reassigned")
            planned = round(stop.time, 2)
            yield {
                "what": _WORDS.get(fate, fate),
                "request": stop.request,
                "planned": planned,
                "order": planned,
            }
