"""What jams that the plan does not know of add to each leg, for the estimate of lateness."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network import TravelTimes
from planner.kernel.compiling.structs import Floats
from planner.kernel.tables.data import Jams
from planner.kernel.workspace import Workspace, node_of
from planner.model.pace.by_road import RoadPace
from planner.model.routes import Step

MOST_REQUESTS = 2500  # whose two tables take 400 MB


class JammedDays(NamedTuple):
    """Tells an `Outlook` of the traffic on an ordinary day, and on the `share` with incidents."""

    usual: TravelTimes
    worst: TravelTimes
    share: float


class JamTables:
    """Holds the further minutes of each leg on those two days, for a `CautiousPlanner`."""

    def __init__(self, workspace: Workspace, days: JammedDays) -> None:
        self._workspace = workspace
        problem = workspace.problem
        data = workspace.data
        pace = RoadPace(problem)
        by_node = data.places[data.nodes["place"]].tolist()
        stops = by_node[: 2 * data.size]
        depots = sorted(set(by_node[2 * data.size :]) - {len(problem.travel)})
        self._depot_rows = {depot: row for row, depot in enumerate(depots, len(stops))}
        self._anywhere = len(stops) + len(depots)
        leaving, entering = pace.stops()
        leaving += [pace.start] * len(depots)

        def minutes_in(travel: TravelTimes) -> Floats:
            minutes, _ = pace.matrices(stops + depots, leaving, stops, entering, travel)
            return np.pad(minutes, [(0, 1), (0, 0)])

        planned = minutes_in(problem.travel)
        starts = [self._start_row(place) for place in by_node[2 * data.size :]]
        self.jams = Jams(
            rows=np.array([*range(len(stops)), *starts], np.int64),
            usual=minutes_in(days.usual) - planned,
            worst=minutes_in(days.worst) - planned,
            share=days.share,
            are_known=True,
        )

    def _start_row(self, place: int | None) -> int:
        return (
            self._anywhere
            if place is None
            else self._depot_rows.get(place, self._anywhere)
        )

    def days(self, route: Sequence[Step]) -> list[tuple[float, list[float]]]:
        """For each sort of day: its share, and the further minutes on the way to each step."""
        workspace = self._workspace
        usual = [0.0] * len(route)
        worst = [0.0] * len(route)
        row = self._start_row(route[0].place)
        for position, step in enumerate(route):
            if step.request:
                node = node_of(
                    workspace.data, step.visit.kind, workspace.numbers[step.request.id]
                )
                usual[position] = float(self.jams.usual[row, node])
                worst[position] = float(self.jams.worst[row, node])
                row = node
        share = self.jams.share
        return [(1 - share, usual), (share, worst)] if share else [(1.0, usual)]
