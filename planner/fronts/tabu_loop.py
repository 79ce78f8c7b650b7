"""Algorithm 1 of Paquette et al. (2013), between two changes of the weights."""

from planner.fronts.archive import Archive, admit, measure, reset
from planner.kernel.compiling.jit import compiled, entry
from planner.kernel.editing.editor import Editor
from planner.kernel.editing.routes import try_stops
from planner.kernel.tables.data import NOWHERE
from planner.papers.tabu_loop import step
from planner.papers.tabu_moves import TabuSearch


@entry
def search_until_found(
    tabu: TabuSearch,
    archive: Archive,
    judge: Editor,
    iterations: int,
) -> int:
    """Iterate until a plan joins the archive, which sets `intensify`. Returns the iterations made."""
    for iteration in range(iterations):
        if not step(tabu) or not _measure(tabu, archive, judge):
            continue
        slot = admit(archive, judge.data.prices)
        if slot != NOWHERE:
            _store(tabu, archive, slot)
            tabu.intensify = True
            return iteration + 1
    return iterations


@compiled
def _measure(tabu: TabuSearch, archive: Archive, judge: Editor) -> bool:
    """Take the criteria from our own schedule, which is close to the one that the plan will get.

    The paper's puts every pickup as late as it can. Riders' waits then rank plans quite differently.
    """
    reset(archive)
    for route in range(len(tabu.vehicle_types)):
        if tabu.lengths[route] == 2:
            continue
        between_depots = tabu.stops[route][1 : tabu.lengths[route] - 1]
        if not try_stops(judge, route, between_depots):
            return False
        measure(archive, judge.trial.scores)
    return True


@compiled
def _store(tabu: TabuSearch, archive: Archive, slot: int) -> None:
    for route in range(len(tabu.vehicle_types)):
        for position in range(tabu.lengths[route] - 1):
            stop = tabu.stops[route, position]
            archive.successors[slot, stop] = tabu.stops[route, position + 1]
