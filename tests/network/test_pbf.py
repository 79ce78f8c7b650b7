"""PBF files give the roads that the same XML does."""

import subprocess
import sys

import osmium
import pytest
from maps import KM, at

import network

STEP = 400_000_000  # between ids: a filter by id takes a page for each


def write(path, ids, order=list):
    """A street through these nodes, 100 m apart, and a clinic that is a relation."""
    writer = osmium.SimpleWriter(str(path))
    for number, node in order(list(enumerate(ids))):
        writer.add_node(
            osmium.osm.mutable.Node(id=node, location=(number * KM / 10, 0)),
        )
    street = {"highway": "residential"}
    writer.add_way(osmium.osm.mutable.Way(id=1, nodes=[*ids, 7], tags=street))
    writer.add_way(osmium.osm.mutable.Way(id=2, nodes=ids[:3]))
    clinic = {"type": "multipolygon", "amenity": "clinic"}
    writer.add_relation(
        osmium.osm.mutable.Relation(id=1, members=[("w", 2, "outer")], tags=clinic),
    )
    writer.close()


@pytest.mark.parametrize("order", [list, reversed])
@pytest.mark.parametrize("step", [STEP, -1])
def test_ids_may_be_large_negative_or_out_of_order(tmp_path, step, order):
    write(tmp_path / "map.osm.pbf", [step * n for n in range(1, 32)], order)
    roads = network.load(tmp_path / "map.osm.pbf")
    assert roads.travel_times([at(0), at(3)]).km[0, 1] == pytest.approx(3, abs=0.01)
    assert roads.destinations.tolist() == [pytest.approx(at(0.1), abs=1e-6)]


def test_locations_may_be_on_the_ways(tmp_path):
    write(tmp_path / "plain.osm.pbf", list(range(11, 42)))
    target = osmium.io.File(str(tmp_path / "map.osm.pbf"), "pbf,locations_on_ways=true")
    with osmium.SimpleWriter(target) as writer:
        for item in osmium.FileProcessor(tmp_path / "plain.osm.pbf").with_locations():
            if not item.is_node():
                writer.add(item)
    roads = network.load(tmp_path / "map.osm.pbf")
    assert roads.travel_times([at(0), at(3)]).km[0, 1] == pytest.approx(3, abs=0.01)
    assert roads.destinations.tolist() == [pytest.approx(at(0.1), abs=1e-6)]


def test_memory_does_not_grow_with_the_range_of_ids(tmp_path):
    resource = "import resource; print(resource.getrusage(0).ru_maxrss)"
    pytest.importorskip("resource")
    peaks = []
    for step in (10, STEP // 10):
        path = tmp_path / f"{step}.osm.pbf"
        write(path, [step * n for n in range(1, 300)])
        program = f"from network.maps.pbf import read_pbf; read_pbf({str(path)!r}); {resource}"
        peaks.append(int(subprocess.check_output([sys.executable, "-c", program])))
    assert peaks[1] < 1.5 * peaks[0]
