"""Zones, stops, feeds and immediate requests, from the files to the page."""

import json
import zipfile

import pandas as pd
import pytest
import shapely
from logs import logged

import scenarios
from network import InputError
from scenarios.inputs.notes import PlaceNote

KM = 1 / 111.195  # degrees of latitude
NORTH = shapely.box(-21, 47, -19, 48)


def layer(*features):
    """Each is a shape, its id and its weight."""
    listed = [
        {
            "type": "Feature",
            "id": name,
            "geometry": shape.__geo_interface__,
            "properties": {"weight": weight},
        }
        for shape, name, weight in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed})


def trips(*rows):
    """Each is an id, the km north of its two ends, and further columns."""
    return pd.DataFrame(
        {
            "id": name,
            "pickup_lat": 47 + origin * KM,
            "pickup_lon": -20.0,
            "dropoff_lat": 47 + target * KM,
            "dropoff_lon": -20.0,
            **columns,
        }
        for name, origin, target, columns in rows
    )


def along_a_road(requests, **service):
    van = {"count": 2, "capacity": {"seat": 4, "wheelchair": 1}, "depot": [47.0, -20.0]}
    return {
        "network": {"straight": {}},
        "requests": requests,
        "service": service,
        "fleet": {"van": van},
        "plan": {"iterations": 50},
    }


def stops_at(*km):
    return pd.DataFrame(
        {
            "id": [f"s{each}" for each in km],
            "lat": [47 + each * KM for each in km],
            "lon": -20.0,
        },
    )


def test_riders_walk_to_the_nearest_stop_unless_they_need_the_door(caplog):
    requests = trips(
        ("walks", 1.24, 4.88, {"pickup_time": "08:00"}),
        ("due", 1.24, 4.88, {"dropoff_time": "10:00"}),
        ("door", 1.24, 4.88, {"pickup_time": "08:00", "type": "wheelchair"}),
        ("far", 3, 5, {"pickup_time": "08:00"}),
        ("short", 0.9, 1.1, {"pickup_time": "08:00"}),
    )
    source = along_a_road(requests, stops=stops_at(1, 5))
    found = scenarios.load(source).problem.by_id
    # 240 m and 120 m, times 1.3, at 80 m a minute.
    assert (found["walks"].pickup.walk, found["walks"].dropoff.walk) == pytest.approx(
        (3.9, 1.95),
        abs=0.01,
    )
    assert found["walks"].pickup.earliest == pytest.approx(483.9, abs=0.01)
    assert found["due"].dropoff.latest == pytest.approx(598.05, abs=0.01)
    assert found["walks"].pickup.address == "Stop s1"
    assert [found[name].pickup.walk for name in ("door", "far", "short")] == [0, 0, 0]
    assert logged(caplog, PlaceNote.NO_STOP_NEAR)["km"] == 0.4
    source["simulation"] = {"no_show": 0, "late_cancel": 0, "replications": 2}
    summary = scenarios.run_period(scenarios.load_period(source), threads=1).summary
    assert summary["mean"]["walk_mean"] == pytest.approx(2 * 5.85 / 5, abs=0.01)


