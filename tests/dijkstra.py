"""A plain time-dependent Dijkstra: the oracle for drives under speeds by road and hour."""

import heapq
import math
from collections import defaultdict

from network.routing.turns import lawful_turns

TURNING_ROUND = 1 / 3  # minutes


def through(minutes_at, time, step):
    """When a road that is entered at `time` is left. Its speed changes every `step` minutes."""
    left = 1.0
    while True:
        ends = (time // step + 1) * step
        whole = minutes_at(time)
        if time + left * whole <= ends:
            return time + left * whole
        left -= (ends - time) / whole
        time = ends


class Oracle:
    """`kmh_at(segment, time)` is the listed speed, or None."""

    def __init__(self, roads, kmh_at, congestion, step=30):
        self.roads = roads
        self._kmh_at = kmh_at
        self._congestion = congestion
        self._step = step
        turns = lawful_turns(roads)
        self._segments = turns.segments.tolist()
        self._next = defaultdict(list)
        for before, after in zip(
            turns.before.tolist(), turns.after.tolist(), strict=True
        ):
            self._next[before].append(after)
        for name in ("tail", "head", "km", "minutes", "access", "gates"):
            setattr(self, name, getattr(roads, name).tolist())

    def _leaves(self, segment, time):
        def minutes_at(time):
            kmh = self._kmh_at(segment, time)
            if kmh is None:
                return self.minutes[segment] * self._congestion.at(time)
            return 60 * self.km[segment] / kmh if kmh else math.inf

        return through(minutes_at, time, self._step)

    def drive(self, origin, target, departure):
        """Between two vertices. Private ways and gates are used as seldom as can be."""
        if origin == target:
            return 0.0
        firsts = (self.roads.tail == origin).nonzero()[0].tolist()
        arriving = (self.roads.head == origin).nonzero()[0].tolist()
        most_open = min(self.access[segment] for segment in firsts + arriving)
        heap = [
            (int(self.access[first] > most_open), self._leaves(first, departure), first)
            for first in firsts
        ]
        heapq.heapify(heap)
        settled = set()
        while True:
            entries, time, state = heapq.heappop(heap)
            segment = self._segments[state]
            if self.head[segment] == target:
                return time - departure
            if state in settled:
                continue
            settled.add(state)
            for after in self._next[state]:
                onward = self._segments[after]
                enters = time
                if self.head[onward] == self.tail[segment]:
                    enters += TURNING_ROUND * self._congestion.at(time)
                more = (self.access[onward] > self.access[segment]) + self.gates[
                    self.head[segment]
                ]
                heapq.heappush(
                    heap, (entries + more, self._leaves(onward, enters), after)
                )


def by_way_and_hour(roads, table):
    """The `kmh_at` of a table with the columns way, start and kmh, and a row for each hour."""
    hours = table["start"].str[:2].astype(int)
    listed = dict(zip(zip(table["way"], hours, strict=True), table["kmh"], strict=True))
    ways = roads.way.tolist()
    return lambda segment, time: listed.get((ways[segment], time // 60 % 24))


def ride_errors(problem, table):
    """For each request's direct ride: by what share our time differs from the oracle's."""
    travel = problem.travel
    oracle = Oracle(
        travel.roads, by_way_and_hour(travel.roads, table), travel.congestion
    )
    errors = []
    for request in problem.requests:
        places = request.pickup.place, request.dropoff.place
        exact = oracle.drive(*travel.vertices[list(places)].tolist(), request.time)
        if exact:
            errors.append(abs(travel.drive(*places, request.time) / exact - 1))
    return errors
