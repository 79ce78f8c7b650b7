"""Turn restrictions, as the runs of nodes that no route may follow."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from network.maps.access import MODES, Allowed, Tags, timed_values

Nodes = tuple[int, ...]


class Member(NamedTuple):
    """Names one part of an OpenStreetMap relation, for the reading of turn restrictions and areas."""

    type: str  # "node", "way" or "relation"
    ref: int
    role: str


def rule_for_cars(tags: Tags, allowed: Allowed = ()) -> str | None:
    """One of "no", "only" and None. A rule for some hours is taken to hold all day."""
    modes = (*allowed, *MODES)
    relation_type, _, mode = tags.get("type", "").partition(":")
    if relation_type != "restriction" or mode not in ("", *modes):
        return None
    excepted = {part.strip() for part in re.split("[;,]", tags.get("except", ""))}
    if excepted.intersection(modes):
        return None
    for key in (*(f"restriction:{mode}" for mode in modes), "restriction"):
        if tags.get(key):
            return _rule(tags[key])
        for value in timed_values(tags, key):
            if rule := _rule(value):
                return rule
    return None


def _rule(value: str) -> str | None:
    rule = value.partition("_")[0]
    return rule if rule in ("no", "only") and "_on_red" not in value else None


def banned_runs(
    rule: str,
    members: Sequence[Member],
    ways: Mapping[int, Nodes],
    exits: Callable[[int], Iterable[int]],
) -> Iterator[Nodes]:
    """Nothing for a relation that is incomplete or ambiguous. `exits` are the nodes after a node."""

    def having(role: str, member_type: str) -> list[int]:
        return [
            member.ref
            for member in members
            if (member.role, member.type) == (role, member_type)
        ]

    def drivable(run: Nodes) -> bool:
        return all(b in exits(a) for a, b in zip(run, run[1:], strict=False))

    def candidates(origin: int, target: int) -> Iterator[Nodes]:
        for middle in middles:
            firsts = _beside(ways.get(origin, ()), middle[0])
            lasts = _beside(ways.get(target, ()), middle[-1])
            for first, last in product(firsts, lasts):
                run = (first, *middle, last)
                goes_straight_on = (
                    origin == target and len(middle) == 1 and first != last
                )
                if drivable(run) and not goes_straight_on:
                    yield run

    middles: list[Nodes]
    if via_nodes := having("via", "node"):
        middles = [(via_nodes[0],)]
    else:
        via_ways = [ways.get(way, ()) for way in having("via", "way")]
        middles = list(_chains(via_ways))

    for origin in having("from", "way"):
        meant: list[Nodes] = []
        for target in having("to", "way"):
            runs = set(candidates(origin, target))
            if len(runs) == 1 or origin == target:
                meant += runs
        if rule == "no":
            yield from meant
            continue
        allowed = {run[:end] for run in meant for end in range(3, len(run) + 1)}
        for run in allowed:
            others = ((*run[:-1], node) for node in exits(run[-2]))
            yield from (other for other in others if other not in allowed)


def _beside(way: Nodes, node: int) -> set[int]:
    positions = [index for index, other in enumerate(way) if other == node]
    return {
        way[near]
        for at in positions
        for near in (at - 1, at + 1)
        if 0 <= near < len(way)
    }


def _chains(ways: Sequence[Nodes]) -> Iterator[Nodes]:
    """The ways joined end to end, both ways round, in whatever order they are listed."""
    if not ways or not all(ways):
        return
    chain = ways[0]
    rest = list(ways[1:])
    while rest:
        for way in rest:
            turns = product((chain, chain[::-1]), (way, way[::-1]))
            joined = next((a + b[1:] for a, b in turns if a[-1] == b[0]), None)
            if joined:
                chain = joined
                rest.remove(way)
                break
        else:
            return
    yield from (chain, chain[::-1])
