"""OpenStreetMap's nodes, ways and relations become roads, whether from a file or a download."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import fmean

from network.maps.access import CLOSED, Allowed, Tags, barrier_level
from network.maps.builder import Builder
from network.maps.gazetteer import Entry, Point
from network.maps.restrictions import Member, Nodes, banned_runs, rule_for_cars
from network.maps.tags import DESTINATIONS, Road, read_road
from network.maps.timed import Lifted, TimedRules
from network.routing.graph import RoadGraph

# An element with none of these keys matters only as part of another.
KEYS = ("highway", "barrier", "amenity", "waterway", "name", "type")
KEYS_OF_ADDRESSES = ("addr:housenumber", "addr:housename", "addr:interpolation")


@dataclass
class Elements:
    """Collects the nodes, ways and relations that a reader finds, until they become roads.

    They are held by id, in any order. A way may name nodes that are missing, as at the edge of
    an extract.
    """

    points: dict[int, Point] = field(default_factory=dict)
    node_tags: dict[int, Tags] = field(default_factory=dict)
    ways: dict[int, Nodes] = field(default_factory=dict)
    way_tags: dict[int, Tags] = field(default_factory=dict)
    relations: dict[int, tuple[Tags, list[Member]]] = field(default_factory=dict)

    def outlines(self) -> Iterator[tuple[Tags, list[int]]]:
        """The tags and the outer ways of each area that is a relation."""
        for tags, members in self.relations.values():
            if tags.get("type") == "multipolygon":
                outer = [
                    m.ref for m in members if m.type == "way" and m.role != "inner"
                ]
                yield (
                    tags,
                    outer,
                )

    def located(self, nodes: Iterable[int]) -> list[Point]:
        return [self.points[node] for node in nodes if node in self.points]


def build(elements: Elements, allowed: Allowed, lifted: Lifted) -> RoadGraph:
    timed = TimedRules(allowed, lifted)
    elements = _in_force(elements, timed)
    builder = Builder(allowed)
    roads = dict[int, Road]()
    for way, tags in sorted(elements.way_tags.items()):
        nodes = elements.ways[way]
        if road := read_road(tags, allowed):
            roads[way] = road
            vertices = [_vertex(builder, elements, node) for node in nodes]
            builder.add_way(vertices, road, [way])
            _add_street_name(builder, tags, elements.located(nodes))
        elif tags.get("waterway") == "river":
            builder.add_river(elements.located(nodes))
        elif "addr:interpolation" in tags and "addr:housenumber" not in tags:
            known = [node for node in nodes if node in elements.points]
            if len(known) > 1:
                ends = [
                    (elements.node_tags.get(n, {}), elements.points[n]) for n in known
                ]
                builder.gazetteer.interpolate(tags, ends)
    for tags, points in _places(elements):
        if points:
            centre = _centre(points)
            builder.gazetteer.add(tags, centre)
            if tags.get("amenity") in DESTINATIONS:
                builder.add_destination(*centre, tags["amenity"])
    for run in _bans(elements, roads, allowed):
        builder.bans.append(
            [builder.vertex(node, *elements.points[node]) for node in run],
        )
    return timed.noted_on(builder.build())


def _in_force(elements: Elements, timed: TimedRules) -> Elements:
    way_tags = {
        way: timed.in_force(tags, "streets", read_road)
        for way, tags in elements.way_tags.items()
    }
    node_tags = {
        node: timed.in_force(tags, "gates", barrier_level)
        for node, tags in elements.node_tags.items()
    }
    relations = {
        relation: (timed.in_force(tags, "turns", rule_for_cars), members)
        for relation, (tags, members) in elements.relations.items()
    }
    return replace(
        elements,
        way_tags=way_tags,
        node_tags=node_tags,
        relations=relations,
    )


def _add_street_name(builder: Builder, tags: Tags, line: list[Point]) -> None:
    if "name" in tags and line:
        first = (len(line) - 1) // 2
        last = len(line) // 2
        middle = _centre(line[first : last + 1])
        builder.gazetteer.streets.append(Entry(tags["name"], *middle))


def _vertex(builder: Builder, elements: Elements, node: int) -> int | None:
    point = elements.points.get(node)
    if point is None:
        return None
    return builder.vertex(node, *point, elements.node_tags.get(node))


def _centre(points: list[Point]) -> Point:
    lats, lons = zip(*dict.fromkeys(points), strict=True)
    return round(fmean(lats), 7), round(fmean(lons), 7)


def _places(elements: Elements) -> Iterator[tuple[Tags, list[Point]]]:
    """All but the roads. A house that belongs to a street by a relation gets that street's name."""
    streets = {
        member[:2]: {"addr:street": tags["name"]}
        for tags, members in elements.relations.values()
        if tags.get("type") in ("associatedStreet", "street") and "name" in tags
        for member in members
    }
    for node, tags in elements.node_tags.items():
        street = streets.get(("node", node), {})
        yield {**street, **tags}, elements.located([node])
    for way, tags in elements.way_tags.items():
        if "highway" not in tags:
            street = streets.get(("way", way), {})
            yield {**street, **tags}, elements.located(elements.ways[way])
    for tags, ways in elements.outlines():
        nodes = (n for way in ways for n in elements.ways.get(way, ()))
        yield (
            tags,
            elements.located(nodes),
        )


def _bans(elements: Elements, roads: dict[int, Road], allowed: Allowed) -> list[Nodes]:
    rules = [
        (rule_for_cars(tags, allowed), members)
        for tags, members in elements.relations.values()
    ]
    named = {
        m.ref for rule, members in rules if rule for m in members if m.type == "way"
    }
    ways = {way: elements.ways[way] for way in named & roads.keys()}
    near = {node for nodes in ways.values() for node in nodes}
    exits = _exits(elements, roads, near)
    runs = set[Nodes]()
    for rule, members in rules:
        if rule:
            runs.update(banned_runs(rule, members, ways, exits.__getitem__))
    return sorted(runs)


def _exits(
    elements: Elements,
    roads: dict[int, Road],
    near: set[int],
) -> dict[int, set[int]]:
    """The nodes that can be driven to from each, on the roads that touch `near`."""
    exits = defaultdict(set)
    for way, road in roads.items():
        nodes = elements.ways[way]
        if near.isdisjoint(nodes):
            continue
        for lane, run in [(road.forward, nodes), (road.backward, nodes[::-1])]:
            if lane.access == CLOSED:
                continue
            for tail, head in pairwise(run):
                if tail != head and tail in elements.points and head in elements.points:
                    exits[tail].add(head)
    return exits
