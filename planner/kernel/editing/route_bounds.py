"""A quick look at a route: what a request adds to it at least, by the sketch of the matrices.

Most routes need no closer look. The loops take no branch that depends on a distance, so the
processor can run ahead of its memory.
"""

import math

from planner.kernel.compiling.intrinsics import infinite_if
from planner.kernel.compiling.jit import inlined
from planner.kernel.editing.editor import Editor
from planner.kernel.editing.routes import vehicle_type_of
from planner.kernel.editing.split_shifts import tie
from planner.kernel.evaluation.restrictions import may_carry
from planner.kernel.tables.coarse_matrix import between
from planner.kernel.tables.data import (
    TOLERANCE,
    Data,
    Node,
    VehicleSpec,
    end_of,
    fits,
    leg,
    paced,
    pay,
    start_of,
)

# Cost and minutes; both infinite if it surely breaks a rule.
Detour = tuple[float, float]


@inlined
def glance(editor: Editor, request: int, route: int) -> None:
    """Fill in the route's `Glance`."""
    data = editor.data
    nodes = editor.solution.nodes
    vehicle_type = vehicle_type_of(editor, route)
    pickup = nodes[request]
    dropoff = nodes[data.size + request]
    seen = editor.glances[route]
    seen.bound = math.inf
    if not fits(data, vehicle_type, pickup.change):
        return
    if not may_carry(vehicle_type, data.requests[request]):
        return
    alighting = _least_alighting(editor, route, dropoff)
    if alighting[0] == math.inf and data.sharp:
        return
    cost, minutes = _least_ride(editor, route, pickup, dropoff, alighting)
    if cost == math.inf:
        return
    state = editor.solution.routes[route]
    end = nodes[end_of(data, route)]
    span = end.finish - end.depart if data.sharp and state.rides else 0.0
    seen.base = (
        vehicle_type.fixed + vehicle_type.per_ride * (state.rides + 1) + state.travel
    )
    seen.base -= state.cost - state.discomfort
    if (
        vehicle_type.makes_detours
    ):  # which are taken to stay as they are, so this is no true bound
        seen.base += editor.solution.detours[route].surcharge
    duration = least_duration(vehicle_type, end.busy + minutes, span)
    if vehicle_type.is_split:
        seen.base += tie(editor, route, True, duration)
    seen.timed = seen.base + pay(vehicle_type, duration)
    seen.alighting = alighting[0]
    seen.bound = seen.timed + cost


@inlined
def least_duration(vehicle_type: VehicleSpec, busy: float, span: float) -> float:
    """A route lasts as long as its work, as its windows' span, and as any break it must owe."""
    if max(busy, span) > vehicle_type.long_route + TOLERANCE:
        busy += vehicle_type.long_rest
    return max(busy, span)


@inlined
def deadline(node: Node, sharp: bool) -> float:
    """The latest start of a stop, though a shortcut may yet be put behind it."""
    return node.latest if sharp else node.closes


@inlined
def _free_at(data: Data, node: Node) -> float:
    """The earliest end of a stop, though a shortcut may yet be put before it."""
    starts = node.earliest if data.sharp else node.opens
    return starts + node.service


@inlined
def seek(editor: Editor, route: int, stop: Node) -> int:
    """The first node that `stop` may follow, found from the route's bookmark."""
    seen = editor.glances[route]
    ready = stop.opens + stop.service - TOLERANCE
    after = seek_time(editor, route, ready, seen.bookmark, editor.data.sharp)
    seen.bookmark = after
    return after


@inlined
def seek_time(
    editor: Editor,
    route: int,
    ready: float,
    bookmark: int,
    sharp: bool,
) -> int:
    """The first node whose next stop can wait until `ready`. Unless `sharp`, by its window alone."""
    nodes = editor.solution.nodes
    start = start_of(editor.data, route)
    end = end_of(editor.data, route)
    after = int(bookmark)
    if nodes[after].route != route or not sharp:
        after = start
    while after != start and ready <= nodes[after].latest:
        after = nodes[after].previous
    while after != end and ready > deadline(nodes[nodes[after].next], sharp):
        after = nodes[after].next
    return after


