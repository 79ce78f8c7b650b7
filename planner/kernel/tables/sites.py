"""A problem's chargers, and then the places of its breaks, as the kernel's *sites*."""

from planner.kernel.compiling.structs import Table
from planner.kernel.tables.data import NEVER, NOWHERE, Site
from planner.model.fleet import Break, breaks_of
from planner.model.problem import Problem


class Sites:
    """Numbers the sites for `encode`. The places of one break follow one another.

    Attributes:
        places: The problem's, for each site.
    """

    def __init__(self, problem: Problem) -> None:
        self._chargers = problem.chargers
        self.places = [charger.place for charger in problem.chargers]
        self._firsts: dict[tuple[int, ...], int] = {(): NOWHERE}
        for vehicle_type in problem.fleet:
            for rest in breaks_of(vehicle_type):
                if (places := _places(rest)) not in self._firsts:
                    self._firsts[places] = len(self.places)
                    self.places += places

    def of_break(self, rest: Break) -> tuple[int, int]:
        """The first, and their number."""
        return self._firsts[_places(rest)], len(_places(rest))

    def table(self) -> Table[Site]:
        sites = Site.table(len(self.places))
        for row, charger in enumerate(self._chargers):
            visits = NEVER if charger.visits is None else charger.visits
            sites[row] = charger.kwh(minutes=1), charger.per_kwh, charger.plugs, visits
        return sites


def _places(rest: Break) -> tuple[int, ...]:
    return tuple(dict.fromkeys(rest.places.values()))
