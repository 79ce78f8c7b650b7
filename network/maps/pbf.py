"""OpenStreetMap's PBF format, read by osmium.

It is read in passes, so that the order in the file does not matter and few nodes reach
Python. osmium's `IdFilter` is not used: it takes a bit for every possible id, which is
over a gigabyte for today's ids however small the extract.
"""

from collections.abc import Container, Iterator
from itertools import chain, count, takewhile
from pathlib import Path
from typing import Any

import osmium

from network.maps.elements import KEYS, KEYS_OF_ADDRESSES, Elements
from network.maps.restrictions import Member

_TYPES = {"n": "node", "w": "way", "r": "relation"}


def read_pbf(path: Path) -> Elements:
    source = osmium.io.File(str(path), "pbf")
    elements = _tagged(source)
    locations = osmium.index.create_map("sparse_mem_array")
    locator = osmium.NodeLocationsForWays(locations)
    locator.ignore_errors()
    with osmium.io.Reader(source, osmium.osm.NODE) as reader:
        osmium.apply(reader, locator)

    # The first way that the locator meets makes it sort the locations.
    outlines = {way for _, ways in elements.outlines() for way in ways}
    outlines -= elements.ways.keys()
    way: Any
    for way in osmium.FileProcessor(source, osmium.osm.WAY).with_filter(locator):
        if not outlines:
            break
        if way.id in outlines:
            elements.ways[way.id] = tuple(node.ref for node in way.nodes)
            outlines.remove(way.id)

    nodes = set(elements.node_tags).union(*elements.ways.values())
    if min(nodes, default=0) < 0:  # drawn in an editor, and not in osmium's index
        found = _search_for(source, nodes)
    else:
        found = _look_up(locations, nodes)
    if _has_locations_on_ways(source):
        found = chain(found, _along_ways(source, elements.ways))
    for node, location in found:
        if location.valid():
            elements.points[node] = location.lat, location.lon
    return elements


def _tagged(source: osmium.io.File) -> Elements:
    """The elements that matter by their own tags, with no locations yet."""
    elements = Elements()
    wanted = osmium.filter.KeyFilter(*KEYS, *KEYS_OF_ADDRESSES)
    item: Any
    for item in osmium.FileProcessor(source).with_filter(wanted):
        if item.is_node():
            elements.node_tags[item.id] = dict(item.tags)
        elif item.is_way():
            elements.ways[item.id] = tuple(node.ref for node in item.nodes)
            elements.way_tags[item.id] = dict(item.tags)
        else:
            members = [
                Member(_TYPES[member.type], member.ref, member.role)
                for member in item.members
            ]
            elements.relations[item.id] = dict(item.tags), members
    return elements


def _look_up(locations: Any, nodes: set[int]) -> Iterator[tuple[int, Any]]:
    for node in nodes:
        try:
            yield node, locations.get(node)
        except KeyError:  # it lies beyond the edge of the extract
            continue


def _search_for(source: osmium.io.File, nodes: set[int]) -> Iterator[tuple[int, Any]]:
    node: Any
    for node in osmium.FileProcessor(source, osmium.osm.NODE):
        if node.id in nodes:
            yield node.id, node.location


def _has_locations_on_ways(source: osmium.io.File) -> bool:
    """Such a file leaves out the nodes that have no tags."""
    with osmium.io.Reader(source, osmium.osm.NOTHING) as reader:
        header = reader.header()
    features = (header.get(f"pbf_optional_feature_{number}") for number in count())
    return "LocationsOnWays" in takewhile(bool, features)


def _along_ways(
    source: osmium.io.File, ways: Container[int]
) -> Iterator[tuple[int, Any]]:
    way: Any
    for way in osmium.FileProcessor(source, osmium.osm.WAY):
        if way.id in ways:
            for node in way.nodes:
                yield node.ref, node.location
