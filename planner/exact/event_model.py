"""The method `exact`: whole flows on the event graph, with one time variable for each stop.

The linear relaxation says what using each flow must cost at least. So a small integer program, on
the cheapest flows alone, settles whether any plan lies within a small margin of the bound. The
margin grows until it reaches the best plan.

Breaks, minimum hours, overtime, pins, groups and range are left out of the model: a route that they
make dearer or impossible is cut off, and the model solved again.
"""

import contextlib
import math
import statistics
from collections import defaultdict
from itertools import pairwise

from network import InputError
from planner.budget import Budget, OutOfTime
from planner.exact.events import EventGraph
from planner.exact.flows import FlowModel
from planner.exact.graph import Graph, Path
from planner.exact.proof import DEFAULT_SECONDS, GAP, Proof, check_size, trace
from planner.kernel.refusals import refuse_rules
from planner.kernel.tables.data import NEVER, NOWHERE
from planner.kernel.workspace import Workspace
from planner.lns.engine import Engine
from planner.model.plan import Plan

_MOST_REQUESTS = 400
_MOST_FLOWS = 600_000
_PERIODS = 6  # in a request's narrower window
_MOST_REFINED = 30_000  # arcs; a larger graph is not refined by time
_FIRST_MARGIN = 1e-3
_MARGIN_GROWTH = 2.0


def solve(workspace: Workspace, engine: Engine, budget: Budget, seed: int) -> Plan:
    refuse_rules(workspace, "exact", ["linked breaks", "priced priority"])
    check_size("exact", "requests", workspace.data.size, _MOST_REQUESTS)
    if budget.seconds is None:
        budget.seconds = DEFAULT_SECONDS
    budget.start()
    graph = Graph(workspace)
    proof = Proof(workspace, graph)
    proof.begin(engine, budget)
    with contextlib.suppress(OutOfTime):  # the plan and the bound so far still stand
        events = EventGraph(graph, math.inf, budget)
        moves = len(events.arcs) * len(graph.vehicle_types)
        check_size("exact", "moves for all vehicle types", moves, _MOST_FLOWS)
        if not proof.done:
            flows = FlowModel(graph, _refined(graph, events, budget), proof, budget)
            proof.bound = flows.relax(proof.value, budget)
            _close_the_gap(flows, proof, budget, seed)
    return proof.verdict()


def _refined(graph: Graph, events: EventGraph, budget: Budget) -> EventGraph:
    if len(events.arcs) > _MOST_REFINED:
        return events
    widths = []
    for request in graph.requests:
        ends = request, graph.size + request
        widths.append(min(graph.closes[stop] - graph.opens[stop] for stop in ends))
    period = statistics.median(widths) / _PERIODS
    if not period:
        return events
    try:
        return EventGraph(graph, period, budget)
    except InputError:  # too large, where the plain one was not
        return events


def _close_the_gap(flows: FlowModel, proof: Proof, budget: Budget, seed: int) -> None:
    root = proof.bound
    margin = _FIRST_MARGIN * (proof.bound or proof.value)
    misjudged: set[Path] = set()
    while not proof.done and budget.has_time:
        ceiling = proof.value if root + 1.8 * margin > proof.value else root + margin
        model = _Model(flows, proof, ceiling - root)
        for path in misjudged:
            model.correct(path)
        while budget.has_time:
            result = model.mip.solve(proof.value, budget, seed)
            # A plan that the model lacks uses a flow that lifts its cost above the ceiling.
            proof.bound = max(proof.bound, min(result.bound, ceiling))
            used = [arc for arc, column in model.arcs.items() if column in result.ones]
            routes, cycles = trace(flows.graph, used)
            proof.offer(routes)
            unseen = {*routes, *cycles} - misjudged
            wrong = {path for path in unseen if model.correct(path)}
            if not wrong:
                break
            misjudged |= wrong
        if ceiling >= proof.value:
            if proof.value - proof.bound < 1e-3:
                proof.bound = proof.value  # they differ by the solver's tolerance alone
            return
        margin *= _MARGIN_GROWTH


