"""A synthetic operator in the synthetic town: an export of 20 weekdays, a roster and a schedule."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import network
from network.basics.clock import format_clock, parse_clock
from network.basics.geodesy import distance
from network.basics.storage import write_text
from network.maps.gazetteer import Entry, Gazetteer
from planner.model.problem import MOST_REQUESTS
from scenarios.inputs.demand.generating import generate_requests
from scenarios.outputs.exports import write_table
from scenarios.starters import template
from scenarios.starters.history import (
    Call,
    SyntheticDay,
    Truth,
    draw_statuses,
    to_the_second,
)
from scenarios.starters.starter import TOWN_FILE, write_town

_DATES = [day.date().isoformat() for day in pd.bdate_range("2026-03-16", periods=20)]
_FUNDERS = ("City", "Medicaid", "City", "Ageing services", "Medicaid")
_SHIFTS = (("06:00", "15:00", "10:00", "12:00"), ("11:30", "20:30", "15:00", "17:00"))
_REQUESTS_A_RUN = 9
_RIDERS_A_BOOKING = 3  # so that each rides on one day in three
# The scheduler's rule of thumb, by straight lines.
_MINUTES_A_KM = 2.4
_MINUTES_A_RIDE = 5
_CODES = {"ambulatory": "AM", "wheelchair": "WC"}
_DEPOT = "62 Beech Avenue, Oldtown"  # as in sample.toml
_WINDOW = 15  # minutes, likewise
_TRUTH = Truth(
    congestion=1.45,
    rush=1.9,
    services={
        ("ambulatory", "pickup"): 3,
        ("ambulatory", "dropoff"): 2,
        ("wheelchair", "pickup"): 7,
        ("wheelchair", "dropoff"): 5,
    },
    early=_WINDOW,
)
_ACTUALS = {
    "pickup": ("Actual Pick", "Actual Pick Depart"),
    "dropoff": ("Actual Drop", "Actual Drop Depart"),
}


class _Run(NamedTuple):
    """Holds a row of the sample's roster, to which its rides are given."""

    run: str
    type: str
    start: str
    end: str
    break_earliest: str
    break_latest: str
    break_minutes: int


def write_operator(folder: Path, count: int, seed: int) -> Path:
    """Returns the scenario of its first day. Beside it is one for the whole month."""
    names = (
        "scenario.toml",
        "trips.csv",
        "runs.csv",
        "schedule.csv",
        "month.toml",
        TOWN_FILE,
    )
    template.insist_on_new(folder / name for name in names)
    town = network.town()
    roads = network.load(town)
    run_count = max(2, math.ceil(count / _REQUESTS_A_RUN))
    runs = [
        _Run(str(101 + number), "van", *_SHIFTS[number % 2], 30)
        for number in range(run_count)
    ]
    doors = _Doors(roads)
    regulars = generate_requests(
        roads,
        min(_RIDERS_A_BOOKING * count, MOST_REQUESTS),
        seed * 3,
    )
    trips = list[Any]()
    schedule = list[Any]()
    for day, date in enumerate(_DATES):
        rides = _bookings(regulars, count, seed, day)
        rides["id"] = (day + 1) * 100_000 + rides.index + 1
        trips += _exported(rides, date, doors)
        booked = list(_by_rule_of_thumb(rides, runs))
        random = np.random.default_rng([seed, day, 1])
        schedule += _as_driven(booked, rides, runs, doors, random)
    write_town(town, folder)
    write_table(pd.DataFrame(trips), folder / "trips.csv")
    write_table(pd.DataFrame(runs), folder / "runs.csv")
    write_table(pd.DataFrame(schedule), folder / "schedule.csv")
    text = template.read("sample.toml")
    write_text(folder / "scenario.toml", text)
    month = re.sub(r"(?m)^day = .*", 'days = "all"', text)
    month = month.replace("operator's day", "operator's month")
    month = month.replace("scenario.toml", "month.toml")
    month = month.replace("time_limit = 5", "time_limit = 2  # seconds, for each day")
    write_text(folder / "month.toml", month)
    return folder / names[0]


def _bookings(regulars: pd.DataFrame, count: int, seed: int, day: int) -> pd.DataFrame:
    """The first day has the first of the riders, and each other day has some of them all."""
    riders = regulars["rider"].unique()
    if day:
        riders = np.random.default_rng([seed, day]).permutation(riders)
    return (
        regulars.set_index("rider", drop=False)
        .loc[riders]
        .head(count)
        .reset_index(drop=True)
    )


def _ends(ride: Any) -> list[Any]:
    return [
        np.array([ride[f"{end}_lat"], ride[f"{end}_lon"]])
        for end in ("pickup", "dropoff")
    ]


def _exported(
    rides: pd.DataFrame,
    date: str,
    doors: "_Doors",
) -> Iterator[dict[str, Any]]:
    for ride in rides.to_dict("records"):
        origin, goal = (
            _written(doors.entries[doors.nearest(end)]) for end in _ends(ride)
        )
        yield {
            "Booking No": ride["id"],
            "Client No": ride["rider"],
            "Service Date": date,
            "Funder": _FUNDERS[int(ride["rider"][1:]) % len(_FUNDERS)],
            "Space": _CODES[ride["type"]],
            "Escorts": ride["companions"],
            "From": origin,
            "To": goal,
            "Requested": ride["pickup_time"],
            "Appt": ride["dropoff_time"],
        }


