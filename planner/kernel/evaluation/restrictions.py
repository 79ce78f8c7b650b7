"""The rules that depend on a sequence alone, and not on its times.

They are tested only if the problem uses one, so a further rule of this sort costs others nothing.
"""

from planner.kernel.compiling.jit import compiled, inlined
from planner.kernel.compiling.structs import Table
from planner.kernel.evaluation.trial import Trial
from planner.kernel.tables.data import TOLERANCE, Data, Demand, Node, VehicleSpec


@inlined
def may_carry(vehicle_type: VehicleSpec, demand: Demand) -> bool:
    return (
        demand.pin == 0
        or demand.pin == vehicle_type.type_pin
        or demand.pin == vehicle_type.own_pin
        or demand.pin == vehicle_type.run_pin
    )


@compiled
def keeps_restrictions(
    data: Data,
    nodes: Table[Node],
    vehicle_type: VehicleSpec,
    trial: Trial,
) -> bool:
    """Pins, share groups and the longest route."""
    km = 0.0
    group = 0
    members = 0
    for position in range(1, trial.size):
        node = trial.slots[position].node
        previous = trial.slots[position - 1].node
        km += data.km[nodes[previous].place, nodes[node].place]
        if node < data.size:
            demand = data.requests[node]
            if not may_carry(vehicle_type, demand):
                return False
            if members and demand.group and demand.group != group:
                return False
            if demand.group:
                group = demand.group
                members += 1
        elif node < 2 * data.size and data.requests[node - data.size].group:
            members -= 1
    trial.km = km
    return km <= vehicle_type.max_km + TOLERANCE
