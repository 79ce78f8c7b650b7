"""The event graph of Gaul, Klamroth and Stiglmayr: an event is a stop with the riders aboard after it.

Capacity, pairing and precedence hold on every path of this graph. Events are listed by exploring
from the empty vehicle, each with the best that any way there can do: the earliest time, and each
rider's shortest time aboard. The same is then done backwards, and what cannot meet is dropped.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from itertools import permutations
from typing import NamedTuple

from planner.exact.graph import Graph
from planner.exact.proof import check_size

_MOST_EVENTS = 40_000
_MOST_ARCS = 300_000
_SLACK = 1e-7


class Event(NamedTuple):
    stop: int
    aboard: frozenset[int]


class Label(NamedTuple):
    time: float
    rides: dict[
        int, float
    ]  # by request aboard: minutes since its pickup began, or until its drop-off


class EventArc(NamedTuple):
    tail: Event
    head: Event
    arrives: (
        float  # the earliest start at the head, and the latest at the tail, if this arc is used
    )
    leaves: float


class EventGraph:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._successors: dict[Event, set[Event]] = defaultdict(set)
        self.earliest = self._explore()
        self.latest = self._look_back()
        self.arcs = list(self._meeting_arcs())

    def _explore(self) -> dict[Event, Label]:
        graph = self._graph
        labels = {Event(r, frozenset([r])): Label(graph.opens[r], {r: 0.0}) for r in graph.requests}
        partners = {a: {b for b in graph.requests if self._may_join(a, b)} for a in graph.requests}
        queue, queued, arcs = deque(labels), set(labels), 0
        while queue:
            queued.remove(event := queue.popleft())
            joining = (
                set.intersection(*(partners[r] for r in event.aboard))
                if event.aboard
                else graph.requests
            )
            for stop in [*(graph.size + request for request in event.aboard), *joining]:
                if not (reached := self._extend(event, labels[event], stop)):
                    continue
                following, label = reached
                arcs += following not in self._successors[event]
                self._successors[event].add(following)
                if _improve(labels, following, label, min) and following not in queued:
                    queue.append(following)
                    queued.add(following)
            check_size("exact", "ways to fill a vehicle", len(labels), _MOST_EVENTS)
            check_size("exact", "moves between them", arcs, _MOST_ARCS)
        return labels

    def _may_join(self, aboard: int, joining: int) -> bool:
        graph, size = self._graph, self._graph.size
        if aboard == joining or graph.opens[aboard] > graph.closes[joining] + _SLACK:
            return False
        if graph.opens[joining] > graph.closes[size + aboard] + _SLACK:
            return False
        orders = permutations((size + aboard, size + joining))
        return any(graph.on_time((aboard,), (joining,), order) for order in orders)

    def _extend(self, event: Event, label: Label, stop: int) -> tuple[Event, Label] | None:
        graph, size = self._graph, self._graph.size
        time = max(graph.opens[stop], label.time + graph.gap[event.stop][stop])
        if time > graph.closes[stop] + _SLACK or stop == event.stop - size or stop in event.aboard:
            return None
        step = graph.waits(event.stop, stop)
        rides = {r: max(ride + step, time - graph.closes[r]) for r, ride in label.rides.items()}
        if stop < size:
            rides[stop] = 0.0
            if not any(graph.holds(kind, list(rides)) for kind in graph.kinds):
                return None
        elif rides.pop(stop - size) > graph.span[stop - size] + _SLACK:
            return None
        for request, ride in rides.items():
            rest = graph.quickest[stop][size + request]
            if (
                ride + rest > graph.span[request] + _SLACK
                or time + rest > graph.closes[size + request] + _SLACK
            ):
                return None
        if event.aboard and not graph.possible((event.stop, stop)):
            return None
        return Event(stop, frozenset(rides)), Label(time, rides)

    def _look_back(self) -> dict[Event, Label]:
        graph, predecessors = self._graph, defaultdict(list)
        for event, successors in self._successors.items():
            for following in successors if event.aboard else ():
                predecessors[following].append(event)
        labels = {e: Label(graph.closes[e.stop], {}) for e in self.earliest if not e.aboard}
        queue = deque(labels)
        while queue:
            following = queue.popleft()
            for event in predecessors[following]:
                label = self._step_back(event, following, labels[following])
                if label and _improve(labels, event, label, max):
                    queue.append(event)
        return labels

    def _step_back(self, event: Event, following: Event, label: Label) -> Label | None:
        """The label that an arc gives its tail; None if the tail's forward label cannot meet it."""
        graph, reached = self._graph, self.earliest[event]
        time = min(graph.closes[event.stop], label.time - graph.gap[event.stop][following.stop])
        step = graph.waits(event.stop, following.stop)
        rides = {
            r: max(label.rides.get(r, 0.0) + step, graph.opens[graph.size + r] - time)
            for r in event.aboard
        }
        too_long = any(
            reached.rides[r] + rest > graph.span[r] + _SLACK for r, rest in rides.items()
        )
        return None if too_long or time < reached.time - _SLACK else Label(time, rides)

    def _meeting_arcs(self) -> Iterator[EventArc]:
        for event, successors in self._successors.items():
            for following in successors if event in self.latest else ():
                if following in self.latest and (
                    label := self._step_back(event, following, self.latest[following])
                ):
                    arrives = (
                        self.earliest[event].time + self._graph.gap[event.stop][following.stop]
                    )
                    yield EventArc(
                        event,
                        following,
                        max(arrives, self._graph.opens[following.stop]),
                        label.time,
                    )


def _improve(
    labels: dict[Event, Label], event: Event, new: Label, best_time: Callable[[float, float], float]
) -> bool:
    """Merge a label into the event's own, part by part. True if that gained anything."""
    old = labels.get(event)
    merged = (
        new
        if old is None
        else Label(
            best_time(old.time, new.time),
            {r: min(old.rides[r], ride) for r, ride in new.rides.items()},
        )
    )
    labels[event] = merged
    return merged != old
