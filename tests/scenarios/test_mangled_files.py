"""A damaged file is refused, or is read for what it now says.

What it says is worked out here with the standard library alone. Where that cannot tell, the
damage must have made no difference.
"""

import csv
import datetime as dt
import difflib
import io
import json
import math
import tomllib
from pathlib import Path
from random import Random
from unittest.mock import ANY

import pandas as pd
import pytest
from villages import SAMPLES

import planner
import scenarios
from network import InputError
from network.travel import UNREACHABLE
from scenarios.questions.study.design import read_design

PIECES = [
    b"",
    b",",
    b"\n",
    b'"',
    b"-",
    b"9" * 30,
    b"1e400",
    b"nan",
    b"\0",
    b"\xff",
    b"[",
    b"{",
    b".",
    b":",
    b" ",
    b"0",
    b"=",
    b"true",
    "²".encode(),
]


def mangled(content, random):
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(content) + 1)
        content = (
            content[:at] + random.choice(PIECES) + content[at + random.randint(0, 6) :]
        )
    return content


def text_of(content):
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252")


def rows_in(text, header):
    """By the clean file's columns. Empty rows are passed over."""
    rows = [[cell.strip() for cell in row] for row in csv.reader(io.StringIO(text))]
    _, *body = ([str(number), *row] for number, row in enumerate(rows, 1) if any(row))
    names = ["number", *header.split()]
    return [dict(zip(names, [*row, *[""] * 9], strict=False)) for row in body]


def scenario_beside(path):
    return scenarios.load(path.with_name("scenario.toml"))


def minutes_of(clock):
    if (
        ":" not in clock
    ):  # a spreadsheet's fraction of a day, which counts to the second
        return pytest.approx(1440 * float(clock), abs=1 / 120)
    hour, minute = clock.split(":")
    return 60 * int(hour) + int(minute)


def requests_found(path):
    problem = scenario_beside(path).problem
    names = problem.travel.names
    return [
        (
            request.id,
            names[request.pickup.place],
            names[request.dropoff.place],
            request.pickup.earliest,
            request.dropoff.latest,
            "wheelchair" in request.uses,
        )
        for request in problem.requests
    ]


def requests_meant(text):
    """With no column id, a request goes by the number of its row."""
    has_ids = "".join(filter(str.isalnum, text.split(",")[0])) == "id"
    rows = rows_in(text, "id rider type pickup dropoff leaves arrives")
    return [
        (
            row["id"] if has_ids else row["number"],
            row["pickup"],
            row["dropoff"],
            minutes_of(row["leaves"]) if row["leaves"] else -math.inf,
            minutes_of(row["arrives"]) if row["arrives"] else math.inf,
            bool(difflib.get_close_matches(row["type"], ["wheelchair"])),
        )
        for row in rows
    ]


def drives_found(path):
    travel = scenario_beside(path).problem.travel
    return {
        (origin, target): (travel.minutes[row, column], travel.km[row, column])
        for row, origin in enumerate(travel.names)
        for column, target in enumerate(travel.names)
        if row != column
    }


def drives_meant(text):
    return {
        (row["from"], row["to"]): (float(row["minutes"]), float(row["km"]))
        if float(row["minutes"]) < UNREACHABLE
        else (UNREACHABLE, ANY)
        for row in rows_in(text, "from to minutes km")
    }


def keys_found(path):
    scenario = scenarios.load(path)
    (bus,) = scenario.problem.fleet
    first = scenario.problem.requests[0]
    return {
        "window": first.pickup.latest - first.pickup.earliest,
        "max_ride": first.max_ride,
        "service": first.pickup.service,
        "bus": (
            bus.count,
            dict(bus.capacity),
            bus.shift,
            bus.cost.fixed,
            bus.cost.per_km,
        ),
        "iterations": scenario.planning.iterations,
        "replications": scenario.simulation.replications,
    }


def keys_meant(text):
    keys = tomllib.loads(text)
    (bus,) = keys["fleet"].values()
    cost = bus["cost"]
    shift = tuple(map(minutes_of, bus["shift"]))
    return {
        "window": keys["service"]["pickup_window"],
        "max_ride": keys["service"]["max_ride"],
        "service": keys["riders"]["ambulatory"]["service"],
        "bus": (bus["count"], bus["capacity"], shift, cost["fixed"], cost["per_km"]),
        "iterations": keys["plan"]["iterations"],
        "replications": keys["simulation"]["replications"],
    }


