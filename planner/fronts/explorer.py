"""One thread's search for a front: the default engine, with prices of its own and an archive."""

from collections.abc import Sequence

import numpy as np

from planner.budget import Budget
from planner.fronts.archive import (
    Archive,
    keep_room,
    measure_solution,
    new_archive,
    offer,
)
from planner.fronts.epsilon_loop import explore
from planner.kernel.compiling.jit import prepare
from planner.kernel.compiling.structs import Floats
from planner.kernel.editing.editor import Editor
from planner.kernel.editing.routes import assign, clear
from planner.kernel.tables.data import MONEY, Solution
from planner.kernel.workspace import follow_links
from planner.lns.engine import Engine

# Money never counts for less than this beside the other criteria, and so settles their ties.
_LEAST_MONEY = 1e-5
_BATCH = 50


class Explorer:
    """The methods of `front` search with one of these on each thread, at prices of its own."""

    def __init__(
        self,
        engine: Engine,
        criteria: Sequence[str],
        size: int,
        seed: int,
    ) -> None:
        self.workspace = engine.workspace.fork()
        self.data = self.workspace.data
        self.engine = Engine(self.workspace, seed, 1, like=engine)
        self.searcher = self.engine.searchers[0]
        self.archive = new_archive(self.data, criteria, 2 * size)
        self._penalties = self.data.requests["penalty"].copy()
        self.workspace.set_prices(self.data.prices.copy())
        self.engine.adopt(engine.best)
        self.engine.reprice()
        self.money = max(float(self.searcher.best.cost), 1e-6)
        prepare(explore, self.searcher, self.archive, 0, 0.0, 0.0, 0.0, 0.0)
        # The size of each criterion, in the plan that was given.
        self.magnitudes = np.maximum(self.offer(self.searcher.best), 1.0)

    def offer(self, solution: Solution) -> Floats:
        """Archive a solution unless it is dominated, and return its criteria."""
        measure_solution(self.archive, solution)
        if solution.bank.size == 0:
            offer(self.archive, self.data, solution)
        return self.archive.point.copy()

    def prices(self, weights: Floats) -> Floats:
        """The prices in money that weigh the criteria so."""
        prices = weights @ self.archive.recipe
        total = float(weights @ self.magnitudes)
        prices[MONEY] = max(
            prices[MONEY],
            _LEAST_MONEY * total / self.money,
        )
        return np.asarray(prices / prices[MONEY])

    def weigh(self, weights: Floats) -> float:
        """Search by these weights from now on. Returns what one unit of their sum is in money."""
        prices = self.prices(weights)
        wanted = weights @ self.archive.recipe
        self.workspace.set_prices(prices)
        rate = float(prices[wanted.argmax()] / wanted.max())
        total = float(weights @ self.magnitudes)
        # Serving everyone has to outweigh these prices too.
        self.data.requests["penalty"] = self._penalties + 100 * rate * total
        return rate

    def resume(self, entry: int) -> None:
        """Go on from an archived solution."""
        restore(self.archive, entry, self.searcher.editor)
        self.engine.adopt(self.searcher.editor.solution)

    def anneal(
        self,
        budget: Budget,
        first: float,
        last: float,
        constraint: tuple[float, float, float] = (0.0, 0.0, 0.0),
    ) -> None:
        """From one temperature to another. `constraint` is the cap, refund and fine of `explore`."""
        while (used := budget.used) < 1:
            batch = budget.batch(_BATCH)
            temperature = float(first * (last / first) ** used)
            explore(
                self.searcher,
                self.archive,
                batch,
                temperature,
                *constraint,
            )
            keep_room(self.archive)
            budget.spend(batch)


def restore(archive: Archive, entry: int, editor: Editor) -> None:
    """Make an archived solution the editor's."""
    size = editor.data.size
    nodes = editor.solution.nodes
    clear(editor)
    if archive.limits.size:
        opens, closes, max_rides = archive.limits[entry].reshape(3, size)
        nodes["opens"][:size] = opens
        nodes["closes"][size : 2 * size] = closes
        nodes["max_ride"][:size] = max_rides
    for route, stops in follow_links(size, archive.successors[entry]).items():
        assign(editor, route, stops)
