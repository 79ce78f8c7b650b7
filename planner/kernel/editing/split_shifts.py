"""The parts of a split shift are routes of their own, but one driver and one vehicle.

A trial of one part is held to what the others, as they were last committed, leave of the run's
limits. So those limits hold after every commit, in whatever order a move changes its routes.

The exact test prices each part as if it were a whole run. The part that changes also gets a *tie*:
whatever makes the costs of all the parts add up to the run's. No other route then has to change,
and the difference in one route's cost is the true difference in the plan's. A part's cost
means nothing by itself, and an empty one's need not be zero.
"""

from planner.kernel.compiling.jit import compiled, inlined
from planner.kernel.editing.editor import Editor
from planner.kernel.tables.data import (
    MONEY,
    TOLERANCE,
    VEHICLES,
    VehicleSpec,
    wages,
)


@compiled
def join_run(editor: Editor, route: int) -> bool:
    """Whether the run keeps its limits with the trial as this part. If so, the trial gets its tie."""
    types = editor.data.vehicle_types
    routes = editor.solution.routes
    trial = editor.trial
    own = types[routes[route].vehicle_type]
    is_used = trial.size > 2
    if is_used:
        km = trial.km
        duration = trial.duration
        part = types[own.next_part]
        while part.first != route:
            km += routes[part.first].km
            duration += routes[part.first].duration
            part = types[part.next_part]
        if km > own.max_km + TOLERANCE or duration > own.max_duration + TOLERANCE:
            return False
    trial.tie = tie(editor, route, is_used, trial.duration)
    trial.cost += trial.tie
    if editor.data.scored:
        _tie_scores(editor, route, is_used)
    return True


@compiled
def tie(editor: Editor, route: int, is_used: bool, duration: float) -> float:
    """Of this part, if it lasted so long. A longer part never has a smaller one."""
    types = editor.data.vehicle_types
    routes = editor.solution.routes
    own = types[routes[route].vehicle_type]
    goes_out = is_used
    minutes = duration if is_used else 0.0
    charged = _overheads(own, duration) if is_used else 0.0
    part = types[own.next_part]
    while part.first != route:
        state = routes[part.first]
        charged += state.tie
        if state.rides:
            goes_out = True
            minutes += state.duration
            charged += _overheads(part, state.duration)
        part = types[part.next_part]
    owed = _overheads(types[own.first_part], minutes) if goes_out else 0.0
    return owed - charged


@inlined
def _overheads(vehicle_type: VehicleSpec, duration: float) -> float:
    return vehicle_type.fixed + wages(vehicle_type, duration)


@inlined
def _tie_scores(editor: Editor, route: int, is_used: bool) -> None:
    """Make the parts' scores add up likewise, to the run's money and to one vehicle."""
    types = editor.data.vehicle_types
    solution = editor.solution
    scores = editor.trial.scores
    goes_out = is_used
    counted = 0.0
    part = types[types[solution.routes[route].vehicle_type].next_part]
    while part.first != route:
        goes_out |= solution.routes[part.first].rides > 0
        counted += solution.scores[part.first, VEHICLES]
        part = types[part.next_part]
    fewer = scores[VEHICLES] + counted - goes_out
    scores[VEHICLES] -= fewer
    scores[MONEY] += editor.trial.tie + editor.data.prices[VEHICLES] * fewer
