"""Cancelled rows that a schedule had given a run.

Whoever made that schedule did not know of those cancellations, so no plan that is held against it
may. The rides are planned like the others, and cancelled on every simulated day.
"""

from collections.abc import Collection

from network.basics.notes import keeping_notes
from planner import Problem
from scenarios.inputs.assembly import Assembly, Built
from scenarios.inputs.settings.service_day import Day


class Cancellations:
    """Lets a `Scenario` build its day again, with some of the rows that were cancelled.

    Attributes:
        problem: The day without them.
    """

    def __init__(self, assembly: Assembly, day: Day | None, problem: Problem) -> None:
        self._assembly = assembly
        self._day = day
        self.problem = problem

    def build(self, late: Collection[str]) -> Built:
        with keeping_notes(quiet=True):
            return self._assembly.build(self._day, late)

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        """A scenario is pickled without its open tables."""
        return type(None), ()
