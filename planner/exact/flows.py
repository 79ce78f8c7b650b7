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
    column: int
    arrives: float
    leaves: float


class FlowModel:
    """Every stop is visited once or skipped. Times play no part but through the events."""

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
        self._links: dict[int, list[tuple[int, int, int]]] = defaultdict(
            list,
        )  # column, tail, head
        for rider in proof.optional:
            self.skips |= dict.fromkeys(
                rider,
                self.mip.variable(proof.penalty(rider), whole=True),
            )
        for kind in graph.kinds:
            self._add_flows(kind, budget)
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
        for links in self._links.values() if len(reduced) else ():
            columns, tails, heads = np.transpose(links)
            size = max(tails.max(), heads.max(), 1) + 1
            costs = np.maximum(reduced[columns], 1e-12)
            network = csr_array((costs, (tails, heads)), shape=(size, size))
            before = dijkstra(network, indices=_START)
            after = dijkstra(network.T, indices=_END)
            reduced[columns] = before[tails] + costs + after[heads]
        return bound

    def _arcs(self, kind: int) -> Iterator[EventArc]:
        graph = self.graph
        events = self._events
        start = graph.start(kind)
        end = graph.end(kind)
        fitting = dict.fromkeys(
            event for event in events.latest if graph.holds(kind, event.aboard)
        )
        yield from (
            arc for arc in events.arcs if arc.tail in fitting and arc.head in fitting
        )
        for event in fitting:
            stop = event.stop
            if event.aboard == {stop} and event.period == 0:
                arrives = max(
                    graph.opens[stop],
                    graph.opens[start] + graph.gap[start][stop],
                )
                if arrives <= events.latest[event].time + 1e-7:
                    yield EventArc(Event(start), event, arrives, 0.0)
            elif event.period == IDLE:
                leaves = min(
                    graph.closes[stop],
                    graph.closes[end] - graph.gap[stop][end],
                )
                if leaves >= events.earliest[event].time - 1e-7:
                    yield EventArc(event, Event(end), 0.0, leaves)

    def _add_flows(self, kind: int, budget: Budget) -> None:
        graph = self.graph
        cost = functools.cache(self.graph.arc_cost)
        balance = defaultdict(list)
        busy = []
        numbers = {Event(graph.start(kind)): _START, Event(graph.end(kind)): _END}
        for tail, head, arrives, leaves in budget.watching(self._arcs(kind)):
            moves = head.period != IDLE
            column = self.mip.variable(
                cost(kind, tail.stop, head.stop) if moves else 0.0,
            )
            balance[tail].append((column, 1.0))
            balance[head].append((column, -1.0))
            ends = [numbers.setdefault(event, len(numbers)) for event in (tail, head)]
            self._links[kind].append((column, ends[0], ends[1]))
            if moves:
                self.flows[tail.stop, head.stop].append(Flow(column, arrives, leaves))
                busy.append((column, graph.waits(tail.stop, head.stop)))
        for event, terms in balance.items():
            if event.stop == graph.start(kind):
                self.mip.row(terms, high=graph.data.kinds["count"][kind])
            elif event.stop != graph.end(kind):
                self.mip.row(terms, 0, 0)
        if rate := graph.data.kinds["per_minute"][kind]:
            self.durations[kind] = self.mip.variable(rate, high=math.inf)
            self.mip.row([(self.durations[kind], -1), *busy], high=0)

    def _separate(self, budget: Budget, values: Floats) -> None:
        """Add the path cuts of the two-index formulation that these flows violate."""
        found = values.tolist()
        totals = {
            arc: sum(found[flow.column] for flow in flows)
            for arc, flows in self.flows.items()
        }
        used = {arc: total for arc, total in totals.items() if total > 1e-6}
        cuts = takewhile(
            lambda _: budget.has_time,
            self._separator.paths(used, forks=True),
        )
        for cut in dict.fromkeys(cuts):
            self.mip.row(
                [(flow.column, 1) for arc in cut.plus for flow in self.flows[arc]],
                high=cut.limit,
            )
