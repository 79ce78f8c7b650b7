"""Algorithm 1 of Paquette et al. (2013), between two changes of the weights."""

from planner.fronts.archive import Archive, admit, measure, reset
from planner.kernel.compiling.jit import compiled, entry
from planner.kernel.compiling.structs import Floats
from planner.kernel.tables.data import NOWHERE
from planner.papers.tabu_loop import step
from planner.papers.tabu_moves import TabuSearch


@entry
def search_until_found(
    tabu: TabuSearch,
    archive: Archive,
    prices: Floats,
    iterations: int,
) -> int:
    """Iterate until a plan joins the archive, which sets `intensify`. Returns the iterations made."""
    for iteration in range(iterations):
        feasible = step(tabu)
        reset(archive)
        measure(archive, tabu.totals)
        slot = admit(archive, prices) if feasible else NOWHERE
        if slot != NOWHERE:
            _store(tabu, archive, slot)
            tabu.intensify = True
            return iteration + 1
    return iterations


@compiled
def _store(tabu: TabuSearch, archive: Archive, slot: int) -> None:
    for route in range(len(tabu.vehicle_types)):
        for position in range(tabu.lengths[route] - 1):
            stop = tabu.stops[route, position]
            archive.successors[slot, stop] = tabu.stops[
                route,
                position + 1,
            ]
