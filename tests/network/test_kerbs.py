import pytest
from maps import at, osm

from network.basics.geodesy import distance


def test_a_door_is_served_from_its_own_carriageway(load):
    """The far carriageway has a vertex right opposite."""
    points = {1: (1, 0), 2: (4, 0), 3: (4, 0.02), 4: (2.05, 0.02), 5: (1, 0.02)}
    roads = load(osm(([1, 2, 3, 4, 5, 1], {"oneway": "yes"}), nodes=points))
    travel = roads.travel_times([at(1), at(2.05, -0.005)])
    assert travel.km[0, 1] == pytest.approx(1.05, abs=0.002)
    assert distance(travel.coordinates[1], at(2.05)) < 0.001


@pytest.mark.parametrize(
    ("ways", "why"),
    [
        ([([11, 12], {})], "an island"),
        ([([1, 11, 12], {"access": "no"})], "closed estate"),
        ([([1, 11], {}), ([11, 12], {"bridge": "viaduct"})], "bridge"),
        ([], "no road that is nearer"),
    ],
)
def test_a_point_that_is_moved_far_is_told_why(load, ways, why):
    roads = load(osm(([1, 2, 9], {}), *ways, nodes={11: (1, 0.4), 12: (3, 0.4)}))
    assert distance(roads.travel_times([at(2, 0.41)]).coordinates[0], at(2)) < 0.001
    assert why in roads.why_moved([at(2, 0.41)])[0]
