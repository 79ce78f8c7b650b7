"""OpenStreetMap extracts: XML, compressed XML and PBF."""

import bz2
import gzip
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import osmium

from network.basics.errors import InputError
from network.basics.storage import Arrays
from network.maps.builder import Builder
from network.maps.tags import DESTINATIONS, blocks_cars, read_road

MOST_XML_BYTES = 1_000_000_000

_COMPRESSED: dict[bytes, tuple[str, Callable[[Path], Any]]] = {
    b"\x1f\x8b": ("osm.gz", gzip.open),
    b"BZ": ("osm.bz2", bz2.open),
}


def read_extract(path: Path, start: bytes) -> Arrays:
    """The roads and destinations of an extract, whose first bytes are `start`."""
    builder, barriers = Builder(), set()
    try:
        source = osmium.io.File(str(path), _format(path, start))
        wanted = osmium.filter.KeyFilter("highway", "amenity", "barrier", "waterway")
        processor = osmium.FileProcessor(source, osmium.osm.NODE | osmium.osm.WAY)
        item: Any
        for item in processor.with_locations().with_filter(wanted):
            tags = dict(item.tags)
            if tags.get("amenity") in DESTINATIONS:
                _add_destination(builder, item, tags["amenity"])
            if item.is_node():
                if blocks_cars(tags):
                    barriers.add(item.id)
            elif tags.get("waterway") == "river":
                builder.add_river([(n.lat, n.lon) for n in item.nodes if n.location.valid()])
            elif road := read_road(tags):
                # A way that is clipped at the edge of the extract keeps the nodes that are there.
                vertices = [
                    builder.vertex(node.ref, node.lat, node.lon)
                    if node.location.valid() and node.ref not in barriers
                    else None
                    for node in item.nodes
                ]
                builder.add_way(vertices, road)
    except InputError:
        raise
    except (
        RuntimeError,
        OSError,
        EOFError,
        ValueError,
        zlib.error,
        osmium.InvalidLocationError,
    ) as error:
        raise InputError(f"not a readable OpenStreetMap extract or GraphML ({error})") from None
    return builder.build()


def _format(path: Path, start: bytes) -> str:
    if start[:2] not in _COMPRESSED:
        return "pbf" if b"OSMHeader" in start[:20] else "osm"
    name, unpack = _COMPRESSED[start[:2]]
    with unpack(path) as file:
        while file.read(1 << 22):
            if file.tell() > MOST_XML_BYTES:
                limit = f"{MOST_XML_BYTES // 10**6:,} MB"
                raise InputError(f"it unpacks to more than {limit}. Use a smaller area, or PBF.")
    return name


def _add_destination(builder: Builder, item: Any, kind: str) -> None:
    nodes = [item] if item.is_node() else item.nodes
    if points := [(node.lat, node.lon) for node in nodes if node.location.valid()]:
        lat, lon = np.mean(points, axis=0)
        builder.add_destination(lat, lon, kind)