def _written(door: Entry) -> str:
    """As a clerk might: some in capitals, some cut short, and a few with a slip."""
    address = f"{door.number} {door.name}, {door.town}".strip()
    habit = int(door.number or 1) % 26
    if habit == 0:
        return address.replace(door.name, door.name[:2] + door.name[3:])
    short = (
        address.replace("Street", "St").replace("Road", "Rd").replace("Avenue", "Ave")
    )
    if habit == 2:
        return short.upper()
    return short if habit % 4 == 0 else address


def _by_rule_of_thumb(
    rides: pd.DataFrame,
    runs: list[_Run],
) -> Iterator[tuple[str, int, str, str]]:
    """One ride at a time, on five minutes, for the run on duty that is least late and then nearest."""

    def minutes(origin: Any, goal: Any) -> int:
        exact = _MINUTES_A_KM * float(distance(origin, goal)) + _MINUTES_A_RIDE
        return 5 * math.ceil(exact / 5)

    def wanted(ride: Any) -> float:
        if ride["pickup_time"]:
            return parse_clock(ride["pickup_time"])
        return parse_clock(ride["dropoff_time"]) - minutes(*_ends(ride)) - 15

    _, yard = _ends(rides.iloc[0])
    free = {run.run: (parse_clock(run.start), yard) for run in runs}  # when, and where
    for ride in sorted(rides.to_dict("records"), key=wanted):
        origin, goal = _ends(ride)
        offers = []
        for run in runs:
            if wanted(ride) < parse_clock(run.end) - 45:
                time, place = free[run.run]
                approach = minutes(place, origin)
                offers.append(
                    (max(wanted(ride), time + approach - 5), approach, run.run),
                )
        pickup, _, name = min(offers)
        dropoff = pickup + minutes(origin, goal)
        free[name] = dropoff, goal
        yield name, ride["id"], format_clock(pickup), format_clock(dropoff)


def _as_driven(
    booked: Sequence[tuple[str, int, str, str]],
    rides: pd.DataFrame,
    runs: list[_Run],
    doors: "_Doors",
    random: np.random.Generator,
) -> list[dict[str, Any]]:
    """The schedule's rows, with what became of each ride."""
    by_id = {str(ride["id"]): ride for ride in rides.to_dict("records")}
    journeys = rides["id"].astype(str).groupby(rides["rider"], sort=False).agg(list)
    statuses = draw_statuses(journeys, _TRUTH, random)
    rows = {}
    calls: dict[str, list[Call]] = {run.run: [] for run in runs}
    for run_name, number, *times in booked:
        name = str(number)
        ride = by_id[name]
        rows[name] = {
            "Run": run_name,
            "Booking No": number,
            "Sched Pick": times[0],
            "Sched Drop": times[1],
            "Outcome": statuses[name],
        }
        rows[name] |= {
            column: "" for columns in _ACTUALS.values() for column in columns
        }
        opens = (
            parse_clock(ride["pickup_time"]) - _WINDOW if ride["pickup_time"] else 0.0
        )
        for end, point, time in zip(_ACTUALS, _ends(ride), times, strict=True):
            calls[run_name].append(
                Call(
                    name,
                    end,
                    doors.nearest(point),
                    parse_clock(time),
                    opens,
                    ride["type"],
                ),
            )
    day = SyntheticDay(_TRUTH, statuses, doors.free_flow, random)
    for run in runs:
        for call, *moments in day.drive(
            doors.depot,
            parse_clock(run.start),
            calls[run.run],
        ):
            rows[call.request] |= zip(
                _ACTUALS[call.end],
                map(to_the_second, moments),
                strict=True,
            )
    return list(rows.values())


class _Doors:
    """Knows the town's addresses and the drives between them, for making the sample's rides."""

    def __init__(self, roads: network.RoadNetwork) -> None:
        known = Gazetteer.unpack(roads.gazetteer)
        self.entries = [*known.places, *known.houses]
        self._points = np.array([(door.lat, door.lon) for door in self.entries])
        self._vertices, _ = roads.nearest(self._points)
        self._router = roads.router(np.unique(self._vertices))
        self._nearest: dict[bytes, int] = {}
        self.depot = next(
            index
            for index, door in enumerate(self.entries)
            if f"{door.number} {door.name}, {door.town}" == _DEPOT
        )

    def nearest(self, point: Any) -> int:
        key = point.tobytes()
        if key not in self._nearest:
            self._nearest[key] = int(distance(self._points, point[None]).argmin())
        return self._nearest[key]

    def free_flow(self, origin: int, target: int) -> float:
        minutes, _ = self._router.between(
            self._vertices[[origin]],
            self._vertices[[target]],
        )
        return float(minutes[0])
