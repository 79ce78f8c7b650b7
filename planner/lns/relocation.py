"""One request moves to another vehicle. Nothing is changed until a position is found, so a try is cheap."""

from planner.kernel.compiling.jit import inlined, merged
from planner.kernel.compiling.random import uniform
from planner.kernel.compiling.sets import put
from planner.kernel.editing.editor import Editor
from planner.kernel.editing.insertion import cheapest
from planner.kernel.editing.routes import (
    commit,
    refresh,
    set_waiting,
    unlink,
    vehicle_type_of,
)
from planner.kernel.tables.data import NOWHERE, Node, VehicleSpec, leg
from planner.lns.candidates import consider_nearby, consider_surveyed, consider_unused
from planner.lns.state import Search

_SURVEYED_ROUTES = 5
# Of the saving. The survey's estimates are low, so a narrow win seldom holds.
_DOUBT = 0.1
_SPARE_SHARE = 0.25  # of the tries, which look at unused vehicles too


@merged
def relocate(search: Search, request: int, tolerance: float) -> bool:
    """Move to the best of some promising routes, if that looks to add less than `tolerance`.

    False if the request stays, or its old route turns out to break a rule without it.
    """
    editor = search.editor
    route = editor.solution.nodes[request].route
    saving = _saving(editor, request)
    limit = saving + tolerance
    if search.survey.made:
        editor.candidates.size = 0
        consider_surveyed(
            search,
            request,
            limit - _DOUBT * abs(saving),
            _SURVEYED_ROUTES,
        )
        if uniform(editor.random) < _SPARE_SHARE:
            consider_unused(search)
    else:
        consider_nearby(search, request)
    put(editor.candidates, route, False)
    if editor.candidates.size == 0:
        return False
    target, _ = cheapest(editor, request, limit)
    if target == NOWHERE:
        return False
    unlink(editor, request)
    commit(editor, target)
    set_waiting(editor, request, False)
    return refresh(editor, route)


@inlined
def _saving(editor: Editor, request: int) -> float:
    """What the request's route would save without it, if no waiting took the place of its work."""
    nodes = editor.solution.nodes
    size = editor.data.size
    pickup = nodes[request]
    dropoff = nodes[size + request]
    vehicle_type = vehicle_type_of(editor, pickup.route)
    before = nodes[pickup.previous]
    behind = nodes[dropoff.next]
    saving = vehicle_type.per_ride + vehicle_type.per_minute * (
        pickup.service + dropoff.service
    )
    if editor.solution.routes[pickup.route].rides == 1:
        saving += vehicle_type.fixed
    if pickup.next == size + request:
        saving += _onward(vehicle_type, pickup)
        return saving + _detour(editor, vehicle_type, before, dropoff, behind)
    saving += _detour(editor, vehicle_type, before, pickup, nodes[pickup.next])
    return saving + _detour(
        editor,
        vehicle_type,
        nodes[dropoff.previous],
        dropoff,
        behind,
    )


@inlined
def _onward(vehicle_type: VehicleSpec, node: Node) -> float:
    return node.leg_cost + vehicle_type.per_minute * node.leg_minutes


@inlined
def _detour(
    editor: Editor,
    vehicle_type: VehicleSpec,
    before: Node,
    last: Node,
    behind: Node,
) -> float:
    """The legs out of `before` and `last`, less the straight one from `before` to `behind`."""
    minutes, cost = leg(editor.data, vehicle_type, before, behind)
    around = _onward(vehicle_type, before) + _onward(vehicle_type, last)
    return around - cost - vehicle_type.per_minute * minutes
