"""The method `exact`: flows on the event graph, with one time variable for each stop.

Each vehicle type has its own copy of the flows. Only the arcs between stops are whole numbers,
since they fix the flows. Breaks are left out of the model: a route that they make dearer or
impossible is cut off, and the model solved again.
"""

import math
from collections import defaultdict
from itertools import pairwise

from planner.budget import Budget
from planner.exact.cuts import Separator
from planner.exact.events import Event, EventArc, EventGraph
from planner.exact.graph import Graph, Path
from planner.exact.mip import Mip
from planner.exact.proof import DEFAULT_SECONDS, GAP, Proof, check_size, trace
from planner.kernel.data import NEVER, NOWHERE
from planner.kernel.structs import Floats
from planner.lns.engine import Engine
from planner.plan import Plan
from planner.rules import refuse_rules
from planner.workspace import Workspace

_MOST_REQUESTS = 400
_MOST_FLOWS = 600_000
_CUTTING_SHARE = 0.5


def solve(workspace: Workspace, engine: Engine, budget: Budget, seed: int) -> Plan:
    refuse_rules(workspace, "exact", ["linked breaks", "priced priority"])
    check_size("exact", "requests", workspace.data.size, _MOST_REQUESTS)
    budget.seconds = DEFAULT_SECONDS if budget.seconds is None else budget.seconds
    budget.start()
    graph = Graph(workspace)
    events, proof = EventGraph(graph), Proof(workspace, graph)
    check_size(
        "exact", "moves for all vehicle types", len(events.arcs) * len(graph.kinds), _MOST_FLOWS
    )
    proof.begin(engine, budget)
    if proof.done:
        return proof.verdict()
    model = _Model(graph, events, proof)
    proof.bound = model.mip.relax(proof.value, budget.part(_CUTTING_SHARE), model.separate)
    while not proof.done and budget.seconds_left and not budget.interrupted.is_set():
        result = model.mip.solve(model.incumbent(), budget, seed)
        proof.bound = max(proof.bound, result.bound)
        if result.values is None:
            break
        routes, cycles = trace(
            graph, [arc for arc, column in model.arcs.items() if result.values[column] > 0.5]
        )
        proof.offer(routes)
        if not model.cut_off(routes, cycles):
            if result.finished and proof.value - proof.bound < 1e-3:
                proof.bound = proof.value  # they differ by the solver's tolerance alone
            break
    return proof.verdict()


