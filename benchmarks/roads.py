"""Whether routes are lawful."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import osmium

import network
from benchmarks.harness import Bench, show

_ROUTES = 3000

Point = tuple[float, float]


def _restrictions(
    path: Path,
) -> Iterator[tuple[str, list[list[Point]], list[int], int]]:
    """Each rule with its ways in order, its via node and its id. It shares nothing with the product."""
    ways: dict[int, list[Point]] = {}
    item: Any
    for item in osmium.FileProcessor(str(path)).with_locations():
        if item.is_way() and "highway" in item.tags:
            ways[item.id] = [(n.lat, n.lon) for n in item.nodes if n.location.valid()]
        elif item.is_relation() and item.tags.get("type") == "restriction":
            rule = item.tags.get("restriction:motorcar") or item.tags.get(
                "restriction",
                "",
            )
            members = [
                m.ref
                for role in ("from", "via", "to")
                for m in item.members
                if (m.role, m.type) == (role, "w")
            ]
            roles = sorted(m.role for m in item.members if m.role != "via")
            whole = roles == ["from", "to"] and all(way in ways for way in members)
            if whole and rule and "motorcar" not in item.tags.get("except", ""):
                vias = [m.ref for m in item.members if (m.role, m.type) == ("via", "n")]
                yield rule, [ways[way] for way in members], vias, item.id


def lawful(bench: Bench) -> None:
    """Random routes, against the relations as the extract has them."""
    rows = []
    for city in ("heidelberg", "milan"):
        path = bench.data / "osm" / f"{city}.osm.pbf"
        nodes = _nodes(path)
        bans = defaultdict(list)
        for rule, ways, vias, number in _restrictions(path):
            if run := _run(ways, [nodes[via] for via in vias if via in nodes]):
                bans[run[:2]].append((rule, run, number))
        roads = network.load(path)
        mapped = set(nodes.values())
        points = np.random.default_rng(1).choice(
            roads.points[roads.tail[roads.may_stop]],
            600,
        )
        legs = (
            np.random.default_rng(2).integers(len(points), size=(_ROUTES, 2)).tolist()
        )
        broken = []
        for line in roads.travel_times(points).paths(legs):
            passed = tuple(
                point for point in map(tuple, line.tolist()) if point in mapped
            )
            broken.append(set(_broken(passed, bans)))
        rows.append(
            {
                "city": city,
                "restrictions": sum(map(len, bans.values())),
                "routes": _ROUTES,
                "that break one": sum(map(bool, broken)),
                "relations": sorted(set().union(*broken))[:8],
            },
        )
    show("turn restrictions", bench.save("lawful", rows))


def _nodes(path: Path) -> dict[int, Point]:
    found: Any = osmium.FileProcessor(str(path), osmium.osm.NODE)
    return {node.id: (node.lat, node.lon) for node in found}


def _run(ways: list[list[Point]], vias: list[Point]) -> tuple[Point, ...] | None:
    """From the last step of the first way to the first step of the last, if they meet at their ends."""
    first, *middle, last = ways
    for start in vias or [first[0], first[-1]]:
        run = [start]
        for way in middle:
            run += (
                way[1:]
                if way[0] == run[-1]
                else way[-2::-1]
                if way[-1] == run[-1]
                else [None]
            )
        if (
            start in (first[0], first[-1])
            and run[-1] in (last[0], last[-1])
            and None not in run
        ):
            before = first[1] if first[0] == start else first[-2]
            return before, *run, last[1] if last[0] == run[-1] else last[-2]
    return None


def _broken(passed: tuple[Point, ...], bans: dict[Any, list[Any]]) -> Iterator[int]:
    for at, step in enumerate(pairwise(passed)):
        for rule, run, number in bans.get(step, ()):
            driven = passed[at : at + len(run)]
            if (
                driven == run
                if rule.startswith("no_")
                else driven != run[: len(driven)]
            ):
                yield number
