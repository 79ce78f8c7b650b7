"""Readers for the six layouts of published benchmark files, told apart by their content."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from network import InputError, TravelTimes
from network.basics.arrays import Floats
from network.basics.text import read_text
from network.travel import check_place_count
from planner.model.batteries import Battery, Charger
from planner.model.fleet import Cost, VehicleType
from planner.model.problem import Problem, Request, Stop

# Braekers, Caris and Janssens (2014) give these to the vehicles in turn.
_FOUR_DEPOTS = [(-5.0, -5.0), (5.0, 5.0), (-5.0, 5.0), (5.0, -5.0)]
_RESOURCES = ("staff_seat", "seat", "stretcher", "wheelchair")
_UPGRADES = {"staff_seat": ("seat", "stretcher"), "seat": ("stretcher",)}
_MOST_VEHICLES = 50_000
_ELECTRIC_LINES = 13  # that follow the node rows


@dataclass(frozen=True)
class _Line:
    """The readers take a file's numbers from this, which names its line in any fault."""

    number: int
    words: Sequence[str]

    def numbers(self, count: int) -> list[float]:
        if len(self.words) != count:
            raise self.fault(f"expected {count} numbers, found {len(self.words)}")
        try:
            values = [float(word) for word in self.words]
        except ValueError as error:
            raise self.fault(f"expected only numbers ({error})") from None
        if not all(abs(value) < 1e9 for value in values):
            raise self.fault("a number is too large, or not finite")
        return values

    def whole(self, value: float, what: str, most: float = math.inf) -> int:
        if value != int(value) or not 0 <= value <= most:
            raise self.fault(f"{value:g} is not a possible {what}")
        return int(value)

    def fault(self, cause: str) -> InputError:
        return InputError(f"line {self.number}: {cause}")


@dataclass(frozen=True)
class _Node:
    """The readers of all layouts put a stop or a depot in this form, to make requests of it."""

    line: _Line
    point: tuple[float, float]
    service: float
    load: Mapping[str, float]
    window: tuple[float, float]
    max_ride: float = math.inf


def read_benchmark(path: str | Path, four_depots: bool = False) -> Problem:
    """Read a published benchmark file.

    Args:
        path: A file in the layout of Cordeau and Laporte, Cordeau, Malheiros et al.,
            Sartori and Buriol, Li and Lim, or Bongiovanni et al. The layout is told by the content.
        four_depots: Give the vehicles, in turn, the depots of Braekers et al. (2014).

    Returns:
        Its problem. Vehicles and requests are numbered from 1.

    Example:
        >>> problem = planner.read_benchmark("a2-16.txt")  # doctest: +SKIP
    """
    path = Path(path)
    numbered = enumerate(read_text(path).splitlines(), 1)
    lines = [_Line(number, text.split()) for number, text in numbered if text.strip()]
    try:
        if not lines:
            raise InputError("the file is empty")
        with_matrix = lines[0].words[0].upper() == "NAME:"
        if not with_matrix and len(lines[0].words) == 7:
            if four_depots:
                raise InputError(
                    "an electric file has its own depots, and cannot have those four"
                )
            return replace(_read_electric(lines), name=path.stem)
        if not with_matrix and len(lines[0].words) != 3:
            return replace(_read_euclidean(lines, four_depots), name=path.stem)
        if four_depots:
            raise InputError(
                "a file that ranks plans by their vehicles cannot have four depots",
            )
        read = _read_with_matrix if with_matrix else _read_li_lim
        return replace(read(lines), name=path.stem)
    except InputError as error:
        raise InputError(*(f"{path.name}, {fault}" for fault in error.faults)) from None


