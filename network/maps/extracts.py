"""OpenStreetMap's formats: PBF, XML as editors and Overpass save it, and Overpass's JSON."""

import bz2
import gzip
import json
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any
from xml.parsers import expat

from network.basics.errors import InputError
from network.maps.elements import Elements
from network.maps.restrictions import Member

MOST_XML_BYTES = 1_000_000_000

# Once this share of the limit is unpacked, a file that heads for so many times it is refused.
_SAMPLE = 0.05
_CLEARLY = 1.25
_COMPRESSED: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open}
_DAMAGE = (
    RuntimeError,
    OSError,
    EOFError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
)


def read_extract(path: Path, start: bytes) -> Elements:
    """The elements of a file whose first bytes are `start`."""
    try:
        if b"OSMHeader" in start[:20]:
            from network.maps.pbf import read_pbf

            return read_pbf(path)
        unpack = _COMPRESSED.get(start[:2])
        if unpack and _unpacks_too_far(path, unpack):
            limit = f"{MOST_XML_BYTES // 10**6:,} MB"
            raise InputError(
                f"it unpacks to more than {limit}. Use a smaller area, or PBF.",
            )
        with (unpack or open)(path, "rb") as file:
            return parse(_chunks(file))
    except InputError:
        raise
    except (*_DAMAGE, zlib.error) as error:
        raise InputError(
            f"not a readable OpenStreetMap extract or GraphML ({error})",
        ) from None


def _unpacks_too_far(path: Path, unpack: Callable[..., Any]) -> bool:
    """Counted before any of it is parsed, which takes far more time and memory.

    bzip2 is slow even to unpack, so a file that is clearly too large is judged by its start.
    """
    packed_bytes = path.stat().st_size
    with path.open("rb") as packed, unpack(packed, "rb") as file:
        for _ in _chunks(file):
            unpacked = file.tell()
            if unpacked > MOST_XML_BYTES:
                return True
            expected = unpacked * packed_bytes / packed.tell()
            if (
                unpacked > _SAMPLE * MOST_XML_BYTES
                and expected > _CLEARLY * MOST_XML_BYTES
            ):
                return True
    return False


def _chunks(file: Any) -> Iterator[bytes]:
    return iter(partial(file.read, 1 << 22), b"")


def parse(chunks: Iterator[bytes]) -> Elements:
    """XML or JSON. An answer that Overpass broke off carries a remark, and is refused."""
    elements = Elements()
    first = next(chunks, b"")
    try:
        if first.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"{"):
            content = json.loads(b"".join([first, *chunks]))
            remark = content.get("remark")
            for element in content["elements"]:
                _add(elements, element)
        else:
            remark = _XmlReader(elements).read(first, chunks)
    except (*_DAMAGE, expat.ExpatError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"not a readable OpenStreetMap extract or GraphML ({error})",
        ) from None
    if remark:
        raise InputError(
            f"Overpass broke off its answer, so roads are missing ({remark[:200]})",
        )
    return elements


def _add(elements: Elements, element: Mapping[str, Any]) -> None:
    """One element in the form of Overpass's JSON. A bare repeat does not undo its tags."""
    element_type = element["type"]
    number = int(element["id"])
    tags = element.get("tags")
    if element_type == "node" and "lat" in element:
        elements.points[number] = float(element["lat"]), float(element["lon"])
        if tags:
            elements.node_tags[number] = tags
    elif element_type == "way":
        drawn = element.get("geometry", ())
        # Without ids, nodes are known by where they are.
        nodes = element.get("nodes") or [
            hash((point["lat"], point["lon"])) if point else 0 for point in drawn
        ]
        elements.ways[number] = tuple(nodes) or elements.ways.get(number, ())
        for node, point in zip(nodes, drawn, strict=False):
            if point and node not in elements.points:
                elements.points[node] = float(point["lat"]), float(point["lon"])
        if tags:
            elements.way_tags[number] = tags
    elif element_type == "relation" and tags:
        members = element.get("members", ())
        listed = [
            Member(member["type"], int(member["ref"]), member.get("role", ""))
            for member in members
        ]
        elements.relations[number] = tags, listed


class _XmlReader:
    """Streams OpenStreetMap's XML into `Elements`, for the reading of an extract."""

    def __init__(self, elements: Elements) -> None:
        self._elements = elements
        self._remark = ""
        self._open: dict[str, Any] = {}
        parser = expat.ParserCreate()
        self._parser = parser
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.EntityDeclHandler = self._refuse_entity

    def read(self, first: bytes, rest: Iterable[bytes]) -> str:
        """Returns the remark, if any."""
        self._parser.Parse(first)
        for chunk in rest:
            self._parser.Parse(chunk)
        self._parser.Parse(b"", True)
        return self._remark.strip()

    def _start(self, name: str, given: dict[str, str]) -> None:
        element = self._open
        if name in ("node", "way", "relation"):
            self._open = {**given, "type": name}
        elif name == "tag":
            element.setdefault("tags", {})[given["k"]] = given.get("v", "")
        elif name == "nd" and element.get("type") == "way":
            element.setdefault("geometry", []).append(given if "lat" in given else None)
            if "ref" in given:
                element.setdefault("nodes", []).append(int(given["ref"]))
        elif name == "member":
            element.setdefault("members", []).append(given)
        elif name == "remark":
            self._parser.CharacterDataHandler = self._add_to_remark

    def _end(self, name: str) -> None:
        element = self._open
        if name == element.get("type"):
            if element.get("action") != "delete" and element.get("visible") != "false":
                _add(self._elements, element)
        elif name == "remark":
            self._parser.CharacterDataHandler = None

    def _add_to_remark(self, text: str) -> None:
        self._remark += text

    def _refuse_entity(self, *_: object) -> None:
        raise ValueError("it declares XML entities")