@inlined
def _least_alighting(editor: Editor, route: int, dropoff: Node) -> Detour:
    """The drop-off on a leg of its own."""
    data = editor.data
    nodes = editor.solution.nodes
    vehicle_type = vehicle_type_of(editor, route)
    after = seek(editor, route, dropoff)
    end = end_of(data, route)
    cheapest = math.inf
    quickest = math.inf
    while after != end and _free_at(data, nodes[after]) <= dropoff.closes + TOLERANCE:
        before = nodes[after]
        behind = nodes[before.next]
        after = before.next
        cost, minutes, leaves = _reach(
            data,
            vehicle_type,
            before,
            dropoff,
            -dropoff.change,
        )
        cost, minutes = _rejoin(
            data,
            vehicle_type,
            before,
            dropoff,
            behind,
            cost,
            minutes,
            leaves,
        )
        cheapest = min(cheapest, cost)
        quickest = min(quickest, minutes)
    return cheapest, quickest


@inlined
def _least_ride(
    editor: Editor,
    route: int,
    pickup: Node,
    dropoff: Node,
    alighting: Detour,
) -> Detour:
    """The pickup on some leg, and the drop-off either at once or as `alighting`."""
    data = editor.data
    nodes = editor.solution.nodes
    vehicle_type = vehicle_type_of(editor, route)
    after = seek(editor, route, pickup)
    end = end_of(data, route)
    cheapest = math.inf
    quickest = math.inf
    direct, fare = leg(data, vehicle_type, pickup, dropoff)
    while after != end and _free_at(data, nodes[after]) <= pickup.closes + TOLERANCE:
        before = nodes[after]
        behind = nodes[before.next]
        after = before.next
        cost, minutes, leaves = _reach(
            data,
            vehicle_type,
            before,
            pickup,
            pickup.change,
        )
        shared = _rejoin(
            data,
            vehicle_type,
            before,
            pickup,
            behind,
            cost,
            minutes,
            leaves,
        )
        cost += fare
        minutes = minutes + direct + dropoff.service
        leaves = max(dropoff.opens, leaves + direct) + dropoff.service
        alone = _rejoin(
            data,
            vehicle_type,
            before,
            dropoff,
            behind,
            cost,
            minutes,
            leaves,
        )
        cheapest = min(cheapest, min(alone[0], shared[0] + alighting[0]))
        quickest = min(quickest, min(alone[1], shared[1] + alighting[1]))
    return cheapest, quickest


@inlined
def _reach(
    data: Data,
    vehicle_type: VehicleSpec,
    before: Node,
    stop: Node,
    load: int,
) -> tuple[float, float, float]:
    """Cost and minutes from leaving `before` to leaving `stop`, and when that is: never, if barred."""
    free_flow, km = between(data.sketch, stop.place, before.place)
    minutes = paced(data, free_flow, before, stop)
    time = max(stop.opens, _free_at(data, before) + minutes)
    too_late = time > stop.closes + TOLERANCE
    too_full = not fits(data, vehicle_type, before.load + load)
    barred = too_late | (too_full)
    cost = vehicle_type.per_km * km + vehicle_type.per_drive_minute * minutes
    return cost, minutes + stop.service, time + stop.service + infinite_if(barred)


@inlined
def _rejoin(
    data: Data,
    vehicle_type: VehicleSpec,
    before: Node,
    stop: Node,
    behind: Node,
    cost: float,
    spent: float,
    leaves: float,
) -> Detour:
    """Complete a detour between two nodes with the leg from `stop`."""
    free_flow, km = between(data.sketch, stop.place, behind.place)
    minutes = paced(data, free_flow, stop, behind)
    cost += (
        vehicle_type.per_km * km
        + vehicle_type.per_drive_minute * minutes
        - before.leg_cost
    )
    spent += minutes - before.leg_minutes
    lateness = leaves + minutes - deadline(behind, data.sharp)
    excess = max(lateness, spent - before.room)
    barred = infinite_if(excess > TOLERANCE)
    return cost + barred, spent + barred