def _read_euclidean(lines: Sequence[_Line], four_depots: bool) -> Problem:
    head = lines[0]
    mixed = len(lines[0].words) == 2
    header = head.numbers(2 if mixed else 5)
    count = head.whole(header[0], "number of vehicles", _MOST_VEHICLES)
    if mixed:
        vehicles = []
        for line in lines[1 : 1 + count]:
            duration, *capacities = line.numbers(5)
            whole = (line.whole(capacity, "capacity") for capacity in capacities)
            vehicles.append((duration, *whole))
        nodes = [_mixed_node(line) for line in lines[1 + count :]]
    else:
        vehicles = [(header[2], head.whole(header[3], "capacity"))] * count
        nodes = [_plain_node(line, max_ride=header[4]) for line in lines[1:]]
    size = (len(nodes) - 1) // 2
    if not nodes or header[1] not in (size, 2 * size):
        raise head.fault(
            f"the header announces {header[1]:g}, but {len(nodes)} node rows follow",
        )
    _check_numbering([node.line for node in nodes])
    check_place_count(len(nodes))

    start = nodes[0]
    end = nodes[-1] if len(nodes) % 2 == 0 else nodes[0]
    shift = start.window[0], end.window[1]
    points = [node.point for node in nodes]
    if four_depots:
        points += _FOUR_DEPOTS
    distances = _distances(np.array(points))
    groups = defaultdict(list)
    for index, vehicle in enumerate(vehicles):
        depot = len(nodes) + index % 4
        depots = (depot, depot) if four_depots else (0, nodes.index(end))
        groups[depots, vehicle].append(str(index + 1))
    resources = _RESOURCES if mixed else ("seat",)
    fleet = []
    for number, ((depots, vehicle), ids) in enumerate(groups.items(), 1):
        duration, *spaces = vehicle
        capacity = dict(zip(resources, map(int, spaces), strict=True))
        fleet.append(
            VehicleType(
                f"type {number}",
                len(ids),
                capacity,
                *depots,
                shift=shift,
                max_duration=duration,
                ids=tuple(ids),
            ),
        )
    requests = [_request(nodes, i, size + i, shift) for i in range(1, size + 1)]
    return Problem(
        requests,
        fleet,
        TravelTimes(distances, distances),
        _UPGRADES if mixed else {},
    )


def _plain_node(line: _Line, max_ride: float) -> _Node:
    _, x, y, service, load, earliest, latest = line.numbers(7)
    return _Node(line, (x, y), service, {"seat": load}, (earliest, latest), max_ride)


def _mixed_node(line: _Line) -> _Node:
    _, x, y, service, max_ride, *load, earliest, latest = line.numbers(11)
    uses = dict(zip(_RESOURCES, load, strict=True))
    return _Node(line, (x, y), service, uses, (earliest, latest), max_ride)


def _read_electric(lines: Sequence[_Line]) -> Problem:
    """The whole fleet visits each charger once at most. A charger is called by its node's number."""
    head, *rows = takewhile(lambda line: len(line.words) == 7, lines)
    tail = lines[1 + len(rows) :]
    header = head.numbers(7)
    count = head.whole(header[0], "number of vehicles", _MOST_VEHICLES)
    size = head.whole(header[1], "number of requests")
    if len(rows) <= 2 * size:
        raise head.fault(
            f"the header announces {size} requests, but {len(rows)} node rows follow"
        )
    if len(tail) != _ELECTRIC_LINES:
        raise rows[-1].fault(
            f"{_ELECTRIC_LINES} lines must follow the last node row of 7 numbers, found {len(tail)}"
        )
    _check_numbering(rows, first=1)
    check_place_count(len(rows))
    _, end, starts, ends, stations, rides, *fleet, rates, use, weights = tail
    limits = [*rides.numbers(size), *[math.inf] * (len(rows) - size)]
    nodes = list(map(_plain_node, rows, limits))

    def places(line: _Line, count: int) -> list[int]:
        numbers = [
            line.whole(number, "node", len(nodes)) for number in line.numbers(count)
        ]
        if min(numbers, default=math.inf) <= 2 * size:
            raise line.fault(
                "a depot or a charger has to be a node after those of the requests"
            )
        return [number - 1 for number in numbers]

    (home,) = places(end, 1)
    if any(
        nodes[place].point != nodes[home].point
        for place in places(ends, len(ends.words))
    ):
        raise ends.fault("the end depots have to lie at one point")
    (per_km,) = use.numbers(1)
    driving, excess = weights.numbers(2)
    groups = defaultdict(list)
    vehicles = zip(
        places(starts, count), *(line.numbers(count) for line in fleet), strict=True
    )
    for number, (depot, seats, first_kwh, kwh, end_share) in enumerate(vehicles, 1):
        depot = home if nodes[depot].point == nodes[home].point else depot
        battery = Battery(
            kwh, per_km, reserve=0.0, start=first_kwh / (kwh or 1), end=end_share
        )
        groups[depot, fleet[0].whole(seats, "capacity"), battery].append(str(number))
    shift = nodes[home].window
    types = [
        VehicleType(
            f"type {number}",
            len(ids),
            {"seat": seats},
            depot,
            home,
            shift=shift,
            battery=battery,
            cost=Cost(per_km=driving),
            ids=tuple(ids),
        )
        for number, ((depot, seats, battery), ids) in enumerate(groups.items(), 1)
    ]
    sites = places(stations, len(stations.words))
    for node in map(nodes.__getitem__, sites):
        if node.service or node.window[0] > shift[0] or node.window[1] < shift[1]:
            raise node.line.fault(
                "a charger can have no service time, and no shorter hours than the depot"
            )
    chargers = [
        Charger(str(place + 1), place, 60 * rate, visits=1)
        for place, rate in zip(sites, rates.numbers(len(sites)), strict=True)
    ]
    requests = [
        replace(_request(nodes, i, size + i, shift), id=str(i + 1)) for i in range(size)
    ]
    distances = _distances(np.array([node.point for node in nodes]))
    travel = TravelTimes(distances, distances)
    return Problem(
        requests, types, travel, chargers=chargers, excess_ride_cost=60 * excess
    )


