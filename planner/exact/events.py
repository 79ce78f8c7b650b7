"""The event graph of Gaul, Klamroth and Stiglmayr, refined by time.

An event is a stop with the riders aboard after it, so capacity, pairing and precedence hold on
every path of this graph. Events are listed by exploring from the empty vehicle, each with the best
that any way there can do: the earliest time, and each rider's shortest time aboard. The same is
then done backwards, and what cannot meet is dropped.

Ways that reach a stop in different short periods lead to different events. Then few paths of the
graph break a window, and a linear program over it comes close to the optimum.
"""

import heapq
import itertools
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

from planner.budget import Budget
from planner.exact.graph import Graph
from planner.exact.proof import check_size

# The period of a drop-off that leaves the vehicle empty, from which it no longer matters when it
# was made. Sharing this event's arcs keeps the graph small.
IDLE = -1

_MOST_EVENTS = 40_000
_MOST_ARCS = 300_000
_SLACK = 1e-7

Queue = TypeVar("Queue")
Item = TypeVar("Item")


class Event(NamedTuple):
    """This is a node of the `EventGraph`: a stop in some period, with the requests aboard."""

    stop: int
    aboard: frozenset[int] = frozenset()
    period: int = 0


class Label(NamedTuple):
    """The `EventGraph` bounds an event's times with this, to rule out arcs.

    `rides` has, by request aboard, the minutes since its pickup began or until its drop-off.
    """

    time: float
    rides: dict[int, float]


class EventArc(NamedTuple):
    """This is a drive from one event to another, which the `FlowModel` may send a vehicle along.

    It has the earliest start at the head, and the latest at the tail, if it is used.
    """

    tail: Event
    head: Event
    arrives: float
    leaves: float