@pytest.fixture(params=["feed.zip", "feed"])
def feed(request, tmp_path):
    files = {
        "locations.geojson": layer((NORTH, "north", None)),
        "stop_times.txt": "trip_id,location_id,start_pickup_drop_off_window,end_pickup_drop_off_window,"
        "pickup_type,drop_off_type\nt,north,07:00:00,09:00:00,2,1\nt,north,07:00:00,09:30:00,1,2\n",
        "trips.txt": "trip_id,service_id\nt,week\n",
        "calendar.txt": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday\n"
        "week,1,1,1,1,1,0,0\n",
        "calendar_dates.txt": "service_id,date,exception_type\nweek,20260303,2\nweek,20260307,1\n",
        "fare_rules.txt": "fare_id\n",
        "stops.txt": "\ufeffstop_id,stop_name,stop_lat,stop_lon,location_type\n"
        f"1,Mill,{47 + KM},-20,\n2,Station,{47 + 1.1 * KM},-20,1\n3,South,46.9,-20,0\n",
    }
    path = tmp_path / request.param
    if path.suffix:
        with zipfile.ZipFile(path, "w") as archive:
            for name, text in files.items():
                archive.writestr(name, text)
    else:
        path.mkdir()
        for name, text in files.items():
            (path / name).write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize(
    ("date", "is_open"),
    [
        ("2026-03-02", True),
        ("2026-03-03", False),
        ("2026-03-07", True),
        ("2026-03-08", False),
    ],
)
def test_a_flex_feed_gives_the_area_and_its_hours(feed, caplog, date, is_open):
    requests = trips(
        ("in", 1, 5, {"pickup_time": "08:55"}),
        ("late", 1, 5, {"pickup_time": "09:10"}),
        ("due", 1, 5, {"dropoff_time": "09:20"}),
        ("south", -1, 5, {"pickup_time": "08:00"}),
    ).assign(date=date)
    if is_open:
        assert list(
            scenarios.load(along_a_road(requests, area=feed)).problem.by_id,
        ) == ["in", "due"]
        assert logged(caplog, PlaceNote.FLEX_UNUSED)["files"] == "fare_rules.txt"
    else:
        closed = scenarios.load(along_a_road(requests, area=feed))
        assert not closed.problem.requests
        assert len(closed.tables["left_out"]) == 4


def test_a_feed_gives_its_stops_but_not_its_stations(feed, caplog):
    scenario = scenarios.load(
        along_a_road(
            trips(("a", 1.1, 5, {"pickup_time": "08:00"})),
            stops=feed,
            area=feed,
        ),
    )
    assert scenario.problem.requests[0].pickup.address == "Stop Mill"
    assert len(scenario.zone.stops) == 1
    assert (
        "1 stations and entrances"
        in logged(caplog, PlaceNote.STOPS_OF_A_FEED)["unused"]
    )


def test_requests_are_drawn_by_weight_inside_the_area(town, tmp_path):
    south, west = town.points.min(axis=0)
    north, east = town.points.max(axis=0)
    middle = (west + east) / 2
    halves = [
        shapely.box(west, south, middle, north),
        shapely.box(middle, south, east, north),
    ]
    (tmp_path / "homes.geojson").write_text(
        layer((halves[0], "w", 3), (halves[1], "e", 1)),
    )
    (tmp_path / "area.geojson").write_text(layer((halves[0], "w", None)))
    lat, lon = town.points[[town.points[:, 1].argmin(), town.points[:, 1].argmax()]].T
    jobs = pd.DataFrame({"lat": lat, "lon": lon + [1e-4, -1e-4], "weight": [1, 4]})
    given = {
        "model": "uniform",
        "homes": tmp_path / "homes.geojson",
        "destinations": jobs,
    }
    everywhere = scenarios.generate_requests(town, 1500, **given)
    assert (everywhere["pickup_lon"] < middle).mean() == pytest.approx(0.75, abs=0.04)
    assert (everywhere["dropoff_lon"] > middle).mean() == pytest.approx(0.8, abs=0.04)
    for options in (given, {"model": "gravity"}, {}):
        inside = scenarios.generate_requests(
            town,
            60,
            area=tmp_path / "area.geojson",
            **options,
        )
        assert len(inside) == 60
        assert inside[["pickup_lon", "dropoff_lon"]].max().max() <= middle + 1e-6


def test_a_bad_weight_is_named(town, tmp_path):
    (tmp_path / "homes.geojson").write_text(
        layer((NORTH, "a", 1), (NORTH, "b", "many")),
    )
    with pytest.raises(InputError, match="homes, feature 2: its weight"):
        scenarios.generate_requests(town, 5, homes=tmp_path / "homes.geojson")