class _Model:
    def __init__(self, graph: Graph, events: EventGraph, proof: Proof) -> None:
        self.mip, self._graph, self._proof = Mip(), graph, proof
        self.arcs: dict[tuple[int, int], int] = {}
        self._flows: dict[tuple[int, int], list[int]] = defaultdict(list)
        self._arrivals: dict[int, list[tuple[int, float]]] = defaultdict(list)
        self._departures: dict[int, list[tuple[int, float]]] = defaultdict(list)
        self._skips = {
            tuple(rider): self.mip.variable(proof.penalty(rider), whole=True)
            for rider in proof.optional
        }
        self._times = {
            s: self.mip.variable(0, graph.opens[s], graph.closes[s]) for s in graph.stops
        }
        self._cut: set[Path] = set()
        busy = {kind: self._add_flows(kind, events) for kind in graph.kinds}
        for arc, flows in self._flows.items():
            self.arcs[arc] = self.mip.whole_sum(flows)
        self._separator = Separator(graph, self.arcs, all_served=not self._skips)
        self._add_visits()
        self._add_times()
        for kind in graph.kinds:
            self._add_hourly_cost(kind, busy[kind])
        self._add_durations()

    def _add_flows(self, kind: int, events: EventGraph) -> list[tuple[int, float]]:
        """One vehicle type's flows. Returns the least time that each takes."""
        graph, nobody = self._graph, frozenset[int]()
        start, end = Event(graph.start(kind), nobody), Event(graph.end(kind), nobody)
        fitting = {event for event in events.latest if graph.holds(kind, event.aboard)}
        arcs = [arc for arc in events.arcs if arc.tail in fitting and arc.head in fitting]
        for event in sorted(fitting, key=lambda e: e.stop):
            if event.aboard == {event.stop}:
                arrives = max(
                    graph.opens[event.stop],
                    graph.opens[start.stop] + graph.gap[start.stop][event.stop],
                )
                arcs += [EventArc(start, event, arrives, 0.0)] * (
                    arrives <= events.latest[event].time + 1e-7
                )
            elif not event.aboard:
                leaves = min(
                    graph.closes[event.stop],
                    graph.closes[end.stop] - graph.gap[event.stop][end.stop],
                )
                arcs += [EventArc(event, end, 0.0, leaves)] * (
                    leaves >= events.earliest[event].time - 1e-7
                )
        balance, busy = defaultdict(list), []
        for tail, head, arrives, leaves in arcs:
            flow = self.mip.variable(graph.arc_cost(kind, tail.stop, head.stop))
            self._flows[tail.stop, head.stop].append(flow)
            self._arrivals[head.stop].append((flow, arrives))
            self._departures[tail.stop].append((flow, leaves))
            balance[tail].append((flow, 1.0))
            balance[head].append((flow, -1.0))
            busy.append((flow, graph.waits(tail.stop, head.stop)))
        for event, terms in balance.items():
            if event == start:
                self.mip.row(terms, high=graph.data.kinds["count"][kind])
            elif event != end:
                self.mip.row(terms, 0, 0)
        return busy

    def _add_visits(self) -> None:
        """Each stop is visited once or skipped, and within the times of the arcs that it is on."""
        graph, skip_of = (
            self._graph,
            {r: skip for rider, skip in self._skips.items() for r in rider},
        )
        for stop, time in self._times.items():
            skip = [skip_of[stop % graph.size]] if skip_of else []
            opens, closes = graph.opens[stop], graph.closes[stop]
            self.mip.row(
                [(column, 1) for column in skip + [f for f, _ in self._arrivals[stop]]], 1, 1
            )
            self.mip.row(
                [(time, 1), *((f, opens - at) for f, at in self._arrivals[stop])], low=opens
            )
            self.mip.row(
                [(time, 1), *((f, closes - at) for f, at in self._departures[stop])], high=closes
            )

    def _add_times(self) -> None:
        graph, times, requests = self._graph, self._times, self._graph.data.requests
        skip_of = {r: skip for rider, skip in self._skips.items() for r in rider}

        def unless_skipped(request: int, terms: list[tuple[int, float]], high: float) -> None:
            relief = (
                sum(f * (graph.closes if f > 0 else graph.opens)[stop] for stop, f in terms) - high
            )
            skip = [(skip_of[request], -max(relief, 0.0))] if skip_of else []
            self.mip.row([*((times[stop], factor) for stop, factor in terms), *skip], high=high)

        for (tail, head), arc in self.arcs.items():
            if tail in times and head in times:
                gap = graph.gap[tail][head]
                if (reach := graph.closes[tail] + gap - graph.opens[head]) > 0:
                    self.mip.row(
                        [(times[tail], 1), (times[head], -1), (arc, reach)], high=reach - gap
                    )
        service, daily = graph.data.nodes["service"], defaultdict(list)
        for request in graph.requests:
            dropoff = graph.size + request
            unless_skipped(request, [(dropoff, 1), (request, -1)], graph.span[request])
            unless_skipped(
                request, [(request, 1), (dropoff, -1)], -graph.quickest[request][dropoff]
            )
            if (later := int(requests["later"][request])) != NOWHERE:
                unless_skipped(request, [(dropoff, 1), (later, -1)], -service[dropoff])
            daily[int(requests["first"][request])].append(request)
        for first, rider in daily.items():
            if requests["daily_ride"][first] < NEVER:
                terms = [term for r in rider for term in [(graph.size + r, 1.0), (r, -1.0)]]
                unless_skipped(first, terms, requests["daily_ride"][first] + service[rider].sum())

    def _add_hourly_cost(self, kind: int, busy: list[tuple[int, float]]) -> None:
        """The sum of a type's durations is that of its ends less that of its starts."""
        graph, mip = self._graph, self.mip
        if not (rate := graph.data.kinds["per_minute"][kind]):
            return
        total = mip.variable(rate, high=math.inf)
        mip.row([(total, -1), *busy], high=0)
        terms = [(total, -1.0)]
        for (tail, head), arc in self.arcs.items():
            if tail == graph.start(kind) or head == graph.end(kind):
                stop, sign = (head, -1) if tail == graph.start(kind) else (tail, 1)
                low, high = sorted((sign * graph.opens[stop], sign * graph.closes[stop]))
                # `signed` is the stop's time, with its sign, if the arc is used, and otherwise 0.
                signed = mip.variable(0, -math.inf, math.inf)
                mip.row([(signed, 1), (arc, -low)], low=0)
                mip.row([(signed, 1), (self._times[stop], -sign), (arc, -high)], low=-high)
                terms += [(signed, 1), (arc, graph.gap[tail][head])]
        mip.row(terms, high=0)

    def _add_durations(self) -> None:
        """Where a limit can bind, each stop hands on the time by which its route has to end."""
        graph, mip, limits = self._graph, self.mip, self._graph.data.kinds["max_duration"]
        first = min(
            graph.opens[head] - graph.gap[tail][head]
            for tail, head in self.arcs
            if tail not in self._times
        )
        last = max(
            graph.closes[tail] + graph.gap[tail][head]
            for tail, head in self.arcs
            if head not in self._times
        )
        spans = {
            k: min(last, graph.closes[graph.end(k)]) - max(first, graph.opens[graph.start(k)])
            for k in graph.kinds
        }
        if all(span <= limits[kind] for kind, span in spans.items()):
            return
        due, reach = (
            {stop: mip.variable(0, first, last) for stop in self._times},
            2 * (last - first),
        )
        for (tail, head), arc in self.arcs.items():
            gap = graph.gap[tail][head]
            if tail not in due:
                allowed = min(limits[graph.kind_of(tail)], last - first)
                mip.row(
                    [(due[head], 1), (self._times[head], -1), (arc, reach)],
                    high=reach + allowed - gap,
                )
            elif head not in due:
                mip.row([(self._times[tail], 1), (due[tail], -1), (arc, reach)], high=reach - gap)
            else:
                mip.row([(due[head], 1), (due[tail], -1), (arc, reach)], high=reach)

    def separate(self, values: Floats) -> None:
        """Add the cuts of the two-index formulation that these flows violate."""
        flows = {
            arc: flow for arc, column in self.arcs.items() if (flow := values.item(column)) > 1e-6
        }
        for cut in dict.fromkeys(self._separator.paths(flows, forks=True)):
            self.mip.row([(self.arcs[arc], 1) for arc in cut.plus], high=cut.limit)

    def incumbent(self) -> list[int]:
        """The integer variables that are 1 in the best plan."""
        paths = self._proof.paths
        served = {node for path in paths for node in path}
        skips = [skip for rider, skip in self._skips.items() if rider[0] not in served]
        return [self.arcs[arc] for path in paths for arc in pairwise(path)] + skips

    def cut_off(self, routes: list[Path], cycles: list[Path]) -> bool:
        """Correct the model where it misjudged these routes. False if it did not."""
        count = len(self._cut)
        for path in {*routes, *cycles} - self._cut:
            terms = [(self.arcs[arc], 1.0) for arc in pairwise(path)]
            cost = math.inf if path in cycles else self._proof.route_cost(path)
            if cost == math.inf:
                self.mip.row(terms, high=len(terms) - 1)
            elif (excess := cost - self._proof.route_cost(path, with_break=False)) > GAP / 10:
                dearer = self.mip.variable(excess)
                self.mip.row([*terms, (dearer, -1)], high=len(terms) - 1)
            else:
                continue
            self._cut.add(path)
        return len(self._cut) > count
