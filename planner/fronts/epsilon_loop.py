"""The default search under an ε-constraint, offering all that it finds to the archive."""

from planner.fronts.archive import Archive, measure_solution, offer
from planner.kernel.compiling.jit import compiled, entry
from planner.kernel.tables.data import objective
from planner.lns.loop import ruin, settle, tolerance
from planner.lns.recreate import recreate
from planner.lns.state import Search

# Temperatures; a solution that is refused may still belong on the front.
_LOOK_FURTHER = 2.0


@entry
def explore(
    search: Search,
    archive: Archive,
    iterations: int,
    temperature: float,
    cap: float,
    refund: float,
    fine: float,
) -> None:
    """Anneal, with the last criterion held to `cap`.

    That criterion's price steers the insertions. In judging a solution, each unit below the cap
    costs `refund` (the price is not really saved there), and each unit above it costs `fine`.
    """
    editor = search.editor
    measure_solution(archive, search.current)
    current = objective(search.current) + _surcharge(archive, cap, refund, fine)
    for _ in range(iterations):
        threshold = current + tolerance(search, temperature)
        done = ruin(search) and recreate(
            search,
            threshold + _LOOK_FURTHER * temperature,
        )
        if done and editor.solution.bank.size == 0:
            measure_solution(archive, editor.solution)
            offer(archive, editor.data, editor.solution)
            judged = objective(editor.solution) + _surcharge(archive, cap, refund, fine)
            if judged <= threshold:
                current = judged
                settle(search, True)
                continue
        settle(search, False)


@compiled
def _surcharge(archive: Archive, cap: float, refund: float, fine: float) -> float:
    over = archive.point[len(archive.point) - 1] - cap
    return float(fine * over if over > 0 else -refund * over)