def _read_with_matrix(lines: Sequence[_Line]) -> Problem:
    def find(word: str) -> int:
        for index, line in enumerate(lines):
            if line.words[0].upper() == word:
                return index
        raise InputError(f"no line starts with {word}")

    def stated(word: str) -> int:
        line = lines[find(word)]
        (value,) = replace(line, words=line.words[1:]).numbers(1)
        return line.whole(value, word.lower().removesuffix(":"))

    size = stated("SIZE:")
    first = find("NODES") + 1
    edges = find("EDGES")
    check_place_count(size)
    matrix_lines = [
        line for line in lines[edges + 1 :] if line.words[0].upper() != "EOF"
    ]
    if not size or edges - first != size or len(matrix_lines) != size:
        found = f"{edges - first} nodes and {len(matrix_lines)} rows of edges"
        raise lines[find("SIZE:")].fault(f"the size is {size}, but there are {found}")
    minutes = np.array([line.numbers(size) for line in matrix_lines])
    return _paired(lines[first:edges], stated("CAPACITY:"), minutes)


def _read_li_lim(lines: Sequence[_Line]) -> Problem:
    """The header's number of vehicles is no limit, and its speed is always taken as 1."""
    head = lines[0]
    rows = lines[1:]
    if not rows:
        raise head.fault("no node rows follow")
    check_place_count(len(rows))
    points = np.array([line.numbers(9)[1:3] for line in rows])
    capacity = head.whole(head.numbers(3)[1], "capacity")
    return _paired(rows, capacity, _distances(points))


def _distances(points: Floats) -> Floats:
    return np.hypot(*(np.subtract.outer(axis, axis) for axis in points.T))


def _paired(lines: Sequence[_Line], capacity: int, minutes: Floats) -> Problem:
    """From node rows that name their partners, for the fewest vehicles."""
    _check_numbering(lines)
    nodes = []
    pairs = []
    for index, line in enumerate(lines):
        _, x, y, load, earliest, latest, service, _, partner = line.numbers(9)
        nodes.append(_Node(line, (x, y), service, {"load": load}, (earliest, latest)))
        if partner:
            pairs.append((index, line.whole(partner, "delivery node", len(lines) - 1)))
    if sorted(node for pair in pairs for node in pair) != list(range(1, len(lines))):
        raise lines[0].fault("the nodes do not form pairs of a pickup and a delivery")
    shift = nodes[0].window
    ids = tuple(str(number + 1) for number in range(len(pairs)))
    vehicles = VehicleType(
        "vehicle",
        len(ids),
        {"load": capacity},
        0,
        shift=shift,
        ids=ids,
    )
    requests = [_request(nodes, *pair, shift) for pair in pairs]
    return Problem(
        requests,
        [vehicles],
        TravelTimes(minutes, minutes),
        fewest_vehicles=True,
    )


def _check_numbering(lines: Sequence[_Line], first: int = 0) -> None:
    for index, line in enumerate(lines, first):
        if not line.words[0].isdecimal() or float(line.words[0]) != index:
            raise line.fault(f"expected node {index}, found {line.words[0]}")


def _request(
    nodes: Sequence[_Node],
    pickup: int,
    dropoff: int,
    day: tuple[float, float],
) -> Request:
    def stop(index: int) -> Stop:
        node = nodes[index]
        # A window that spans the whole day is the files' way to state none.
        stated = node.window[0] > day[0] or node.window[1] < day[1]
        if not stated:
            return Stop(index, service=node.service)
        return Stop(index, *node.window, node.service)

    first = nodes[pickup]
    last = nodes[dropoff]
    uses = {
        space: first.line.whole(load, "load")
        for space, load in first.load.items()
        if load
    }
    if any(last.load[space] != -load for space, load in first.load.items()):
        raise last.line.fault(
            f"this drop-off does not unload what line {first.line.number} loads",
        )
    return Request(str(pickup), stop(pickup), stop(dropoff), uses, first.max_ride)
