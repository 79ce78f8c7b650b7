import json
import subprocess
import sys

import pandas as pd
import pytest
from maps import synthetic_trips

import scenarios


def test_demo_needs_nothing_else(dialaride, tmp_path):
    output = dialaride(
        "demo",
        "--iterations",
        300,
        "--set",
        "simulation.replications=5",
    )
    assert "all 160 requests" in output
    out = tmp_path / "out"
    summary, plan = (
        pd.read_csv(out / "summary.csv"),
        json.loads((out / "plan.json").read_text()),
    )
    assert list(summary) == [
        "metric",
        "planned",
        "mean",
        "ci_low",
        "ci_high",
        "p05",
        "p95",
    ]
    assert summary["planned"][0] == pytest.approx(plan["cost"])
    assert len(pd.read_csv(out / "rides.csv")) == 160
    assert pd.read_csv(out / "manifest.csv")["time"].str.fullmatch(r"\d\d:\d\d").all()
    assert len(json.loads((out / "routes.geojson").read_text())["features"]) == len(
        plan["routes"],
    )


def test_init_writes_what_runs_and_never_overwrites(dialaride, shared):
    dialaride("init", "krems", "--osm", shared / "osm/krems.osm.gz", "--requests", 11)
    assert "all 11 requests" in dialaride(
        "plan",
        "krems/scenario.toml",
        "--iterations",
        50,
    )
    assert "exists already" in dialaride("init", "krems", status=2)


def test_check_tells_a_sound_plan_from_a_broken_one(dialaride, village):
    scenario = village / "scenario.toml"
    # One bus, 11 km out and back.
    assert "planned cost of 72.00" in dialaride("plan", scenario)
    assert "keeps every rule" in dialaride("check", scenario, "out/plan.json")
    assert "over its 5" in dialaride(
        "check",
        scenario,
        "out/plan.json",
        "--set",
        "service.max_ride=5",
        status=1,
    )
    assert "states a cost" in dialaride(
        "check",
        scenario,
        "out/plan.json",
        "--set",
        "fleet.bus.cost.fixed=1",
    )
    replay = ["simulate", scenario, "out/plan.json", "--set"]
    assert "over its 5" in dialaride(*replay, "service.max_ride=5")
    assert "--as-is" in dialaride(*replay, "fleet.bus.capacity.seat=1", status=1)


def test_an_impossible_request_is_listed_and_the_rest_are_planned(dialaride, village):
    output = dialaride(
        "run",
        village / "scenario.toml",
        "--set",
        "fleet.bus.capacity.wheelchair=0",
    )
    assert "3 of 4 requests" in output
    assert "7: impossible even alone: no vehicle has the place" in output


def test_a_day_on_which_nobody_can_be_served_still_gets_its_report(dialaride, village):
    assert "nobody is carried" in dialaride(
        "run",
        village / "scenario.toml",
        "--set",
        "fleet.bus.count=0",
    )


@pytest.mark.parametrize(
    ("flags", "shown"),
    [
        (["--method", "exact"], "Proven optimal"),
        (["--reliability", 0.9], "Cost against reliability"),
    ],
)
def test_the_report_shows_a_proof_or_a_target(
    dialaride,
    village,
    tmp_path,
    flags,
    shown,
):
    dialaride("plan", village / "scenario.toml", *flags)
    dialaride("simulate", village / "scenario.toml", "out/plan.json")
    assert shown in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "nonsense"], "expected key=value"),
        (["--method", "tabo"], "Did you mean tabu?"),
        (["--four-depots"], "for benchmark files"),
        (["--reliability", 95], "plan.reliability"),
        (["--method", "tabu", "--reliability", 0.9], "cannot honour"),
        (["--out", "village/requests.csv"], "requests.csv"),
        (["--out", "village", "--start", "village/plan.json"], "would be overwritten"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(dialaride, village, arguments, message):
    assert message in dialaride("plan", village / "scenario.toml", *arguments, status=2)


def test_names_stay_text(dialaride, village, tmp_path):
    table = village / "requests.csv"
    table.write_text(
        table.read_text()
        .replace("7,bob", "=SUM(A1),bob")
        .replace("Zoë", "<script>alert(1)</script>")
        .replace("phone", "@x")
        .replace("08:45,", "08:45,0171"),
    )
    dialaride(
        "run",
        village / "scenario.toml",
        "--set",
        'name="</title><b>$x$"',
        "--set",
        "fleet.bus.shift=['06:00', '12:00']",
    )
    page = (tmp_path / "out/report.html").read_text()
    assert "&lt;script&gt;alert" in page
    assert "<script>alert" not in page
    assert "<b>$x$" not in page
    manifest = pd.read_csv(tmp_path / "out/manifest.csv", dtype=str)
    assert "'=SUM(A1)" in set(manifest["request"])
    assert "0171" in set(manifest["'@x"])


def test_front_writes_plans_that_pass_check(dialaride, village, tmp_path):
    dialaride(
        "front",
        village / "scenario.toml",
        "--criteria",
        "cost,mean_ride",
        "--iterations",
        2000,
    )
    table = pd.read_csv(tmp_path / "out/front.csv")
    assert list(table) == ["plan", "cost", "mean_ride"]
    assert table["mean_ride"].min() == pytest.approx(14)  # everyone direct
    for plan in table["plan"]:
        dialaride("check", village / "scenario.toml", f"out/{plan}")


def test_a_calibration_can_be_used_as_it_is(dialaride, town, tmp_path):
    dialaride("init", "town", "--requests", 4)
    trips = synthetic_trips(town, 600)
    trips["arrival"] = trips["departure"] + pd.to_timedelta(trips.pop("minutes"), "min")
    trips.to_csv(tmp_path / "trips.csv", index=False)
    assert "Set aside" in dialaride(
        "calibrate",
        "town/scenario.toml",
        "trips.csv",
        "--test",
        "trips.csv",
    )
    assert list(pd.read_csv("out/predictions.csv")) == [
        "row",
        "observed",
        "p10",
        "p50",
        "p90",
    ]
    scenario = scenarios.load(
        "town/scenario.toml",
        {"calibration": "../out/calibration.toml"},
    )
    assert scenario.problem.travel.congestion.at(18 * 60) == pytest.approx(3, rel=0.3)


@pytest.mark.parametrize("model", ["round-trips", "gravity", "uniform"])
def test_more_demand_only_adds_to_less(town, model):
    few, many = (
        scenarios.generate_requests(town, count, 3, model) for count in (9, 400)
    )
    assert many.head(9).equals(few)
    assert (many["type"] == "wheelchair").mean() == pytest.approx(0.2, abs=0.08)
    goals = many["dropoff_lat"].nunique()
    assert goals > 300 if model == "uniform" else goals < 250


def test_importing_loads_nothing_heavy():
    heavy = [
        "osmnx",
        "matplotlib",
        "highspy",
        "pyscipopt",
        "numba",
        "scipy.optimize",
        "distributed",
    ]
    code = (
        "import sys, network, planner, sim, "
        f"scenarios; print([m for m in {heavy} if m in sys.modules])"
    )
    assert (
        subprocess.run(
            [sys.executable, "-c", code],
            capture_output=True,
            text=True,
            check=True,
        ).stdout
        == "[]\n"
    )


def test_help_loads_no_heavy_library():
    code = "import sys, scenarios.cli; print({'pandas', 'numpy', 'numba'} & set(sys.modules))"
    assert (
        subprocess.check_output([sys.executable, "-c", code], text=True).strip()
        == "set()"
    )