@pytest.fixture
def calls(village):
    """Two vans that start at different places, and a call at each."""
    (village / "requests.csv").write_text(
        "id,pickup,dropoff,pickup_time,booked_at\na,mill,hospital,08:05,08:05\nb,school,hospital,08:05,08:05\n",
    )
    (village / "runs.csv").write_text(
        "run,start,end,depot\n1,08:00,12:00,mill\n2,08:00,12:00,school\n",
    )
    settings = [
        "roster='runs.csv'",
        "service.pickup_window=1",
        "simulation.dispatch=optimise",
    ]
    settings += ["simulation.no_show=0", "simulation.replications=2"]
    return [
        village / "scenario.toml",
        *(part for each in settings for part in ("--set", each)),
    ]


def test_a_day_on_demand_is_told_of_as_it_was_driven(dialaride, calls, tmp_path):
    assert 'set simulation.idle = "stay"' in dialaride("run", *calls)
    said = dialaride("run", *calls, "--set", "simulation.idle=stay")
    assert "100.0% of requests are carried, the mean wait is 0.0 min" in said
    assert "serves 0" not in said
    manifest = pd.read_csv(tmp_path / "out/manifest.csv").query(
        "kind in ['start', 'pickup']",
    )
    assert manifest["place"].tolist() == ["mill", "mill", "school", "school"]
    assert "on the first simulated day" in (tmp_path / "out/report.html").read_text()


def test_each_day_of_a_period_has_its_driven_manifest(dialaride, calls, tmp_path):
    dialaride(
        "run",
        *calls,
        "--set",
        "simulation.idle=stay",
        "--set",
        "requests.days=all",
        "--threads",
        1,
    )
    (path,) = (tmp_path / "out/days").rglob("manifest.csv")
    assert set(pd.read_csv(path)["request"].dropna()) == {"a", "b"}


def test_an_unknown_depot_is_named_unless_the_column_holds_only_labels(
    dialaride,
    calls,
    village,
):
    runs = village / "runs.csv"
    runs.write_text(runs.read_text().replace("school", "shool"))
    assert "runs.csv, row 3" in dialaride("plan", *calls, status=2)
    runs.write_text(runs.read_text().replace("mill", "North garage"))
    assert "several depots" in dialaride("plan", *calls, status=2)
    runs.write_text(runs.read_text().replace("shool", "North garage"))
    assert "every run starts at the depot of its type" in dialaride("plan", *calls)


def test_a_study_sizes_a_zone_on_roads(town, tmp_path):
    south, west = town.points.min(axis=0)
    (tmp_path / "area.geojson").write_text(
        layer((shapely.box(west, south, -19.99, 47.01), "zone", None)),
    )
    lat, lon = town.points[::12].T
    base = {
        "network": town,
        "requests": {
            "generate": {"count": 16, "model": "uniform", "same_day": 1, "notice": 0},
        },
        "service": {
            "area": tmp_path / "area.geojson",
            "stops": pd.DataFrame({"id": range(len(lat)), "lat": lat, "lon": lon}),
            "pickup_window": 12,
        },
        "fleet": {
            "van": {
                "count": 1,
                "capacity": {"seat": 4, "wheelchair": 1},
                "depot": [47.0, -20.0],
                "shift": ["08:00", "10:00"],
            },
        },
        "simulation": {
            "dispatch": "optimise",
            "idle": "stay",
            "replications": 2,
            "effort": 10,
        },
    }
    assert scenarios.load(base).problem.travel.junctions
    found = scenarios.study(
        {"base": base, "vary": {"fleet.van.count": [1, 6]}, "repeats": 1},
        threads=1,
    )
    few, many = found.means(["served_share"])["served_share"]
    assert few < many
    scenarios.report(found.base, found, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "9 in 10 wait" in page
    assert "Where the service runs" in page