class _Model:
    """This is the integer program that the method `exact` solves in each round.

    The flows whose reduced cost is within a margin. The arcs between stops are whole numbers.
    """

    def __init__(self, flows: FlowModel, proof: Proof, margin: float) -> None:
        graph = flows.graph
        self._proof = proof
        self._skips = flows.skips
        self.mip = flows.mip.within(margin)
        self._graph = graph
        self._times = {
            stop: self.mip.variable(0, graph.opens[stop], graph.closes[stop])
            for stop in graph.stops
        }
        self.arcs: dict[tuple[int, int], int] = {}
        arrivals: dict[int, list[tuple[int, float]]] = defaultdict(list)
        departures: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for (tail, head), parallel in flows.flows.items():
            kept = [flow for flow in parallel if self.mip.is_open(flow.column)]
            if kept:
                self.arcs[tail, head] = self.mip.whole_sum(
                    [flow.column for flow in kept],
                )
            for flow in kept:
                arrivals[head].append((flow.column, graph.opens[head] - flow.arrives))
                departures[tail].append((flow.column, graph.closes[tail] - flow.leaves))
        for stop, time in self._times.items():
            self.mip.row([(time, 1), *arrivals[stop]], low=graph.opens[stop])
            self.mip.row([(time, 1), *departures[stop]], high=graph.closes[stop])
        self._add_times()
        for vehicle_type, duration in flows.durations.items():
            self._add_hourly_cost(vehicle_type, duration)
        self._add_durations()

    def _add_times(self) -> None:
        graph = self._graph
        times = self._times
        requests = self._graph.data.requests

        def unless_skipped(
            request: int,
            terms: list[tuple[int, float]],
            high: float,
        ) -> None:
            row = [(times[stop], factor) for stop, factor in terms]
            if self._skips:
                most = sum(
                    factor * (graph.closes[stop] if factor > 0 else graph.opens[stop])
                    for stop, factor in terms
                )
                row.append((self._skips[request], -max(most - high, 0.0)))
            self.mip.row(row, high=high)

        for (tail, head), arc in self.arcs.items():
            if tail in times and head in times:
                gap = graph.gap[tail][head]
                reach = graph.closes[tail] + gap - graph.opens[head]
                if reach > 0:
                    order = [(times[tail], 1.0), (times[head], -1), (arc, reach)]
                    self.mip.row(order, high=reach - gap)
        service = graph.data.nodes["service"]
        daily = defaultdict(list)
        for request in graph.requests:
            dropoff = graph.size + request
            unless_skipped(request, [(dropoff, 1), (request, -1)], graph.span[request])
            quickest = graph.quickest[request][dropoff]
            unless_skipped(
                request,
                [(request, 1), (dropoff, -1)],
                -quickest,
            )
            later = int(requests["later"][request])
            if later != NOWHERE:
                unless_skipped(request, [(dropoff, 1), (later, -1)], -service[dropoff])
            daily[int(requests["first"][request])].append(request)
        for first, rider in daily.items():
            limit = requests["daily_ride"][first]
            if limit < NEVER:
                terms = []
                for request in rider:
                    terms += [(graph.size + request, 1.0), (request, -1.0)]
                unless_skipped(first, terms, limit + service[rider].sum())

    def _add_hourly_cost(self, vehicle_type: int, total: int) -> None:
        """The sum of a type's durations is that of its ends less that of its starts."""
        graph = self._graph
        mip = self.mip
        terms = [(total, -1.0)]
        for (tail, head), arc in self.arcs.items():
            if tail == graph.start(vehicle_type):
                stop = head
                sign = -1
            elif head == graph.end(vehicle_type):
                stop = tail
                sign = 1
            else:
                continue
            low, high = sorted((sign * graph.opens[stop], sign * graph.closes[stop]))
            # The stop's time, with its sign, if the arc is used, and otherwise 0.
            signed = mip.variable(0, -math.inf, math.inf)
            mip.row([(signed, 1), (arc, -low)], low=0)
            mip.row([(signed, 1), (self._times[stop], -sign), (arc, -high)], low=-high)
            terms += [(signed, 1), (arc, graph.gap[tail][head])]
        mip.row(terms, high=0)

    def _add_durations(self) -> None:
        """Where a limit can bind, each stop hands on the time by which its route has to end."""
        graph = self._graph
        mip = self.mip
        limits = self._graph.data.vehicle_types["max_duration"]
        gaps = graph.gap
        stops = self._times
        starts = []
        ends = []
        for tail, head in self.arcs:
            if tail not in stops:
                starts.append(graph.opens[head] - gaps[tail][head])
            if head not in stops:
                ends.append(graph.closes[tail] + gaps[tail][head])
        first = min(starts, default=0)
        last = max(ends, default=0)

        def can_bind(vehicle_type: int) -> bool:
            opens = max(first, graph.opens[graph.start(vehicle_type)])
            closes = min(last, graph.closes[graph.end(vehicle_type)])
            return bool(closes - opens > limits[vehicle_type])

        if not any(map(can_bind, graph.vehicle_types)):
            return
        due = {stop: mip.variable(0, first, last) for stop in self._times}
        reach = 2 * (last - first)
        for (tail, head), arc in self.arcs.items():
            gap = graph.gap[tail][head]
            if tail not in due:
                allowed = min(limits[graph.vehicle_type_of(tail)], last - first)
                mip.row(
                    [(due[head], 1), (self._times[head], -1), (arc, reach)],
                    high=reach + allowed - gap,
                )
            elif head not in due:
                mip.row(
                    [(self._times[tail], 1), (due[tail], -1), (arc, reach)],
                    high=reach - gap,
                )
            else:
                mip.row([(due[head], 1), (due[tail], -1), (arc, reach)], high=reach)

    def correct(self, path: Path) -> bool:
        """Cut off a route or a cycle if the model misjudges it, and say whether it does."""
        if not all(arc in self.arcs for arc in pairwise(path)):
            return False
        terms = [(self.arcs[arc], 1.0) for arc in pairwise(path)]
        cost = math.inf if path[0] == path[-1] else self._proof.route_cost(path)
        if cost < math.inf:
            excess = cost - self._proof.route_cost(path, plainly=True)
            if excess < GAP / 10:
                return False
            terms.append((self.mip.variable(excess), -1.0))
        self.mip.row(terms, high=len(path) - 2)
        return True