class EventGraph:
    """This lists the events and arcs that a route could use, for the method `exact`."""

    def __init__(self, graph: Graph, period: float, budget: Budget) -> None:
        self._graph = graph
        self._period = period
        self._watching = budget.watching
        self._successors: dict[Event, dict[Event, None]] = defaultdict(dict)
        self._partners = {}
        for aboard in self._watching(graph.requests):
            self._partners[aboard] = {
                other for other in graph.requests if self._may_join(aboard, other)
            }
        self.earliest = self._explore()
        self.latest = self._look_back()
        self.arcs = list(self._meeting_arcs())

    def _may_join(self, aboard: int, joining: int) -> bool:
        graph = self._graph
        size = self._graph.size
        if aboard == joining or graph.opens[aboard] > graph.closes[joining] + _SLACK:
            return False
        if graph.opens[joining] > graph.closes[size + aboard] + _SLACK:
            return False
        orders = itertools.permutations((size + aboard, size + joining))
        return any(graph.on_time((aboard,), (joining,), order) for order in orders)

    def _explore(self) -> dict[Event, Label]:
        """In order of time, so that an event's period and successors are settled when it is met."""
        graph = self._graph
        turn = itertools.count()
        arcs = 0
        labels = {}
        for request in graph.requests:
            alone = Event(request, frozenset([request]))
            labels[alone] = Label(graph.opens[request], {request: 0.0})
        queue = sorted(
            (label.time, next(turn), event) for event, label in labels.items()
        )
        extended: dict[Event, Label] = {}
        for _, _, event in self._watching(_draining(queue, heapq.heappop)):
            if extended.get(event) == labels[event]:
                continue
            extended[event] = labels[event]
            for following, label in self._steps(event, labels[event]):
                if following not in self._successors[event]:
                    arcs += 1
                self._successors[event][following] = None
                if _improve(labels, following, label, min):
                    heapq.heappush(
                        queue,
                        (labels[following].time, next(turn), following),
                    )
            check_size("exact", "ways to fill a vehicle", len(labels), _MOST_EVENTS)
            check_size("exact", "moves between them", arcs, _MOST_ARCS)
        return labels

    def _steps(self, event: Event, label: Label) -> Iterator[tuple[Event, Label]]:
        graph = self._graph
        here = event.stop
        stops: Iterable[int]
        if event.aboard:
            joining = set.intersection(
                *(self._partners[request] for request in event.aboard),
            )
            stops = [graph.size + request for request in event.aboard] + sorted(joining)
            stops = [stop for stop in stops if graph.possible((here, stop))]
        else:
            idle = event.period == IDLE
            closes = graph.closes[here]
            gaps = graph.gap[here]
            stops = [
                request
                for request in graph.requests
                if (closes + gaps[request] <= graph.opens[request]) == idle
            ]
            if not idle:
                yield Event(here, period=IDLE), label
        for stop in stops:
            if step := self._extend(event, label, stop):
                yield step

    def _extend(
        self,
        event: Event,
        label: Label,
        stop: int,
    ) -> tuple[Event, Label] | None:
        graph = self._graph
        size = self._graph.size
        time = max(graph.opens[stop], label.time + graph.gap[event.stop][stop])
        if time > graph.closes[stop] + _SLACK or stop == event.stop - size:
            return None
        step = graph.waits(event.stop, stop)
        rides = {
            request: max(ride + step, time - graph.closes[request])
            for request, ride in label.rides.items()
        }
        if stop < size:
            rides[stop] = 0.0
            if not any(
                graph.holds(vehicle_type, list(rides))
                for vehicle_type in graph.vehicle_types
            ):
                return None
        elif rides.pop(stop - size) > graph.span[stop - size] + _SLACK:
            return None
        for request, ride in rides.items():
            rest = graph.quickest[stop][size + request] - _SLACK
            if ride + rest > graph.span[request]:
                return None
            if time + rest > graph.closes[size + request]:
                return None
        period = int((time - graph.opens[stop]) // self._period)
        return Event(stop, frozenset(rides), period), Label(time, rides)

    def _look_back(self) -> dict[Event, Label]:
        graph = self._graph
        predecessors = defaultdict(list)
        for event, successors in self._successors.items():
            if event.aboard:
                for following in successors:
                    predecessors[following].append(event)
        labels = {
            event: Label(graph.closes[event.stop], {})
            for event in self.earliest
            if not event.aboard
        }
        queue = deque(labels)
        for following in self._watching(_draining(queue, deque.popleft)):
            for event in predecessors[following]:
                label = self._step_back(event, following, labels[following])
                if label and _improve(labels, event, label, max):
                    queue.append(event)
        return labels

    def _step_back(self, event: Event, following: Event, label: Label) -> Label | None:
        """The label that an arc gives its tail; None if the tail's forward label cannot meet it."""
        graph = self._graph
        reached = self.earliest[event]
        gap = graph.gap[event.stop][following.stop]
        time = min(graph.closes[event.stop], label.time - gap)
        if time < reached.time - _SLACK:
            return None
        step = graph.waits(event.stop, following.stop)
        rides = {}
        for request in event.aboard:
            until_open = graph.opens[graph.size + request] - time
            rest = max(label.rides.get(request, 0.0) + step, until_open)
            if reached.rides[request] + rest > graph.span[request] + _SLACK:
                return None
            rides[request] = rest
        return Label(time, rides)

    def _meeting_arcs(self) -> Iterator[EventArc]:
        graph = self._graph
        for event in self._watching(self.latest):
            for following in self._successors[event]:
                if following.period == IDLE:
                    yield EventArc(event, following, 0.0, 0.0)
                    continue
                if following not in self.latest:
                    continue
                if label := self._step_back(event, following, self.latest[following]):
                    gap = graph.gap[event.stop][following.stop]
                    arrives = self.earliest[event].time + gap
                    arrives = max(arrives, graph.opens[following.stop])
                    yield EventArc(event, following, arrives, label.time)


def _draining(queue: Queue, take: Callable[[Queue], Item]) -> Iterator[Item]:
    """A queue's items until it is empty, those that join on the way included."""
    while queue:
        yield take(queue)


def _improve(
    labels: dict[Event, Label],
    event: Event,
    new: Label,
    best_time: Callable[[float, float], float],
) -> bool:
    """Merge a label into the event's own, part by part. True if that gained anything."""
    if old := labels.get(event):
        rides = {
            request: min(old.rides[request], ride)
            for request, ride in new.rides.items()
        }
        new = Label(best_time(old.time, new.time), rides)
    labels[event] = new
    return new != old
