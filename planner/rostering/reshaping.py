"""Giving a route other hours, while the search goes on."""

from planner.kernel.compiling.jit import entry
from planner.kernel.editing.routes import refresh
from planner.kernel.tables.data import end_of, start_of
from planner.lns.candidates import consider_all
from planner.lns.recreate import complete_riders, order_pending
from planner.lns.riders import serve
from planner.lns.ruin import take
from planner.lns.state import Search


@entry
def reshape(search: Search, route: int, opens: float, closes: float) -> None:
    """The requests that stick out become pending."""
    editor = search.editor
    nodes = editor.solution.nodes
    first = nodes[start_of(editor.data, route)]
    last = nodes[end_of(editor.data, route)]
    first.opens = opens
    first.closes = closes
    last.opens = opens
    last.closes = closes
    while not refresh(editor, route):
        too_early = opens - nodes[first.next].closes
        too_late = nodes[last.previous].opens - closes
        take(search, first.next if too_early > too_late else last.previous)


@entry
def place_pending(search: Search) -> bool:
    """Each where it costs least. False if that leaves a route that breaks a rule."""
    editor = search.editor
    editor.blink = 0.0
    order_pending(search)
    for index in range(search.pending_count):
        request = search.pending[index]
        consider_all(search)
        serve(editor, request, editor.data.requests[request].penalty)
    return complete_riders(search)
