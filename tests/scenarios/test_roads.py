import shutil

import pandas as pd
import pytest
from maps import at, osm
from villages import SAMPLES

import planner
import scenarios
import sim


@pytest.mark.parametrize(
    ("case", "km"),
    [
        *(
            (case, 7)
            for case in (
                "banned-turn",
                "destination-only",
                "locked-gate",
                "low-bridge",
                "road-works",
            )
        ),
        ("drawn-road", 3),
        ("divided-road", 1.03),
        ("private-drive", 6.1),
    ],
)
def test_the_cases_of_roads(shared, case, km):
    problem = scenarios.load(shared / "cases" / case / "scenario.toml").problem
    assert problem.direct_km(problem.requests[0]) == pytest.approx(km, abs=0.01)


def test_a_moved_point_is_in_the_terminal_the_report_and_the_tables(
    dialaride,
    tmp_path,
):
    (tmp_path / "map.osm").write_text(
        osm(([1, 2, 3], {}), ([12, 13], {}), nodes={12: (2, 0.8), 13: (3, 0.8)}),
    )
    door = at(2.5, 0.8)
    (tmp_path / "trips.csv").write_text(
        f"id,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon,pickup_time\na,0,{at(1)[1]},{door[0]},{door[1]},08:00",
    )
    (tmp_path / "day.toml").write_text(
        'network.file = "map.osm"\nrequests.file = "trips.csv"\nfleet.van = { count = 1, capacity.seat = 1 }',
    )
    said = dialaride(
        "run",
        "day.toml",
        "--iterations",
        5,
        "--set",
        "simulation.replications=2",
    )
    for text in (said, (tmp_path / "out/report.html").read_text()):
        assert (
            "(request a): moved 800 m to the nearest kerb, as its own road is an island"
            in text
        )
    assert pd.read_csv("out/places.csv").iloc[1].tolist() == pytest.approx(
        [*door, *at(2.5), 800],
        rel=1e-3,
    )
    assert pd.read_csv("out/manifest.csv").iloc[2][
        ["lat", "lon"]
    ].tolist() == pytest.approx(door)


def test_a_plan_of_the_first_release_replays_on_the_corrected_times(
    dialaride,
    tmp_path,
):
    folder = shutil.copytree(SAMPLES / "hamlet", tmp_path / "hamlet")
    files = folder / "scenario.toml", folder / "plan.json"
    assert "too tight" in dialaride("simulate", *files)
    dialaride("check", *files, status=1)
    plan = planner.read_plan(files[1], scenarios.load(files[0]).problem)
    assert sim.simulate(plan, replications=1).summary["mean"][
        "vehicle_km"
    ] == pytest.approx(6, abs=0.01)
