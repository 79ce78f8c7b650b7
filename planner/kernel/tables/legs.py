"""The planned time of each leg, as the kernel's tables: a matrix entry, times a factor.

Where congestion is the same on all roads, the matrices are the problem's own, and the factor goes
by the classes of a leg's two ends. Where it differs by road, each stop gets a row and a column of
its own, with the traffic of its windows in them. Either way the kernel knows nothing of the clock.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from network import InputError
from network.travel import MOST_PLACES
from planner.kernel.compiling.structs import Floats, Ints, Table
from planner.kernel.tables.data import NEVER, Node
from planner.model.pace import pace_of
from planner.model.pace.by_road import Entering, RoadPace
from planner.model.pace.by_step import StepPace
from planner.model.problem import Problem


class LegTables(NamedTuple):
    """Holds what `encode` needs to time any leg between two nodes."""

    minutes: Floats
    km: Floats
    places: Ints  # of the problem, for each row. The last stands for anywhere
    factors: Floats


def time_legs(
    problem: Problem,
    nodes: Table[Node],
    counts: Ints,
    from_any_place: bool,
) -> LegTables:
    """Give the nodes their rows and their classes. `counts` are the routes of each type. Sites come last.

    For routes that may start `from_any_place`, each place of the problem keeps its own number.
    """
    pace = pace_of(problem)
    leaving, entering = pace.stops()
    for vehicle, count in zip(problem.vehicle_types, counts, strict=True):
        leaving += [pace.start] * 2 * count
        entering += [pace.end(vehicle)] * 2 * count
    sites = len(nodes) - len(leaving)
    leaving += [pace.resuming] * sites
    entering += [pace.pausing] * sites
    if rides := pace.rides.values():
        windows = np.clip([ride.window for ride in rides], -NEVER, NEVER)
        nodes["opens"][: len(rides)] = windows[:, 0]
        nodes["closes"][: len(rides)] = windows[:, 1]
        closes = nodes["closes"][len(rides) : 2 * len(rides)]
        np.minimum(closes, [ride.set_down_by for ride in rides], out=closes)
    if isinstance(pace, RoadPace):
        return _by_road(problem, pace, nodes, leaving, entering, from_any_place)
    assert isinstance(pace, StepPace)
    origins = dict.fromkeys([pace.start, *leaving])
    targets = dict.fromkeys([*entering, pace.end(problem.vehicle_types[0])])
    columns = {origin: column for column, origin in enumerate(origins)}
    rows = {target: row for row, target in enumerate(targets)}
    nodes["leaving"] = [2 * columns[name] for name in leaving]
    nodes["entering"] = [2 * rows[name] * len(columns) for name in entering]
    factors = []
    for target in targets:
        parking = problem.stop_time if target.parks else 0.0
        for origin in origins:
            factors += [pace.factor(origin, target), parking]
    travel = problem.travel
    places = np.arange(len(travel) + 1)
    return LegTables(travel.minutes, travel.km, places, np.array(factors, float))


def _by_road(
    problem: Problem,
    pace: RoadPace,
    nodes: Table[Node],
    leaving: Sequence[Any],
    entering: Sequence[Any],
    from_any_place: bool,
) -> LegTables:
    anywhere = len(problem.travel)
    own = list(zip(nodes["place"].tolist(), leaving, entering, strict=True))
    plain = range(anywhere if from_any_place else 0)
    distinct = dict.fromkeys((place, pace.start, Entering()) for place in plain)
    distinct |= dict.fromkeys(stop for stop in own if stop[0] != anywhere)
    if len(distinct) > MOST_PLACES:
        raise InputError(
            f"With traffic by road and hour, each stop counts as a place, and {len(distinct):,} "
            f"are more than the limit of {MOST_PLACES:,}. Split the day by area or by shift.",
        )
    rows = {stop: row for row, stop in enumerate(distinct)}
    nodes["place"] = [rows.get(stop, len(rows)) for stop in own]
    nodes["leaving"] = 0
    nodes["entering"] = [0 if target.parks else 2 for target in entering]
    places = [place for place, _, _ in rows]
    leaves = [origin for _, origin, _ in rows]
    enters = [target for _, _, target in rows]
    minutes, km = pace.matrices(places, leaves, places, enters)
    factors = np.array([1.0, problem.stop_time, 1.0, 0.0])
    return LegTables(minutes, km, np.array([*places, anywhere]), factors)
