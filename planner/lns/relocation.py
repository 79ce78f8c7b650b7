"""One request moves to another vehicle. Nothing is changed until a place is found, so a try is cheap."""

from planner.kernel.compiling.jit import inlined, merged
from planner.kernel.compiling.sets import put
from planner.kernel.editing.editor import Editor
from planner.kernel.editing.insertion import cheapest
from planner.kernel.editing.routes import commit, kind_of, refresh, set_waiting, unlink
from planner.kernel.tables.data import NOWHERE, Kind, Node, leg


@merged
def relocate(editor: Editor, request: int, tolerance: float) -> bool:
    """Move to the best of the candidates, if that looks to add less than `tolerance`.

    False if the request stays, or its old route turns out to break a rule without it.
    """
    route = editor.solution.nodes[request].route
    put(editor.candidates, route, False)
    target, _ = cheapest(editor, request, _saving(editor, request) + tolerance)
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
    kind = kind_of(editor, pickup.route)
    before = nodes[pickup.previous]
    behind = nodes[dropoff.next]
    saving = kind.per_ride + kind.per_minute * (pickup.service + dropoff.service)
    saving += kind.fixed * (editor.solution.routes[pickup.route].rides == 1)
    if pickup.next == size + request:
        return (
            saving
            + _onward(kind, pickup)
            + _detour(editor, kind, before, dropoff, behind)
        )
    saving += _detour(editor, kind, before, pickup, nodes[pickup.next])
    return saving + _detour(editor, kind, nodes[dropoff.previous], dropoff, behind)


@inlined
def _onward(kind: Kind, node: Node) -> float:
    return node.leg_cost + kind.per_minute * node.leg_minutes


@inlined
def _detour(
    editor: Editor,
    kind: Kind,
    before: Node,
    last: Node,
    behind: Node,
) -> float:
    """The legs out of `before` and `last`, less the straight one from `before` to `behind`."""
    minutes, cost = leg(editor.data, kind, before, behind)
    return (
        _onward(kind, before) + _onward(kind, last) - cost - kind.per_minute * minutes
    )
