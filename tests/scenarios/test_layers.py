"""Requests, stops and areas as GeoDataFrames."""

import geopandas
import pandas as pd
import pytest
import shapely

import planner
import scenarios
from network import InputError
from tests.straight import load, trips

UTM = 32632
TABLE = trips(
    2,
    pickup_lat=[47.0, 47.012345],
    pickup_lon=[9.01, 9.02],
    dropoff_lat=[47.05, 47.04],
    dropoff_lon=[9.03, 9.054321],
)
BARE = TABLE[["id", "pickup_time"]]
DROPOFFS = TABLE.drop(columns=["pickup_lat", "pickup_lon"])
PICKUPS = TABLE.drop(columns=["dropoff_lat", "dropoff_lon"])
BOX = shapely.box(8.9, 46.9, 9.04, 47.1)


def shapes(geometries, crs=UTM):
    return geopandas.GeoSeries(geometries, crs=4326).to_crs(crs)


def points(end, crs=UTM):
    return shapes(shapely.points(TABLE[f"{end}_lon"], TABLE[f"{end}_lat"]), crs)


def lines():
    ends = zip(points("pickup", 4326), points("dropoff", 4326), strict=True)
    by = shapely.Point(9.2, 47.2)
    return shapes([shapely.LineString([first, by, last]) for first, last in ends])


def layer(table, geometry, **more):
    return geopandas.GeoDataFrame(table, geometry=geometry).assign(**more)


def with_second(geometries, shape):
    return geopandas.GeoSeries([geometries[0], shape], crs=geometries.crs)


def doors(scenario):
    return [
        (request.id, request.pickup.point, request.dropoff.point)
        for request in scenario.problem.requests
    ]


def stop_rows():
    rows = [BARE.assign(kind=end) for end in ("pickup", "dropoff")]
    geometry = pd.concat([points("pickup"), points("dropoff")], ignore_index=True)
    return layer(pd.concat(rows, ignore_index=True), geometry)


@pytest.mark.parametrize(
    ("frame", "keys"),
    [
        (layer(BARE, lines()), {}),
        (layer(BARE, lines()).set_index("id"), {}),
        (layer(TABLE, lines()), {}),
        (layer(TABLE, points("dropoff")), {}),
        (layer(DROPOFFS, points("pickup", 31467)), {}),
        (layer(BARE, points("pickup"), destination=points("dropoff", 3857)), {}),
        (BARE.assign(destination=points("dropoff"), origin=points("pickup", 2056)), {}),
        (layer(BARE, lines(), pickup=points("pickup"), dropoff=points("dropoff")), {}),
        (
            BARE.assign(b=points("dropoff"), a=points("pickup")),
            {"requests__columns": {"pickup": "a", "dropoff": "b"}},
        ),
        (stop_rows(), {"requests__rows": "stops"}),
    ],
)
def test_a_layer_gives_the_requests_of_the_table_in_degrees(frame, keys):
    before = frame.copy()
    assert load(frame, **keys).problem.requests == load(TABLE).problem.requests
    assert frame.equals(before)


def test_extra_columns_reach_the_manifest_and_no_geometry_does():
    frame = layer(BARE, lines(), pickup=points("pickup"), dropoff=points("dropoff"))
    found, expected = (
        scenarios.manifest(
            planner.solve(load(table.assign(ward="A")).problem, iterations=5)
        )
        for table in (frame, TABLE)
    )
    assert "ward" in found
    pd.testing.assert_frame_equal(found, expected)


APART = shapely.MultiLineString([[(0, 0), (1, 1)], [(5, 5), (6, 6)]])


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (layer(BARE, list(lines())), "geometry: it has no CRS"),
        (
            layer(BARE, points("pickup"), dropoff=list(points("dropoff"))),
            "dropoff: it has no CRS",
        ),
        (layer(BARE, with_second(lines(), None)), "row 3, geometry: is empty. Give"),
        (
            layer(BARE, with_second(lines(), APART)),
            "row 3, geometry: is a line whose parts",
        ),
        (
            layer(DROPOFFS, with_second(points("pickup"), BOX)),
            "row 3, geometry: is a Polygon",
        ),
        (
            layer(BARE, lines().set_crs(4326, allow_override=True)),
            "row 2, geometry: is not on the Earth",
        ),
        (layer(BARE, points("pickup")), "not clear which end"),
        (
            layer(BARE, points("dropoff"), pickup=points("pickup")),
            "not clear which end",
        ),
        (
            layer(BARE, points("dropoff"), dropoff=points("dropoff")),
            "repeats the drop-offs",
        ),
        (layer(DROPOFFS, points("dropoff")), "no column pickup_lat"),
        (layer(PICKUPS, points("pickup")), "no column dropoff_lat"),
        (BARE.assign(a=points("pickup"), b=points("dropoff")), "which of a and b"),
        (
            layer(TABLE, lines().reverse()),
            "row 2, geometry: it is not where pickup_lat",
        ),
    ],
)
def test_a_layer_that_is_wrong_or_in_doubt_is_refused(frame, message):
    with pytest.raises(InputError, match=message):
        load(frame)


def test_a_row_with_no_geometry_can_be_left_out_and_is_counted():
    frame = layer(BARE, with_second(lines(), None))
    scenario = load(frame, requests__unreadable="leave out")
    assert doors(scenario) == doors(load(TABLE))[:1]
    assert len(scenario.tables["left_out"]) == 1


def test_stops_and_places_may_be_layers():
    table = pd.DataFrame({"id": ["A", "B"], "lat": [47.001, 47.049], "lon": 9.0})
    frame = layer(table[["id"]], shapes(shapely.points(table["lon"], table["lat"])))
    expected = [("r0", (47.001, 9.0), (47.049, 9.0))]
    assert doors(load(trips(), service__stops=frame)) == expected
    by_name = BARE[:1].assign(pickup="A", dropoff="B")
    assert doors(load(by_name, requests__places=frame)) == expected
    frame.loc[1, "geometry"] = None
    with pytest.raises(InputError, match=r"service\.stops, row 3, geometry: is empty"):
        load(trips(), service__stops=frame)


def test_an_area_may_be_a_layer_of_polygons():
    for area in (shapes([BOX]), layer({"name": ["west"]}, shapes([BOX], 3857))):
        assert doors(load(TABLE, service__area=area)) == doors(load(TABLE))[:1]
    for area, message in [
        (shapes([BOX, BOX.centroid]), "row 3: is a Point with no area"),
        (geopandas.GeoSeries([BOX]), "no CRS"),
        (BOX, "GeoDataFrame of polygons"),
    ]:
        with pytest.raises(InputError, match=message):
            load(TABLE, service__area=area)
