"""The linear relaxation of the method `exact`: each vehicle type's flows on the event graph."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from planner.budget import Budget
from planner.exact.cuts import Arc, Separator
from planner.exact.events import IDLE, Event, EventArc, EventGraph
from planner.exact.graph import Graph
from planner.exact.mip import Mip
from planner.exact.proof import Proof
from planner.kernel.compiling.structs import Floats

_START = 0
_END = 1


class Flow(NamedTuple):
    """The `FlowModel` keeps one for each arc: its variable's column, and its bounds on time."""

    column: int
    arrives: float
    leaves: float


class FlowModel:
    """This is the linear relaxation from which the method `exact` gets its first bound.

    Every stop is visited once or skipped. Times play no part but through the events.
    """

    def __init__(
        self,
        graph: Graph,
        events: EventGraph,
        proof: Proof,
        budget: Budget,
    ) -> None:
        self.mip = Mip()
        self.graph = graph
        self._events = events
        self.flows: dict[Arc, list[Flow]] = defaultdict(list)
        self.skips: dict[int, int] = {}  # by request
        self.durations: dict[int, int] = {}  # by vehicle type, where they have a price
        # Each link is a column, a tail and a head.
        self._links: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
        for rider in proof.optional:
            skip = self.mip.variable(proof.penalty(rider), whole=True)
            self.skips |= dict.fromkeys(rider, skip)
        for vehicle_type in graph.vehicle_types:
            self._add_flows(vehicle_type, budget)
        visits = {
            request: [self.skips[request]] if self.skips else []
            for request in graph.requests
        }
        for (_, head), flows in self.flows.items():
            if head < graph.size:
                visits[head] += [flow.column for flow in flows]
        for columns in visits.values():
            self.mip.row([(column, 1) for column in columns], 1, 1)
        self._separator = Separator(graph, self.flows, all_served=not self.skips)

    def relax(self, ceiling: float, budget: Budget) -> float:
        """A lower bound. `mip.within` then knows what using each flow adds to it."""
        bound = self.mip.relax(
            ceiling,
            budget,
            functools.partial(self._separate, budget),
        )
        # A flow is used as part of a route, which adds the reduced costs of all its flows.
        reduced = self.mip.reduced_costs
        if not len(reduced):
            return bound
        for links in self._links.values():
            columns, tails, heads = np.transpose(links)
            size = max(tails.max(), heads.max(), 1) + 1
            costs = np.maximum(reduced[columns], 1e-12)
            network = csr_array((costs, (tails, heads)), shape=(size, size))
            before = dijkstra(network, indices=_START)
            after = dijkstra(network.T, indices=_END)
            reduced[columns] = before[tails] + costs + after[heads]
        return bound

    def _arcs(self, vehicle_type: int) -> Iterator[EventArc]:
        graph = self.graph
        events = self._events
        start = graph.start(vehicle_type)
        end = graph.end(vehicle_type)
        fitting = dict.fromkeys(
            event for event in events.latest if graph.holds(vehicle_type, event.aboard)
        )
        for arc in events.arcs:
            if arc.tail in fitting and arc.head in fitting:
                yield arc
        for event in fitting:
            stop = event.stop
            if event.aboard == {stop} and event.period == 0:
                soonest = graph.opens[start] + graph.gap[start][stop]
                arrives = max(graph.opens[stop], soonest)
                if arrives <= events.latest[event].time + 1e-7:
                    yield EventArc(Event(start), event, arrives, 0.0)
            elif event.period == IDLE:
                latest = graph.closes[end] - graph.gap[stop][end]
                leaves = min(graph.closes[stop], latest)
                if leaves >= events.earliest[event].time - 1e-7:
                    yield EventArc(event, Event(end), 0.0, leaves)

    def _add_flows(self, vehicle_type: int, budget: Budget) -> None:
        graph = self.graph
        cost = functools.cache(self.graph.arc_cost)
        balance = defaultdict(list)
        busy = []
        numbers = {
            Event(graph.start(vehicle_type)): _START,
            Event(graph.end(vehicle_type)): _END,
        }
        for tail, head, arrives, leaves in budget.watching(self._arcs(vehicle_type)):
            moves = head.period != IDLE
            column = self.mip.variable(
                cost(vehicle_type, tail.stop, head.stop) if moves else 0.0,
            )
            balance[tail].append((column, 1.0))
            balance[head].append((column, -1.0))
            tail_number = numbers.setdefault(tail, len(numbers))
            head_number = numbers.setdefault(head, len(numbers))
            self._links[vehicle_type].append((column, tail_number, head_number))
            if moves:
                self.flows[tail.stop, head.stop].append(Flow(column, arrives, leaves))
                busy.append((column, graph.waits(tail.stop, head.stop)))
        for event, terms in balance.items():
            if event.stop == graph.start(vehicle_type):
                self.mip.row(
                    terms,
                    high=graph.data.vehicle_types["count"][vehicle_type],
                )
            elif event.stop != graph.end(vehicle_type):
                self.mip.row(terms, 0, 0)
        if rate := graph.data.vehicle_types["per_minute"][vehicle_type]:
            self.durations[vehicle_type] = self.mip.variable(rate, high=math.inf)
            self.mip.row([(self.durations[vehicle_type], -1), *busy], high=0)

    def _separate(self, budget: Budget, values: Floats) -> None:
        """Add the path cuts of the two-index formulation that these flows violate."""
        found = values.tolist()
        totals = {
            arc: sum(found[flow.column] for flow in flows)
            for arc, flows in self.flows.items()
        }
        used = {arc: total for arc, total in totals.items() if total > 1e-6}
        violated = self._separator.paths(used, forks=True)
        cuts = takewhile(lambda _: budget.has_time, violated)
        for cut in dict.fromkeys(cuts):
            terms = [(flow.column, 1) for arc in cut.plus for flow in self.flows[arc]]
            self.mip.row(terms, high=cut.limit)