def variants_found(path):
    return [dict(variant.changes) for variant in read_design(path).variants]


def variants_meant(text):
    variants = [{}]
    for key, values in tomllib.loads(text)["vary"].items():
        variants = [variant | {key: value} for variant in variants for value in values]
    return variants


def stops_found(path):
    plan = planner.read_plan(path, scenario_beside(path).problem)
    if not planner.check(plan):
        assert math.isfinite(plan.cost)
    return [(route.vehicle, *stop[:3]) for route in plan.routes for stop in route.stops]


def stops_meant(text):
    return [
        (route["vehicle"], stop["kind"], stop["time"], stop.get("request"))
        for route in json.loads(text)["routes"]
        for stop in route["stops"]
    ]


POINTS = ["pickup_lat", "pickup_lon", "dropoff_lat", "dropoff_lon"]


def trips_found(path):
    """A trip with an empty cell, or one that lasts for days, is a bad record, which no fit uses."""
    trips = scenarios.read_trips(path).dropna().query("0 < minutes < 1440")
    return set(
        zip(
            trips["departure"],
            trips["minutes"],
            *(trips[name] for name in POINTS),
            strict=True,
        ),
    )


def moment_of(cell):
    """A time with no date is put on the first day of 2000."""
    if "-" in cell and cell[10:11] not in " T":
        raise ValueError("anything may part a date from its time, for `fromisoformat`")
    return dt.datetime.fromisoformat(
        cell if "-" in cell else f"2000-01-01 {cell.zfill(8)}",
    )


def trips_meant(text):
    trips = set()
    for row in rows_in(text, f"leaves arrives {' '.join(POINTS)}"):
        try:
            leaves = moment_of(row["leaves"])
            taken = moment_of(row["arrives"]) - leaves
            points = [float(row[name]) for name in POINTS]
        except (ValueError, TypeError):
            continue
        if "-" not in row["leaves"] or "-" not in row["arrives"]:
            taken %= dt.timedelta(days=1)
        if dt.timedelta() < taken < dt.timedelta(days=1) and math.isfinite(sum(points)):
            trips.add((pd.Timestamp(leaves), taken.total_seconds() / 60, *points))
    return trips


def services_found(path):
    """Each stop's minutes, and the end of its window or else of the day."""
    problem = scenarios.load(path).problem
    (request,) = problem.requests
    closes = problem.fleet[0].shift[1]
    return [
        (stop.service, min(stop.latest, closes))
        for stop in (request.pickup, request.dropoff)
    ]


def services_meant(width, service, latest):
    """For a benchmark file whose rows of nodes have so many numbers, with these at these positions."""

    def meant(text):
        rows = [line.split() for line in text.splitlines()]
        nodes = [list(map(float, row)) for row in rows if len(row) == width]
        closes = nodes[-1 if len(nodes) == 4 else 0][latest]
        ends = sorted(
            nodes[1:3],
            key=lambda node: width == 9 and node[3] < 0,
        )  # by their loads
        return [(node[service], min(node[latest], closes)) for node in ends]

    return meant


READINGS = {
    "plain.txt": (services_found, services_meant(7, 3, 6)),
    "mixed.txt": (services_found, services_meant(11, 3, 10)),
    "matrix.txt": (services_found, services_meant(9, 6, 5)),
    "paired.txt": (services_found, services_meant(9, 6, 5)),
    "trips.csv": (trips_found, trips_meant),
    "village/requests.csv": (requests_found, requests_meant),
    "village/travel.csv": (drives_found, drives_meant),
    "village/scenario.toml": (keys_found, keys_meant),
    "village/study.toml": (variants_found, variants_meant),
    "village/plan.json": (stops_found, stops_meant),
}


@pytest.mark.parametrize("name", READINGS)
def test_a_mangled_file_is_refused_or_read_for_what_it_says(village, name):
    found_in, meant_by = READINGS[name]
    original = (SAMPLES / name).read_bytes()
    path = village / Path(name).name
    path.write_bytes(original)
    clean = meant_by(text_of(original))
    assert found_in(path) == clean
    refused = []
    accepted = []
    random = Random(name)
    for _ in range(300):
        content = mangled(original, random)
        path.write_bytes(content)
        try:
            found = found_in(path)
        except InputError:
            refused.append(content)
            continue
        accepted.append(content)
        if found != clean:
            assert found == meant_by(text_of(content)), content
    assert refused
    assert accepted
